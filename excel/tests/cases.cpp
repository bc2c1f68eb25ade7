// Formulas with known results: written out, shown in the manual, or made from the reference tables.
#include "host.hpp"

#include <algorithm>
#include <cmath>
#include <fstream>
#include <stdexcept>
#include <utility>

namespace {

using Row = std::map<std::string, std::string>;
using Cases = std::vector<Case>;

std::vector<std::string> lines_of(const std::string &path) {
    std::ifstream file(path);
    std::vector<std::string> lines;
    for (std::string line; std::getline(file, line);) lines.push_back(line);
    if (lines.empty()) throw std::runtime_error("cannot read " + path);
    return lines;
}

std::vector<std::string> split(const std::string &text, const std::string &separator) {
    std::vector<std::string> parts;
    size_t start = 0;
    for (size_t end; (end = text.find(separator, start)) != text.npos; start = end + separator.size())
        parts.push_back(text.substr(start, end - start));
    parts.push_back(text.substr(start));
    return parts;
}

std::vector<Row> table(const std::string &path) {
    std::vector<std::string> lines = lines_of(path), names = split(lines[0], ",");
    std::vector<Row> rows(lines.size() - 1);
    for (size_t i = 0; i < rows.size(); i++) {
        std::vector<std::string> fields = split(lines[i + 1], ",");
        for (size_t j = 0; j < names.size(); j++) rows[i][names[j]] = fields.at(j);
    }
    return rows;
}

double number(const Row &row, const std::string &name) { return std::stod(row.at(name)); }

// A table's list, such as "0.25:1.5:0;0.5:1.5:0", as a range with these headings.
std::string range_of(std::string list, const std::string &headings) {
    std::replace(list.begin(), list.end(), ':', ',');
    return list.empty() ? "BLANK" : "{" + headings + ";" + list + "}";
}

// The pattern's <name>s become the row's fields. <parameters> has blank cells too, as a sheet does, and <lists> are
// the arguments that end every function.
Case make_case(Row row, const std::string &pattern, const std::string &expected, double tolerance) {
    row["side"] = row["kind"] == "call" ? "AM.CALL" : "AM.PUT";
    for (char place = '1'; place <= '6'; place++) {
        std::string cell = place == '6' && !row["jumps"].empty() ? row["jumps"] : row[{'p', place}];
        std::replace(cell.begin(), cell.end(), ':', ',');
        row["parameters"] += (place == '1' ? "" : ",") + (cell.empty() ? "BLANK" : cell);
    }
    row["lists"] = range_of(row["dividends"], "\"time\", \"cash\", \"proportion\"");
    for (const char *curve : {"rate_curve", "yield_curve", "volatility_curve"})
        row["lists"] += ", " + range_of(row[curve], "\"time\", \"value\"");
    row["lists"] += ", \"" + row["dividend_model"] + "\"";
    std::string formula;
    for (const std::string &part : split(pattern, "<")) {
        std::vector<std::string> halves = split(part, ">");
        formula += halves.size() == 2 ? row.at(halves[0]) + halves[1] : part;
    }
    return {parse_formula(formula), {Num, number(row, expected)}, tolerance};
}

const std::string market = "<strike>, <maturity>, <rate>, <dividend_yield>";

bool has_two_factors(const std::string &model) { return model == "dmr" || model == "heston" || model == "bates"; }

// Of the fast, accurate and precise presets.
double promise(const Row &row, int preset) {
    const double gbm[] = {1e-4, 1e-6, 1e-8}, one_factor[] = {1e-4, 1e-6, 1e-7}, two_factors[] = {2e-4, 2e-5, 2e-6};
    bool is_plain = row.at("model") == "gbm" && !row.count("dividends");
    return (is_plain ? gbm : has_two_factors(row.at("model")) ? two_factors : one_factor)[preset];
}

// Of the rows that are not hard, the first of each model, side and set of lists: the price at each preset, the implied
// sigma and delta. Two factors take seconds at the precise preset, so that is left to the library's own tests.
void add_prices(Cases &cases, const std::string &path, int rows_per_kind) {
    std::map<std::string, int> taken;
    for (const Row &given : table(path)) {
        Row row = given;
        double scale = std::max(number(row, "spot"), number(row, "strike")), error = number(row, "error");
        double sign = row["kind"] == "call" ? 1 : -1, price = number(row, "american");
        double payoff = std::max(0.0, sign * (number(row, "spot") - number(row, "strike")));
        if (row["set"] == "hard" || row["set"] == "edge" || price - payoff < 0.01 * scale) continue;
        std::string model = row["model"], kind = model + row["kind"] + row["dividend_model"];
        for (const char *list : {"dividends", "rate_curve", "yield_curve", "volatility_curve"})
            kind += row[list].empty() ? '-' : '+';
        if (taken[kind]++ >= rows_per_kind) continue;

        const std::string terms = "(<spot>, " + market + ", ", chosen = "{<parameters>}, \"<model>\", ";
        const char *presets[] = {"fast", "accurate", "precise"};
        for (int preset = 0; preset < (has_two_factors(model) ? 2 : 3); preset++) {
            row["preset"] = presets[preset];
            cases.push_back(make_case(row, "<side>" + terms + chosen + "\"<preset>\", <lists>)", "american",
                                      promise(given, preset) * scale + error));
        }
        if (taken[kind] == 1 && !row["delta"].empty()) {
            cases.push_back(make_case(row, "<side>.GREEKS" + terms + chosen + ", \"delta\", <lists>)", "delta",
                                      has_two_factors(model) ? 5e-3 : 1e-3));
        }
        row["sigma"] = std::exchange(row[model == "nmr" ? "p5" : model == "dmr" ? "p2" : "p1"], "");
        if (model == "heston" || model == "bates") row["sigma"] = std::to_string(std::sqrt(number(row, "sigma")));
        cases.push_back(make_case(row, "<side>.IMPLIEDVOL" + terms + "<american>, " + chosen + ", <lists>)", "sigma",
                                  (has_two_factors(model) ? 1e-2 : 1e-3) * number(row, "sigma")));
    }
    if (taken.size() < 2) throw std::runtime_error(path + " has too few kinds of row");
}

void add_greeks(Cases &cases, const std::string &path) {
    for (Row &row : table(path)) {
        for (const char *greek : {"price", "delta", "gamma", "theta", "vega", "rho", "dividend_rho"}) {
            row["greek"] = greek;
            cases.push_back(make_case(row, "<side>.GREEKS(<spot>, " + market + ", <sigma>, , \"precise\", \"<greek>\")",
                                      greek, 1e-5 + 1e-3 * std::fabs(number(row, greek))));
        }
    }
}

// The first rows of each model.
void add_boundaries(Cases &cases, const std::string &path, int rows_per_model) {
    std::map<std::string, int> taken;
    for (Row &row : table(path)) {
        if (taken[row["model"]]++ >= rows_per_model) continue;
        double tolerance = (row["model"] == "dmr" ? 1e-2 : 1e-3) * number(row, "strike") + number(row, "error");
        cases.push_back(make_case(row, "AM.PUT.BOUNDARY(<time>, " + market + ", {<parameters>}, \"<model>\")",
                                  "boundary", tolerance));
    }
}

} // namespace

