// Time and error through the C interface, on one core, beside QuantLib in the same run, as Markdown tables.
// Usage: speed TABLE_FOLDER OUTPUT_FOLDER [SECTION]
#include "timing.hpp"

#include <cstdio>
#include <numeric>
#include <utility>

#define ASK(name, row, model, engine, ...)                                                                             \
    require_result(((row).is_call ? am_call_##name : am_put_##name)(&(model), &(row).option, &(engine), __VA_ARGS__))

namespace {

constexpr const char *PRESETS[] = {"AM_FAST", "AM_ACCURATE", "AM_PRECISE"};

std::string table_folder, output_folder;

Rows table(const std::string &name) { return read_rows(table_folder + '/' + name + ".csv"); }

Rows first(const Rows &rows, size_t count) { return {rows.begin(), rows.begin() + std::min(count, rows.size())}; }

// The first `names` columns are text, and the others numbers.
void heading(const std::string &title, size_t names, std::initializer_list<const char *> columns) {
    std::printf("\n%s\n\n|", title.c_str());
    for (const char *column : columns) std::printf(" %s |", column);
    std::printf("\n|");
    for (size_t i = 0; i < columns.size(); i++) std::printf(i < names ? " --- |" : " ---: |");
    std::printf("\n");
}

// No time may pass for that of good results if a call gave up.
void end_row() { std::printf(std::exchange(was_flagged, false) ? " (some flagged) |\n" : " |\n"); }

double microseconds_for_greeks(const Rows &rows) {
    Equipped equipped(am_engine_preset(AM_ACCURATE), rows);
    const auto prepare = [&](const Row &row) -> Task {
        return [&, model = row.model()] {
            am_greeks found;
            ASK(greeks, row, model, equipped.engine, &found);
            return found.price;
        };
    };
    return score(rows, prepare).microseconds;
}

// The points of a chart of error against time.
class Chart {
public:
    void add(const char *library, const std::string &setting, double microseconds, double rmse) {
        lines << library << ',' << setting << ',' << microseconds << ',' << rmse << '\n';
    }

    void save(const std::string &name) const {
        const std::string path = output_folder + '/' + name + ".csv";
        std::ofstream file(path);
        if (!(file << "library,setting,microseconds,rmse\n" << lines.str() << std::flush))
            throw std::runtime_error("cannot write " + path);
    }

private:
    std::ostringstream lines;
};

void portfolio() {
    constexpr const char *SCHEMES[] = {"fast", "accurate", "high precision"};
    const Rows all = table("gbm_portfolio");
    heading("Black-Scholes puts struck at 100, each solved on its own", 1,
            {"preset", "puts", "time, µs", "RMSE", "QuantLib's scheme", "time, µs", "RMSE", "speed-up"});
    Chart chart;
    for (uint32_t preset = AM_FAST; preset <= AM_PRECISE; preset++) {
        // The high-precision scheme would take two minutes on them all.
        const Rows rows = preset == AM_PRECISE ? first(all, 1500) : all;
        const Score ours = score_engine(rows, am_engine_preset(preset));
        const Score theirs = score(rows, [&](const Row &row) { return quantlib_collocation(row, preset); });
        std::printf("| `%s` | %zu | %.2f | %.1e | %s | %.0f | %.1e | %.0fx", PRESETS[preset], rows.size(),
                    ours.microseconds, ours.rmse, SCHEMES[preset], theirs.microseconds, theirs.rmse,
                    theirs.microseconds / ours.microseconds);
        end_row();
        chart.add("amprice", PRESETS[preset], ours.microseconds, ours.rmse);
        chart.add("QuantLib", SCHEMES[preset], theirs.microseconds, theirs.rmse);
    }
    chart.save("speed");
}

// The presets, then QuantLib's finite differences at each refinement of its default grid.
Chart beside_finite_differences(const std::string &title, const Rows &rows, std::initializer_list<int> refinements) {
    heading(title + ", " + std::to_string(rows.size()) + " market rows; errors are fractions of max(spot, strike)", 2,
            {"library", "setting", "time, µs", "RMSE", "worst error"});
    Chart chart;
    const auto report = [&](const char *library, const std::string &setting, Score found) {
        std::printf("| %s | %s | %.1f | %.1e | %.1e", library, setting.c_str(), found.microseconds, found.relative_rmse,
                    found.worst);
        end_row();
        chart.add(library, setting, found.microseconds, found.relative_rmse);
    };
    for (uint32_t preset = AM_FAST; preset <= AM_PRECISE; preset++)
        report("amprice", PRESETS[preset], score_engine(rows, am_engine_preset(preset)));
    for (const int refinement : refinements) {
        const std::string size = std::to_string(100 * refinement);
        const std::string variances = rows[0].model_name == "gbm" ? "" : " x " + std::to_string(50 * refinement);
        report("QuantLib", size + " x " + size + variances,
               score(rows, [&](const Row &row) { return quantlib_finite_differences(row, refinement); }));
    }
    return chart;
}

void dividends() {
    const Rows rows = filtered(with_time_value(table("gbm_dividends")), [](const Row &row) {
        const auto is_cash = [](const am_dividend &paid) { return paid.proportion == 0; };
        return !row.is_escrowed && !row.has_curves() &&
               std::all_of(row.dividends.begin(), row.dividends.end(), is_cash);
    });
    beside_finite_differences("Black-Scholes with cash dividends", rows, {1, 4, 16}).save("dividend-speed");

    double periods = 0;
    for (const Row &row : rows) periods += (1.0 + row.dividends_before_expiry().size()) / rows.size();
    heading("The same rows, in µs for each period between ex-dates", 0,
            {"periods in an option", "`AM_FAST`", "`AM_ACCURATE`", "Greeks at `AM_ACCURATE`"});
    const auto for_price = [&](uint32_t preset) { return score_engine(rows, am_engine_preset(preset)).microseconds; };
    std::printf("| %.1f | %.1f | %.1f | %.1f", periods, for_price(AM_FAST) / periods, for_price(AM_ACCURATE) / periods,
                microseconds_for_greeks(rows) / periods);
    end_row();
}

void stochastic_volatility() {
    const auto has_no_lists = [](const Row &row) { return row.dividends.empty() && !row.has_curves(); };
    beside_finite_differences("Heston", first(filtered(with_time_value(table("heston")), has_no_lists), 30), {1, 2});
    beside_finite_differences("Bates", filtered(with_time_value(table("bates")), has_no_lists), {1});
}

void models() {
    heading("Prices on the market rows, in µs, with the worst error as a fraction of max(spot, strike)", 1,
            {"model", "rows", "`AM_FAST`", "error", "`AM_ACCURATE`", "error", "`AM_PRECISE`", "error",
             "Greeks at `AM_ACCURATE`"});
    const auto report = [](const char *name, const Rows &all) {
        const Rows rows = with_time_value(all);
        std::printf("| %s | %zu |", name, rows.size());
        for (uint32_t preset = AM_FAST; preset <= AM_PRECISE; preset++) {
            const Score found = score_engine(rows, am_engine_preset(preset));
            std::printf(" %.1f | %.0e |", found.microseconds, found.worst);
        }
        std::printf(" %.1f", microseconds_for_greeks(rows));
        end_row();
    };
    const auto with_lists = [](const char *model) {
        return filtered(table("models_market"), [&](const Row &row) { return row.model_name == model; });
    };
    report("GBM", table("gbm"));
    report("GBM, dividends", table("gbm_dividends"));
    report("GBM, curves", table("gbm_curves"));
    report("CEV", table("cev"));
    report("CEV, dividends or curves", with_lists("cev"));
    report("NMR", table("nmr"));
    report("Merton", table("merton"));
    report("Merton, dividends or curves", with_lists("merton"));
    report("Kou", table("kou"));
    report("Kou, dividends or curves", with_lists("kou"));
    report("DMR", table("dmr"));
    report("Heston", table("heston"));
    report("Bates", table("bates"));
}

void desk_calls() {
    constexpr size_t STRIKES = 100, ROUNDS = 20;
    const Rows rows = with_time_value(table("gbm"));
    am_engine engine = am_engine_preset(AM_ACCURATE);
    const am_model hint = am_model_gbm(0.3);
    std::vector<am_model> models;
    for (const Row &row : rows) models.push_back(row.model());
    std::vector<am_solved> solved(rows.size());
    double number, strikes[STRIKES], prices[STRIKES], unit = NAN;
    am_risk risk;
    am_quote quote;

    heading("Black-Scholes at `AM_ACCURATE` on " + std::to_string(rows.size()) + " market rows", 1,
            {"call", "µs", "prices"});
    const auto report = [&](const char *name, auto call) {
        const size_t count = ROUNDS * rows.size();
        const double time = microseconds([&] {
                                for (size_t i = 0; i < count; i++) call(i % rows.size());
                            }) /
                            count;
        if (std::isnan(unit)) unit = time;
        std::printf("| %s | %.3f | %.2f", name, time, time / unit);
        end_row();
    };
    report("price", [&](size_t i) { ASK(price, rows[i], models[i], engine, &number); });
    report("Greeks", [&](size_t i) { ASK(greeks, rows[i], models[i], engine, &risk.greeks); });
    report("risk", [&](size_t i) { ASK(risk, rows[i], models[i], engine, &risk); });
    report("implied volatility", [&](size_t i) { ASK(implied_vol, rows[i], hint, engine, rows[i].american, &number); });
    report("100-strike chain", [&](size_t i) {
        for (size_t j = 0; j < STRIKES; j++) strikes[j] = rows[i].option.spot * (0.75 + 0.5 * j / STRIKES);
        ASK(chain, rows[i], models[i], engine, strikes, STRIKES, prices);
    });
    report("solve to keep", [&](size_t i) { ASK(solve, rows[i], models[i], engine, &solved[i]); });
    report("reprice",
           [&](size_t i) { require_result(am_solved_quote(&solved[i], 1.001 * rows[i].option.spot, &quote)); });
}

// A made-up chain on a stock at 180 that looks like a real one: six expiries, a skew, a negative borrow, strikes up to
// four deviations from the spot, and some with only a call. Each quote is the mid of a spread in whole cents, so those
// far out of the money have bids of zero, and every third one deep in the money is stale and under its payoff.
Rows made_up_chain(const std::vector<am_dividend> &dividends) {
    Rows rows;
    for (const double days : {9, 30, 65, 121, 212, 394}) {
        for (const bool is_call : {false, true}) {
            for (int step = -16; step <= 16; step++) {
                const double maturity = days / 365, deviations = step / 4.0;
                Row row{};
                row.model_name = "gbm", row.is_call = is_call, row.dividends = dividends;
                row.option =
                    am_option_new(180, 180 * std::exp(0.28 * std::sqrt(maturity) * deviations), maturity, 0.04, -0.005);
                row.parameters[0] = 0.28 - 0.025 * deviations + 0.004 * deviations * deviations;
                const am_model model = row.model();
                Equipped precise(am_engine_preset(AM_PRECISE), model);
                double price;
                ASK(price, row, model, precise.engine, &price);
                if (price < row.payoff() + 0.1 && step % 3 == 0) price = 0.98 * row.payoff();
                row.american = (std::max(std::floor(100 * price - 1), 0.0) + std::ceil(100 * price + 1)) / 200;
                if (is_call || step % 7 != 3) rows.push_back(row);
            }
        }
    }
    return rows;
}

// From the put and the call at the money of each expiry, with a hint of 2% for the yield.
double microseconds_for_implied_yield(const Rows &chain, const am_model &hint, am_engine &engine) {
    const Rows pairs = filtered(chain, [](const Row &row) { return row.option.strike == row.option.spot; });
    const double time = microseconds([&] {
        for (size_t i = 0; i < pairs.size(); i += 2) {
            am_option option = pairs[i].option;
            option.dividend_yield = 0.02;
            double sigma, yield;
            require_result(
                am_implied_yield(&hint, &option, &engine, pairs[i].american, pairs.at(i + 1).american, &sigma, &yield));
        }
    });
    return 2 * time / pairs.size();
}

void quoted_chain() {
    heading("A made-up quoted chain in one batch at `AM_ACCURATE`, in µs for each quote", 1,
            {"dividends", "quotes", "prices", "Greeks", "implied volatilities", "quotes with one",
             "implied yield of a pair"});
    const std::vector<am_dividend> quarterly = {{0.11, 0.6, 0}, {0.36, 0.6, 0}, {0.61, 0.6, 0}, {0.86, 0.6, 0}};
    for (const auto &dividends : {std::vector<am_dividend>(), quarterly}) {
        const Rows rows = made_up_chain(dividends);
        const size_t n = rows.size();
        std::vector<am_model> models, hints;
        std::vector<am_option> options;
        std::vector<uint32_t> sides;
        std::vector<double> quotes, found(n);
        std::vector<am_greeks> greeks(n);
        const am_model plain = am_model_gbm(0.3);
        for (const Row &row : rows) {
            models.push_back(row.model()), options.push_back(row.option), quotes.push_back(row.american);
            hints.push_back(am_model_with_dividends(&plain, dividends.data(), dividends.size()));
            sides.push_back(row.is_call ? AM_CALL : AM_PUT);
        }
        Equipped equipped(am_engine_preset(AM_ACCURATE), rows);
        const auto each = [&](auto function, const std::vector<am_model> &used, auto... outputs) {
            return microseconds([&] {
                       require_result(function(used.data(), options.data(), &equipped.engine, sides.data(), n,
                                               outputs..., nullptr));
                   }) /
                   n;
        };
        const double for_prices = each(am_batch, models, found.data()),
                     for_greeks = each(am_batch_greeks, models, greeks.data());
        // A quote with no volatility has a status of its own, and is part of the work.
        std::vector<am_status> statuses(n);
        const double for_sigmas = microseconds([&] {
                                      am_batch_implied_vol(hints.data(), options.data(), &equipped.engine, sides.data(),
                                                           n, quotes.data(), found.data(), statuses.data());
                                  }) /
                                  n;
        std::printf("| %s | %zu | %.1f | %.1f | %.1f | %td | %.1f", dividends.empty() ? "none" : "quarterly cash", n,
                    for_prices, for_greeks, for_sigmas, std::count(statuses.begin(), statuses.end(), AM_OK),
                    microseconds_for_implied_yield(rows, hints[0], equipped.engine));
        end_row();
    }
}

// The quotes are the made-up chain's prices, with spreads of 1% and two cents.
void fits() {
    const std::vector<am_dividend> quarterly = {{0.11, 0.6, 0}, {0.36, 0.6, 0}, {0.61, 0.6, 0}, {0.86, 0.6, 0}};
    std::vector<am_option> options;
    std::vector<uint32_t> sides;
    std::vector<double> mids, bids, asks;
    for (const Row &row : made_up_chain(quarterly)) {
        options.push_back(row.option), sides.push_back(row.is_call ? AM_CALL : AM_PUT), mids.push_back(row.american);
        bids.push_back(0.995 * row.american - 0.01), asks.push_back(1.005 * row.american + 0.01);
    }
    const size_t n = options.size();
    am_engine engine = am_engine_preset(AM_ACCURATE);
    std::vector<char> bytes;
    const auto lend = [&](size_t size) {
        bytes.resize(size), require_result(am_engine_set_workspace(&engine, bytes.data(), size));
    };
    const auto paying = [&](am_model model) {
        return am_model_with_dividends(&model, quarterly.data(), quarterly.size());
    };

    heading("A surface from a made-up chain with quarterly cash dividends at `AM_ACCURATE`, in µs", 0,
            {"quotes", "the fit, for each quote", "a volatility between expiries", "after the last"});
    static am_surface surface;
    const am_model gbm = paying(am_model_gbm(0.3));
    lend(am_surface_workspace_size(&engine, n));
    const double for_fit = microseconds([&] {
        require_result(
            am_fit_surface(&gbm, options.data(), &engine, sides.data(), n, bids.data(), asks.data(), &surface));
    });
    const auto for_volatility = [&](double maturity) {
        double sigma;
        return microseconds([&] {
                   for (const am_option &option : options)
                       require_result(am_surface_vol(&surface, option.strike, maturity, &sigma));
               }) /
               n;
    };
    std::printf("| %zu | %.1f | %.2f | %.2f", n, for_fit / n, for_volatility(0.5), for_volatility(2));
    end_row();

    heading("A calibration to the same quotes at `AM_ACCURATE`", 1,
            {"model", "RMSE", "time, ms", "times one batch of their prices"});
    const std::pair<const char *, am_model> starts[] = {{"CEV", am_model_cev(0.3, 2)},
                                                        {"Merton", am_model_merton(0.15, 0.5, -0.1, 0.1)},
                                                        {"Kou", am_model_kou(0.15, 1, 0.3, 20, 10)},
                                                        {"Heston", am_model_heston(0.04, 2, 0.04, 0.6, -0.5)}};
    for (const auto &[name, plain] : starts) {
        const am_model start = paying(plain);
        am_fit fit;
        lend(am_calibration_workspace_size(&start, &engine, n));
        const double time = microseconds([&] {
            require_result(am_calibrate(&start, options.data(), &engine, sides.data(), n, mids.data(), nullptr, 0,
                                        nullptr, nullptr, &fit, nullptr));
        });
        const std::vector<am_model> models(n, fit.model);
        std::vector<double> prices(n);
        const double once = microseconds([&] {
            require_result(am_batch(models.data(), options.data(), &engine, sides.data(), n, prices.data(), nullptr));
        });
        std::printf("| %s | %.3f | %.0f | %.1f", name, fit.rmse, time / 1e3, time / once);
        end_row();
    }
}

const std::pair<const char *, am_model> MODELS[] = {{"GBM", am_model_gbm(0.25)},
                                                    {"Merton", am_model_merton(0.15, 0.8, -0.1, 0.12)},
                                                    {"Kou", am_model_kou(0.15, 1, 0.3, 20, 8)},
                                                    {"Heston", am_model_heston(0.04, 2, 0.06, 0.6, -0.7)}};

// The same puts with each kind of exercise. The dates are quarterly, and so are the ex-dates that they are set beside.
void exercise() {
    heading("Puts of 1.1 years at `AM_ACCURATE`, in µs", 1,
            {"model", "American", "one window over the life", "European", "its implied volatility", "4 Bermudan dates",
             "4 ex-dates"});
    const am_window whole = {0, INFINITY}, dates[] = {{0.25, 0.25}, {0.5, 0.5}, {0.75, 0.75}, {1, 1}};
    const am_dividend cash[] = {{0.25, 0.5, 0}, {0.5, 0.5, 0}, {0.75, 0.5, 0}, {1, 0.5, 0}};
    std::vector<am_option> options;
    for (int step = 0; step < 20; step++) options.push_back(am_option_new(100, 76 + 2 * step, 1.1, 0.04, 0.01));
    for (const auto &[name, plain] : MODELS) {
        Equipped equipped(am_engine_preset(AM_ACCURATE), plain);
        std::vector<double> prices(options.size());
        // The clock is too coarse for one pass under Black-Scholes.
        const size_t count = options.size() * (name == MODELS[0].first ? 100 : 1);
        const auto each = [&](auto call) {
            return microseconds([&] {
                       for (size_t i = 0; i < count; i++) require_result(call(i % options.size()));
                   }) /
                   count;
        };
        const auto for_price = [&](am_model model) {
            return each([&](size_t i) { return am_put_price(&model, &options[i], &equipped.engine, &prices[i]); });
        };
        const am_model european = am_model_with_exercise_windows(&plain, nullptr, 0);
        std::printf("| %s | %.2f |", name, for_price(plain));
        std::printf(" %.2f |", for_price(am_model_with_exercise_windows(&plain, &whole, 1)));
        std::printf(" %.2f |", for_price(european));
        double sigma;
        std::printf(" %.2f |", each([&](size_t i) {
                        return am_put_implied_vol(&european, &options[i], &equipped.engine, prices[i], &sigma);
                    }));
        std::printf(" %.1f |", for_price(am_model_with_exercise_windows(&plain, dates, 4)));
        std::printf(" %.1f", for_price(am_model_with_dividends(&plain, cash, 4)));
        end_row();
    }
}

// Three expiries, both sides, and 60 strikes within 1.5 deviations, in a shuffled order.
void shared_solves() {
    heading("A shuffled chain of 360 prices at `AM_ACCURATE`, in µs for each", 2,
            {"model", "dividends", "single calls", "one batch", "speed-up"});
    const am_dividend cash[] = {{0.06, 0.5, 0}, {0.31, 0.5, 0}, {0.56, 0.5, 0}, {0.81, 0.5, 0}};
    std::vector<int> order(360);
    std::iota(order.begin(), order.end(), 0);
    std::shuffle(order.begin(), order.end(), std::mt19937(1));
    std::vector<am_option> options;
    std::vector<uint32_t> sides;
    for (const int index : order) {
        const double maturity = std::array{0.1, 0.4, 1.0}[index % 3], deviations = index / 6 / 20.0 - 1.5;
        options.push_back(
            am_option_new(100, 100 * std::exp(0.2 * std::sqrt(maturity) * deviations), maturity, 0.04, 0.005));
        sides.push_back(index / 3 % 2 ? AM_CALL : AM_PUT);
    }
    const size_t n = options.size();
    std::vector<double> prices(n);
    for (const auto &[name, plain] : MODELS) {
        for (const size_t paid : {0, 4}) {
            const std::vector<am_model> models(n, am_model_with_dividends(&plain, cash, paid));
            Equipped equipped(am_engine_preset(AM_ACCURATE), models[0]);
            const double together = microseconds([&] {
                                        require_result(am_batch(models.data(), options.data(), &equipped.engine,
                                                                sides.data(), n, prices.data(), nullptr));
                                    }) /
                                    n;
            const double alone = microseconds([&] {
                                     for (size_t i = 0; i < n; i++)
                                         require_result((sides[i] == AM_CALL ? am_call_price : am_put_price)(
                                             &models[i], &options[i], &equipped.engine, &prices[i]));
                                 }) /
                                 n;
            std::printf("| %s | %s | %.1f | %.1f | %.1fx", name, paid ? "quarterly cash" : "none", alone, together,
                        alone / together);
            end_row();
        }
    }
}

void paper_engine() {
    heading("The paper engine at m = 2 on the paper's examples, in µs, with the worst error as a fraction of max(spot, "
            "strike)",
            1, {"model", "rows", "N = 20", "error", "N = 100", "error"});
    const std::pair<const char *, const char *> names[] = {{"GBM", "gbm"},       {"CEV", "cev"}, {"NMR", "nmr"},
                                                           {"Merton", "merton"}, {"Kou", "kou"}, {"DMR", "dmr"}};
    for (const auto &[name, file] : names) {
        const Rows rows = first(with_time_value(table(file), "paper"), 8);
        const Score coarse = score_engine(rows, am_engine_paper(2, 20)),
                    fine = score_engine(rows, am_engine_paper(2, 100));
        std::printf("| %s | %zu | %.0f | %.0e | %.0f | %.0e", name, rows.size(), coarse.microseconds, coarse.worst,
                    fine.microseconds, fine.worst);
        end_row();
    }
}

constexpr std::pair<const char *, void (*)()> SECTIONS[] = {
    {"portfolio", portfolio}, {"dividends", dividends}, {"heston", stochastic_volatility},
    {"models", models},       {"calls", desk_calls},    {"chain", quoted_chain},
    {"fits", fits},           {"exercise", exercise},   {"batches", shared_solves},
    {"paper", paper_engine},
};

} // namespace

int main(int count, char **arguments) try {
    if (count != 3 && count != 4) throw std::runtime_error("usage: speed TABLE_FOLDER OUTPUT_FOLDER [SECTION]");
    std::setvbuf(stdout, nullptr, _IOLBF, 0);
    table_folder = arguments[1], output_folder = arguments[2];
    int sections = 0;
    for (const auto &[name, run] : SECTIONS)
        if (count == 3 || std::string(name) == arguments[3]) sections++, run();
    if (sections == 0) throw std::runtime_error(std::string("no section ") + arguments[3]);
} catch (const std::exception &error) {
    std::fprintf(stderr, "speed: %s\n", error.what());
    return 1;
}
