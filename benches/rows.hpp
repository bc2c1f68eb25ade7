// The reference tables of tests/data.
#pragma once

#include <amprice.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <map>
#include <random>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

struct Row {
    std::string set, model_name;
    bool is_call, is_escrowed;
    am_option option;
    // The arguments of the model's constructor, and Bates's jumps.
    std::array<double, 6> parameters;
    std::array<double, 3> jumps;
    std::vector<am_dividend> dividends;
    std::vector<am_pillar> rate_curve, yield_curve, volatility_curve;
    double american;

    double scale() const { return std::max(option.spot, option.strike); }
    double payoff() const { return std::max(0.0, (is_call ? 1 : -1) * (option.spot - option.strike)); }
    bool has_curves() const { return !(rate_curve.empty() && yield_curve.empty() && volatility_curve.empty()); }

    std::vector<am_dividend> dividends_before_expiry() const {
        std::vector<am_dividend> due;
        std::copy_if(dividends.begin(), dividends.end(), std::back_inserter(due),
                     [&](const am_dividend &paid) { return paid.time > 0 && paid.time <= option.maturity; });
        return due;
    }

    // It borrows the row's lists.
    am_model model() const {
        am_model found = without_lists();
        const auto with_dividends = is_escrowed ? am_model_with_escrowed_dividends : am_model_with_dividends;
        found = with_dividends(&found, dividends.data(), dividends.size());
        found = am_model_with_rate_curve(&found, rate_curve.data(), rate_curve.size());
        found = am_model_with_yield_curve(&found, yield_curve.data(), yield_curve.size());
        return am_model_with_volatility_curve(&found, volatility_curve.data(), volatility_curve.size());
    }

private:
    am_model without_lists() const {
        const auto &p = parameters;
        if (model_name == "gbm") return am_model_gbm(p[0]);
        if (model_name == "cev") return am_model_cev(p[0], p[1]);
        if (model_name == "nmr") return am_model_nmr(p[0], p[1], p[2], p[3], p[4], p[5]);
        if (model_name == "dmr") return am_model_dmr(p[0], p[1], p[2], p[3], p[4], p[5]);
        if (model_name == "merton") return am_model_merton(p[0], p[1], p[2], p[3]);
        if (model_name == "kou") return am_model_kou(p[0], p[1], p[2], p[3], p[4]);
        const am_model heston = am_model_heston(p[0], p[1], p[2], p[3], p[4]);
        if (model_name == "heston") return heston;
        if (model_name == "bates") return am_model_with_normal_jumps(&heston, jumps[0], jumps[1], jumps[2]);
        throw std::runtime_error("no model " + model_name);
    }
};

using Rows = std::vector<Row>;

inline std::vector<std::string> split(const std::string &text, char separator) {
    std::vector<std::string> parts;
    std::istringstream stream(text);
    for (std::string part; std::getline(stream, part, separator);) parts.push_back(part);
    return parts;
}

// A list written `a:b;a:b`, with each entry padded to three numbers.
inline std::vector<std::array<double, 3>> entries_of(const std::string &text) {
    std::vector<std::array<double, 3>> entries;
    for (const std::string &entry : split(text, ';')) {
        const std::vector<std::string> numbers = split(entry, ':');
        entries.push_back({});
        for (size_t i = 0; i < numbers.size(); i++) entries.back().at(i) = std::stod(numbers[i]);
    }
    return entries;
}

inline Row row_of(std::map<std::string, std::string> cells) {
    const auto number = [&](const std::string &column) { return cells[column].empty() ? 0 : std::stod(cells[column]); };
    const auto curve = [&](const char *column) {
        std::vector<am_pillar> pillars;
        for (const auto &entry : entries_of(cells[column])) pillars.push_back({entry[0], entry[1]});
        return pillars;
    };
    // The portfolio is all Black-Scholes puts struck at 100, and names its one parameter.
    cells.insert({{"model", "gbm"}, {"strike", "100"}, {"p1", cells["sigma"]}});
    Row row{};
    row.set = cells["set"], row.model_name = cells["model"], row.american = number("american");
    row.is_call = cells["kind"] == "call", row.is_escrowed = cells["dividend_model"] == "escrowed";
    row.option =
        am_option_new(number("spot"), number("strike"), number("maturity"), number("rate"), number("dividend_yield"));
    for (size_t i = 0; i < row.parameters.size(); i++) row.parameters[i] = number("p" + std::to_string(i + 1));
    for (const auto &entry : entries_of(cells["jumps"])) row.jumps = entry;
    for (const auto &entry : entries_of(cells["dividends"])) row.dividends.push_back({entry[0], entry[1], entry[2]});
    row.rate_curve = curve("rate_curve"), row.yield_curve = curve("yield_curve");
    row.volatility_curve = curve("volatility_curve");
    return row;
}

// Shuffled, so that neighbours are not alike and the branch predictor gains nothing from the table's order.
inline Rows read_rows(const std::string &path) {
    std::ifstream file(path);
    std::string line;
    if (!std::getline(file, line)) throw std::runtime_error("cannot read " + path);
    const std::vector<std::string> header = split(line, ',');
    Rows rows;
    while (std::getline(file, line)) {
        const std::vector<std::string> cells = split(line, ',');
        std::map<std::string, std::string> named;
        for (size_t i = 0; i < cells.size(); i++) named[header.at(i)] = cells[i];
        rows.push_back(row_of(named));
    }
    std::shuffle(rows.begin(), rows.end(), std::mt19937(1));
    return rows;
}

template <class Keep>
Rows filtered(const Rows &rows, Keep keep) {
    Rows kept;
    std::copy_if(rows.begin(), rows.end(), std::back_inserter(kept), keep);
    if (kept.empty()) throw std::runtime_error("no row is left");
    return kept;
}

// The rows of a set, without those that are worth about their payoff and so may need no solve.
inline Rows with_time_value(const Rows &rows, const std::string &set = "market") {
    return filtered(rows,
                    [&](const Row &row) { return row.set == set && row.american - row.payoff() > 1e-3 * row.scale(); });
}
