// From a quoted chain to each expiry's borrow cost, the volatilities of bid, mid and ask, and a book's risk.
// The stock and its quotes are made up. docs/quotes.md walks through it.
#include <amprice.hpp>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <optional>

using amprice::Model;
using amprice::Option;
using amprice::Side;

constexpr double SPOT = 100;

struct Line {
    Side side;
    double strike, bid, ask;
    // The contracts held, each on 100 shares.
    double position;

    double mid() const { return (bid + ask) / 2; }
};

struct Expiry {
    double maturity;
    std::vector<Line> lines;
};

// The dividends and the rate curve serve every expiry, so the options' own rate is 0.
static Model stock(double sigma) {
    static const std::vector<amprice::Dividend> dividends = {
        {0.15, 0.6, 0}, {0.4, 0.6, 0}, {0.65, 0.6, 0}, {0.9, 0.65, 0}};
    return Model::gbm(sigma).with_dividends(dividends).with_rate_curve({{0.25, 0.043}, {1, 0.039}});
}

static Option option_of(const Expiry &expiry, const Line &line, double borrow) {
    return {am_option_new(SPOT, line.strike, expiry.maturity, 0, borrow), line.side};
}

// Stands in for a feed, with what real ones have. Prices under a skew and a borrow cost get a spread, in whole cents.
// That leaves bids of zero far out of the money, and bids under the payoff deep in it. One line is stale, and the put
// at the money is not listed.
static Expiry quoted(amprice::Engine &engine, double maturity, double borrow) {
    Expiry expiry{maturity, {}};
    for (const Side side : {Side::put, Side::call}) {
        for (const double strike : {50.0, 80.0, 95.0, 100.0, 105.0, 120.0, 160.0}) {
            const double sigma = 0.28 - 0.15 * std::log(strike / SPOT);
            Line line{side, strike, 0, 0, strike == 105 ? -10.0 : 4.0};
            double price = engine.price(stock(sigma), option_of(expiry, line, borrow)).value();
            if (side == Side::put && strike == 160) price -= 2;
            line.bid = std::max(std::floor(99 * price - 1), 0.0) / 100, line.ask = std::ceil(101 * price + 1) / 100;
            if (side == Side::call || strike != SPOT) expiry.lines.push_back(line);
        }
    }
    return expiry;
}

// Step 1. The pairs near the money have the most time value, and so fix the borrow cost best. A pair is a put and a
// call of one strike, both with bids. The median of three is safe from one bad pair.
static std::optional<double> borrow_of(amprice::Engine &engine, const Expiry &expiry) {
    std::vector<Line> puts;
    std::copy_if(expiry.lines.begin(), expiry.lines.end(), std::back_inserter(puts),
                 [](const Line &line) { return line.side == Side::put && line.bid > 0; });
    std::sort(puts.begin(), puts.end(), [](const Line &left, const Line &right) {
        return std::fabs(left.strike - SPOT) < std::fabs(right.strike - SPOT);
    });
    std::vector<double> yields;
    for (const Line &put : puts) {
        const auto call = std::find_if(expiry.lines.begin(), expiry.lines.end(), [&](const Line &line) {
            return line.side == Side::call && line.strike == put.strike && line.bid > 0;
        });
        if (call == expiry.lines.end() || yields.size() == 3) continue;
        const auto found = engine.implied_yield(stock(0), option_of(expiry, put, 0), put.mid(), call->mid());
        if (found) yields.push_back(found.value().dividend_yield);
    }
    std::sort(yields.begin(), yields.end());
    return yields.empty() ? std::nullopt : std::optional(yields[yields.size() / 2]);
}

// Step 2. Entries 3 i to 3 i + 2 are the bid, mid and ask of line i.
static std::vector<amprice::Result<double>> volatilities_of(amprice::Engine &engine, const Expiry &expiry,
                                                            double borrow) {
    std::vector<Option> options;
    std::vector<double> prices;
    for (const Line &line : expiry.lines) {
        options.insert(options.end(), 3, option_of(expiry, line, borrow));
        prices.insert(prices.end(), {line.bid, line.mid(), line.ask});
    }
    return engine.batch_implied_vol({stock(0)}, options, prices);
}

// The volatility of the line's mid, or else that of the nearest strike whose mid has one.
static std::optional<double> volatility_for(const Expiry &expiry, const std::vector<amprice::Result<double>> &sigmas,
                                            size_t line) {
    const auto distance = [&](size_t i) { return std::fabs(expiry.lines[i].strike - expiry.lines[line].strike); };
    std::optional<size_t> nearest;
    for (size_t i = 0; i < expiry.lines.size(); i++) {
        if (sigmas[3 * i + 1] && (i == line || !nearest || distance(i) < distance(*nearest))) nearest = i;
    }
    return nearest ? std::optional(sigmas[3 * *nearest + 1].value()) : std::nullopt;
}

struct Totals {
    double value = 0, delta = 0, gamma = 0, vega = 0, vanna = 0, volga = 0, charm = 0, dividend_risk = 0;

    void add(double shares, const amprice::Risk &risk) {
        value += shares * risk.greeks.price, delta += shares * risk.greeks.delta;
        gamma += shares * risk.greeks.gamma, vega += shares * risk.greeks.vega;
        vanna += shares * risk.vanna, volga += shares * risk.volga;
        charm += shares * risk.charm, dividend_risk += shares * risk.dividend_risk;
    }
};

int main() {
    amprice::Engine engine;
    Totals book;
    for (const Expiry &expiry :
         {quoted(engine, 0.25, -0.007), quoted(engine, 0.5, -0.005), quoted(engine, 1, -0.003)}) {
        const double borrow = borrow_of(engine, expiry).value_or(0);
        const auto sigmas = volatilities_of(engine, expiry, borrow);
        std::printf("%.2f years, borrow %.2f%%\n            bid     mid     ask\n", expiry.maturity, 100 * borrow);
        for (size_t i = 0; i < expiry.lines.size(); i++) {
            const Line &line = expiry.lines[i];
            std::printf("%-4s %3.0f", line.side == Side::put ? "put" : "call", line.strike);
            // A bid of zero has no volatility, and nor has a quote below what any volatility gives.
            for (const auto &sigma : {sigmas[3 * i], sigmas[3 * i + 1], sigmas[3 * i + 2]}) {
                if (sigma) {
                    std::printf(" %6.2f%%", 100 * sigma.value());
                } else {
                    std::printf(" %7s", "-");
                }
            }
            std::putchar('\n');

            // Step 3.
            if (const auto sigma = volatility_for(expiry, sigmas, i)) {
                book.add(100 * line.position, engine.risk(stock(*sigma), option_of(expiry, line, borrow)).value());
            } else {
                std::puts("     left out of the book: no quote of this expiry has a volatility");
            }
        }
    }
    std::printf("value %.0f, delta %.1f, gamma %.1f, charm %.2f a day\n", book.value, book.delta, book.gamma,
                book.charm / 365);
    std::printf("per point of volatility: vega %.1f, vanna %.2f, volga %.2f; dividends 10%% higher: %.1f\n",
                book.vega / 100, book.vanna / 100, book.volga / 1e4, book.dividend_risk / 10);
}
