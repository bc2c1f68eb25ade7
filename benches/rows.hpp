// The reference tables of tests/data.
#pragma once

#include <amprice.h>

#include <algorithm>
#include <fstream>
#include <map>
#include <random>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

struct Row {
    std::string set;
    bool is_call;
    am_model model;
    am_option option;
    double first_parameter, american;

    double scale() const { return std::max(option.spot, option.strike); }
    double payoff() const { return std::max(0.0, (is_call ? 1 : -1) * (option.spot - option.strike)); }
};

inline std::vector<std::string> cells_of(const std::string &line) {
    std::vector<std::string> cells;
    std::istringstream stream(line);
    for (std::string cell; std::getline(stream, cell, ',');) cells.push_back(cell);
    return cells;
}

inline Row row_of(std::map<std::string, std::string> cells) {
    const auto number = [&](const char *column) { return cells[column].empty() ? 0 : std::stod(cells[column]); };
    // The portfolio is all Black-Scholes puts struck at 100, and names its one parameter.
    cells.insert({{"model", "gbm"}, {"strike", "100"}, {"p1", cells["sigma"]}});
    const double p[] = {number("p1"), number("p2"), number("p3"), number("p4"), number("p5"), number("p6")};
    const std::map<std::string, am_model> models = {
        {"gbm", am_model_gbm(p[0])},
        {"cev", am_model_cev(p[0], p[1])},
        {"nmr", am_model_nmr(p[0], p[1], p[2], p[3], p[4], p[5])},
        {"dmr", am_model_dmr(p[0], p[1], p[2], p[3], p[4], p[5])},
        {"merton", am_model_merton(p[0], p[1], p[2], p[3])},
        {"kou", am_model_kou(p[0], p[1], p[2], p[3], p[4])},
    };
    const am_option option =
        am_option_new(number("spot"), number("strike"), number("maturity"), number("rate"), number("dividend_yield"));
    return {cells["set"], cells["kind"] == "call", models.at(cells["model"]), option, p[0], number("american")};
}

// Shuffled, so that neighbours are not alike and the branch predictor gains nothing from the table's order.
inline std::vector<Row> read_rows(const std::string &path) {
    std::ifstream file(path);
    std::string line;
    if (!std::getline(file, line)) throw std::runtime_error("cannot read " + path);
    const std::vector<std::string> header = cells_of(line);
    std::vector<Row> rows;
    while (std::getline(file, line)) {
        const std::vector<std::string> cells = cells_of(line);
        std::map<std::string, std::string> named;
        for (size_t i = 0; i < cells.size(); i++) named[header.at(i)] = cells[i];
        rows.push_back(row_of(named));
    }
    std::shuffle(rows.begin(), rows.end(), std::mt19937(1));
    return rows;
}