Cases written_cases(const std::string &path) {
    Cases cases;
    for (const std::string &line : lines_of(path)) {
        if (line.empty() || line[0] == '#') continue;
        std::vector<std::string> parts = split(line, " => ");
        cases.push_back({parse_formula(parts[0]), parse_value(parts.at(1))});
        if (parts.size() < 3) continue;
        cases.push_back({cases.back().formula, parse_value(parts[2])});
        cases.back().formula.function += ".WHY";
    }
    return cases;
}

// The table rows that start with a formula and its result, both as code.
Cases documented_cases(const std::string &path) {
    Cases cases;
    for (const std::string &line : lines_of(path)) {
        if (line.rfind("| `=", 0) != 0) continue;
        std::vector<std::string> parts = split(line, "`");
        cases.push_back({parse_formula(parts.at(1).substr(1)), parse_value(parts.at(3))});
    }
    return cases;
}

Cases reference_cases(const std::string &folder) {
    Cases cases;
    add_prices(cases, folder + "/gbm.csv", 40);
    for (const char *model : {"cev", "nmr", "merton", "kou"}) add_prices(cases, folder + "/" + model + ".csv", 3);
    for (const char *name : {"dmr", "heston", "bates", "gbm_dividends", "gbm_curves", "models_market"})
        add_prices(cases, folder + "/" + name + ".csv", 1);
    add_greeks(cases, folder + "/gbm_greeks.csv");
    add_boundaries(cases, folder + "/gbm_boundaries.csv", 30);
    add_boundaries(cases, folder + "/boundaries.csv", 2);
    return cases;
}
