// Time and error through the C interface, on one core, beside QuantLib in the same run.
// Usage: speed TABLE_FOLDER OUTPUT_CSV
#include "quantlib.hpp"
#include "rows.hpp"

#include <cmath>
#include <cstdio>
#include <ctime>

#define ASK(name, row, model, engine, ...)                                                                             \
    require_ok(((row).is_call ? am_call_##name : am_put_##name)(&(model), &(row).option, &(engine), __VA_ARGS__))

namespace {

constexpr const char *PRESETS[] = {"AM_FAST", "AM_ACCURATE", "AM_PRECISE"};
constexpr const char *SCHEMES[] = {"fast", "accurate", "high precision"};
constexpr int PASSES = 5;

void require_ok(am_status status) {
    if (status != AM_OK) throw std::runtime_error(am_status_message(status));
}

// The mean CPU microseconds of body(i) for i below `count`, in the best of some passes.
template <class Body>
double microseconds(size_t count, Body body, int passes = PASSES) {
    double best = INFINITY;
    for (int pass = 0; pass < passes; pass++) {
        const std::clock_t start = std::clock();
        for (size_t i = 0; i < count; i++) body(i);
        best = std::min(best, 1e6 * (std::clock() - start) / CLOCKS_PER_SEC / count);
    }
    return best;
}

struct Score {
    double microseconds, rmse, worst_relative;
};

template <class Pricer>
Score score(const std::vector<Row> &rows, Pricer price, int passes = PASSES) {
    std::vector<double> prices(rows.size());
    const double time = microseconds(
        rows.size(), [&](size_t i) { prices[i] = price(rows[i]); }, passes);
    double squares = 0, worst = 0;
    for (size_t i = 0; i < rows.size(); i++) {
        const double error = std::abs(prices[i] - rows[i].american);
        squares += error * error;
        worst = std::max(worst, error / rows[i].scale());
    }
    return {time, std::sqrt(squares / rows.size()), worst};
}

Score score_preset(const std::vector<Row> &rows, uint32_t preset) {
    am_engine engine = am_engine_preset(preset);
    std::vector<char> workspace(am_workspace_size(&rows.at(0).model, &engine));
    require_ok(am_engine_set_workspace(&engine, workspace.data(), workspace.size()));
    return score(rows, [&](const Row &row) {
        double price;
        ASK(price, row, row.model, engine, &price);
        return price;
    });
}

Score score_quantlib(const std::vector<Row> &rows, int scheme) {
    const PutPricer pricer = quantlib_pricer(scheme);
    const auto price = [&](const Row &row) {
        const am_option &put = row.option;
        return pricer(put.spot, put.strike, put.maturity, put.rate, put.dividend_yield, row.first_parameter);
    };
    // One pass of the high-precision scheme takes over a minute.
    return score(rows, price, scheme == 2 ? 1 : PASSES);
}

// Returns the time of one accurate QuantLib price.
double portfolio(const std::vector<Row> &rows, const char *csv_path) {
    std::printf("%zu Black-Scholes puts struck at 100, each solved on its own\n", rows.size());
    std::printf("%-12s %9s %8s   %-15s %9s %8s %8s\n", "preset", "us", "RMSE", "QuantLib", "us", "RMSE", "speed-up");
    std::ostringstream our_lines, their_lines;
    double unit = NAN;
    for (uint32_t preset = AM_FAST; preset <= AM_PRECISE; preset++) {
        const Score ours = score_preset(rows, preset), theirs = score_quantlib(rows, preset);
        std::printf("%-12s %9.2f %8.1e   %-15s %9.1f %8.1e %7.0fx\n", PRESETS[preset], ours.microseconds, ours.rmse,
                    SCHEMES[preset], theirs.microseconds, theirs.rmse, theirs.microseconds / ours.microseconds);
        our_lines << "amprice," << PRESETS[preset] << ',' << ours.microseconds << ',' << ours.rmse << '\n';
        their_lines << "QuantLib," << SCHEMES[preset] << ',' << theirs.microseconds << ',' << theirs.rmse << '\n';
        if (preset == AM_ACCURATE) unit = theirs.microseconds;
    }
    std::ofstream csv(csv_path);
    if (!(csv << "library,setting,microseconds,rmse\n" << our_lines.str() << their_lines.str() << std::flush))
        throw std::runtime_error(std::string("cannot write ") + csv_path);
    return unit;
}

// The `market` rows, without those that are worth about their payoff and so may need no solve.
std::vector<Row> market_rows(const std::string &path) {
    std::vector<Row> rows;
    for (const Row &row : read_rows(path))
        if (row.set == "market" && row.american - row.payoff() > 1e-3 * row.scale()) rows.push_back(row);
    return rows;
}

void other_models(const std::string &folder, double unit) {
    std::printf("\nOther models on their market rows; errors are fractions of max(spot, strike)\n");
    std::printf("%-7s %-12s %5s %10s %12s %25s\n", "model", "preset", "rows", "us", "worst error",
                "accurate QuantLib prices");
    for (const std::string name : {"cev", "nmr", "merton", "kou", "dmr"}) {
        const std::vector<Row> rows = market_rows(folder + name + ".csv");
        for (uint32_t preset = AM_FAST; preset <= AM_PRECISE; preset++) {
            const Score found = score_preset(rows, preset);
            std::printf("%-7s %-12s %5zu %10.1f %12.1e %25.2f\n", name.c_str(), PRESETS[preset], rows.size(),
                        found.microseconds, found.worst_relative, found.microseconds / unit);
        }
    }
}

void desk_calls(const std::vector<Row> &rows) {
    constexpr size_t STRIKES = 100, ROUNDS = 20;
    am_engine engine = am_engine_preset(AM_ACCURATE);
    const am_model hint = am_model_gbm(0.3);
    std::vector<am_solved> solved(rows.size());
    double number, strikes[STRIKES], prices[STRIKES];
    am_greeks greeks;
    am_quote quote;

    std::printf("\nBlack-Scholes at AM_ACCURATE on %zu market rows\n%-20s %9s %7s\n", rows.size(), "call", "us",
                "prices");
    double unit = NAN;
    const auto report = [&](const char *name, auto call) {
        const double time = microseconds(ROUNDS * rows.size(), [&](size_t i) {
            i %= rows.size();
            call(rows[i], solved[i]);
        });
        if (std::isnan(unit)) unit = time;
        std::printf("%-20s %9.3f %7.3f\n", name, time, time / unit);
    };
    report("price", [&](const Row &row, am_solved &) { ASK(price, row, row.model, engine, &number); });
    report("Greeks", [&](const Row &row, am_solved &) { ASK(greeks, row, row.model, engine, &greeks); });
    report("implied volatility",
           [&](const Row &row, am_solved &) { ASK(implied_vol, row, hint, engine, row.american, &number); });
    report("100-strike chain", [&](const Row &row, am_solved &) {
        for (size_t i = 0; i < STRIKES; i++) strikes[i] = row.option.spot * (0.75 + 0.5 * i / STRIKES);
        ASK(chain, row, row.model, engine, strikes, STRIKES, prices);
    });
    report("solve to keep", [&](const Row &row, am_solved &kept) { ASK(solve, row, row.model, engine, &kept); });
    report("reprice", [&](const Row &row, am_solved &kept) {
        require_ok(am_solved_quote(&kept, 1.001 * row.option.spot, &quote));
    });
}

} // namespace

int main(int count, char **arguments) try {
    if (count != 3) throw std::runtime_error("usage: speed TABLE_FOLDER OUTPUT_CSV");
    std::setvbuf(stdout, nullptr, _IOLBF, 0);
    const std::string folder = std::string(arguments[1]) + '/';
    other_models(folder, portfolio(read_rows(folder + "gbm_portfolio.csv"), arguments[2]));
    desk_calls(market_rows(folder + "gbm.csv"));
} catch (const std::exception &error) {
    std::fprintf(stderr, "speed: %s\n", error.what());
    return 1;
}
