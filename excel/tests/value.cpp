// Values and formulas, to and from text.
#include "host.hpp"

#include <cmath>
#include <cstring>
#include <stdexcept>

namespace {

const std::map<int, std::string> errors = {{0, "#NULL!"},  {7, "#DIV/0!"}, {15, "#VALUE!"}, {23, "#REF!"},
                                           {29, "#NAME?"}, {36, "#NUM!"},  {42, "#N/A"},    {45, "#SPILL!"}};

std::wstring widen(const std::string &text) {
    std::wstring wide(text.size(), 0);
    wide.resize(MultiByteToWideChar(CP_UTF8, 0, text.data(), int(text.size()), wide.data(), int(wide.size())));
    return wide;
}

struct Parser {
    const char *at;

    bool take(const std::string &word) {
        at += strspn(at, " ");
        if (strncmp(at, word.c_str(), word.size()) != 0) return false;
        at += word.size();
        return true;
    }

    void require(bool holds) const {
        if (!holds) throw std::runtime_error(std::string("cannot parse at: ") + at);
    }

    std::string until(char end) {
        const char *start = at, *stop = strchr(at, end);
        require(stop);
        at = stop + 1;
        return {start, stop};
    }

    // After the opening bracket.
    std::vector<Value> arguments() {
        std::vector<Value> values;
        if (take(")")) return values;
        do values.push_back(value());
        while (take(","));
        require(take(")"));
        return values;
    }

    Value array() {
        Value array{Multi};
        array.rows = 0;
        do {
            array.rows++;
            do array.cells.push_back(value());
            while (take(","));
        } while (take(";"));
        require(take("}") && array.cells.size() % array.rows == 0);
        array.columns = int(array.cells.size()) / array.rows;
        return array;
    }

    Value number() {
        char *end;
        Value value{Num, strtod(at, &end)};
        if (end == at) return {};
        std::string digits(at, size_t(end - at));
        size_t point = digits.find('.');
        if (point != digits.npos && digits.find('e') == digits.npos)
            value.rounding = std::pow(0.1, double(digits.size() - point - 1));
        at = end;
        return value;
    }

    Value value() {
        if (take("{")) return array();
        if (take("\"")) return {Str, 0, 0, widen(until('"'))};
        if (take("BLANK")) return {Nil};
        if (take("TRUE")) return {Bool, 1};
        if (take("INT(")) return {Int, arguments().at(0).number};
        if (take("RANGE(")) {
            std::vector<Value> given = arguments();
            int rows = int(given.at(0).number), columns = int(given.at(1).number);
            return {Multi, 0, 0, {}, rows, columns, std::vector<Value>(size_t(rows) * columns, given.at(2))};
        }
        for (const auto &[code, name] : errors)
            if (take(name)) return {Err, double(code)};
        return number();
    }
};

} // namespace

Value parse_value(const std::string &text) {
    Parser parser{text.c_str()};
    Value value = parser.value();
    parser.require(parser.take("") && !*parser.at);
    return value;
}

Formula parse_formula(const std::string &text) {
    Parser parser{text.c_str()};
    Formula formula{parser.until('('), parser.arguments()};
    parser.require(parser.take("") && !*parser.at);
    return formula;
}

std::string narrow(const std::wstring &text) {
    std::string bytes(3 * text.size(), 0);
    bytes.resize(WideCharToMultiByte(CP_UTF8, 0, text.data(), int(text.size()), bytes.data(), int(bytes.size()), 0, 0));
    return bytes;
}

std::string show(const Value &value) {
    if (value.type == Multi) {
        std::string text;
        for (size_t i = 0; i < value.cells.size() && i < 40; i++)
            text += (i == 0 ? "{" : i % value.columns ? ", " : "; ") + show(value.cells[i]);
        return text + "}";
    }
    if (value.type == Str) return '"' + narrow(value.text.substr(0, 300)) + '"';
    if (value.type == Err && errors.count(int(value.number))) return errors.at(int(value.number));
    if (value.type != Num && value.type != Int) return value.type == Nil ? "BLANK" : value.type == Bool ? "TRUE" : "";
    char digits[32];
    snprintf(digits, sizeof digits, "%.12g", value.number);
    return digits;
}

std::string show(const Formula &formula) {
    std::string text = formula.function + "(";
    for (const Value &argument : formula.arguments)
        text += (&argument == &formula.arguments[0] ? "" : ", ") + show(argument);
    return text + ")";
}

bool agrees(const Value &found, const Value &expected, double tolerance) {
    if (found.type != expected.type || found.rows != expected.rows || found.columns != expected.columns) return false;
    for (size_t i = 0; i < found.cells.size(); i++)
        if (!agrees(found.cells[i], expected.cells[i], tolerance)) return false;
    double allowed = found.type == Num ? tolerance + expected.rounding : 0;
    return found.text == expected.text && std::fabs(found.number - expected.number) <= allowed;
}
