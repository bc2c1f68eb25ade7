// Formulas with known results: written out, shown in the manual, or made from the reference tables.
#include "host.hpp"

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

// The pattern's <name>s become the row's fields. <parameters> is all six cells, blank ones too, as a sheet has them.
Case make_case(Row row, const std::string &pattern, const std::string &expected, double tolerance) {
    row["side"] = row["kind"] == "call" ? "AM.CALL" : "AM.PUT";
    for (char place = '1'; place <= '6'; place++) {
        const std::string &cell = row[{'p', place}];
        row["parameters"] += (place == '1' ? "" : ",") + (cell.empty() ? "BLANK" : cell);
    }
    std::string formula;
    for (const std::string &part : split(pattern, "<")) {
        std::vector<std::string> halves = split(part, ">");
        formula += halves.size() == 2 ? row.at(halves[0]) + halves[1] : part;
    }
    return {parse_formula(formula), {Num, number(row, expected)}, tolerance};
}

const std::string market = "<strike>, <maturity>, <rate>, <dividend_yield>";

// Of the fast, accurate and precise presets.
double promise(const std::string &model, int preset) {
    const double gbm[] = {1e-4, 1e-6, 1e-8}, one_factor[] = {1e-4, 1e-6, 1e-7}, dmr[] = {2e-4, 2e-5, 2e-6};
    return (model == "gbm" ? gbm : model == "dmr" ? dmr : one_factor)[preset];
}

// The first rows of each side that are not hard: each preset's price, and the implied sigma.
void add_prices(Cases &cases, const std::string &path, int rows_per_side) {
    std::map<std::string, int> taken;
    for (Row &row : table(path)) {
        double scale = std::max(number(row, "spot"), number(row, "strike")), error = number(row, "error");
        double sign = row["kind"] == "call" ? 1 : -1, price = number(row, "american");
        double payoff = std::max(0.0, sign * (number(row, "spot") - number(row, "strike")));
        if (row["set"] == "hard" || row["set"] == "edge" || price - payoff < 0.01 * scale) continue;
        if (taken[row["kind"]]++ >= rows_per_side) continue;
        int preset = 0;
        for (const char *name : {"fast", "accurate", "precise"}) {
            row["preset"] = name;
            cases.push_back(make_case(row, "<side>(<spot>, " + market + ", {<parameters>}, \"<model>\", \"<preset>\")",
                                      "american", promise(row["model"], preset++) * scale + error));
        }
        std::string slot = row["model"] == "nmr" ? "p5" : row["model"] == "dmr" ? "p2" : "p1";
        row["sigma"] = std::exchange(row[slot], "");
        cases.push_back(make_case(row,
                                  "<side>.IMPLIEDVOL(<spot>, " + market + ", <american>, {<parameters>}, \"<model>\")",
                                  "sigma", (row["model"] == "dmr" ? 1e-2 : 1e-3) * number(row, "sigma")));
        row[slot] = row["sigma"];
        if (taken[row["kind"]] > 1 || row["delta"].empty()) continue;
        cases.push_back(make_case(
            row, "<side>.GREEKS(<spot>, " + market + ", {<parameters>}, \"<model>\", , \"delta\")", "delta", 1e-3));
    }
    if (taken.size() != 2) throw std::runtime_error(path + " lacks a put or a call");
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
    add_prices(cases, folder + "/dmr.csv", 1);
    add_greeks(cases, folder + "/gbm_greeks.csv");
    add_boundaries(cases, folder + "/gbm_boundaries.csv", 30);
    add_boundaries(cases, folder + "/boundaries.csv", 2);
    return cases;
}
