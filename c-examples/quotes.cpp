// From a quoted chain to each expiry's borrow cost, the volatilities of bid, mid and ask, and a book's risk.
// The stock and its quotes are made up. docs/quotes.md walks through it.
#include <amprice.hpp>

#include <algorithm>
#include <cmath>
#include <cstdio>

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

// Stands in for a feed: prices under a skew and a borrow cost, with a spread, in whole cents.
static Expiry quoted(amprice::Engine &engine, double maturity, double borrow) {
    Expiry expiry{maturity, {}};
    for (const Side side : {Side::put, Side::call}) {
        for (const double strike : {80.0, 90.0, 100.0, 110.0, 120.0}) {
            const double sigma = 0.28 - 0.15 * std::log(strike / SPOT);
            Line line{side, strike, 0, 0, strike == 100 ? -10.0 : 4.0};
            const double price = engine.price(stock(sigma), option_of(expiry, line, borrow)).value();
            line.bid = std::floor(99 * price) / 100, line.ask = std::ceil(101 * price) / 100;
            expiry.lines.push_back(line);
        }
    }
    return expiry;
}

static const Line &nearest_the_money(const Expiry &expiry, Side side) {
    const auto distance = [&](const Line &line) {
        return line.side == side ? std::fabs(line.strike - SPOT) : INFINITY;
    };
    return *std::min_element(expiry.lines.begin(), expiry.lines.end(),
                             [&](const Line &left, const Line &right) { return distance(left) < distance(right); });
}

// Step 1. The pair at the money has the most time value, and so fixes the borrow cost best.
static double borrow_of(amprice::Engine &engine, const Expiry &expiry) {
    const Line &put = nearest_the_money(expiry, Side::put), &call = nearest_the_money(expiry, Side::call);
    return engine.implied_yield(stock(0), option_of(expiry, put, 0), put.mid(), call.mid()).value().dividend_yield;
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
    for (const Expiry &expiry : {quoted(engine, 0.25, 0.02), quoted(engine, 0.5, 0.015), quoted(engine, 1, 0.01)}) {
        const double borrow = borrow_of(engine, expiry);
        const auto sigmas = volatilities_of(engine, expiry, borrow);
        std::printf("%.2f years, borrow %.2f%%\n            bid     mid     ask\n", expiry.maturity, 100 * borrow);
        for (size_t i = 0; i < expiry.lines.size(); i++) {
            const Line &line = expiry.lines[i];
            std::printf("%-4s %3.0f", line.side == Side::put ? "put" : "call", line.strike);
            // A bid deep in the money often lies below what any volatility gives.
            for (const auto &sigma : {sigmas[3 * i], sigmas[3 * i + 1], sigmas[3 * i + 2]}) {
                if (sigma) {
                    std::printf(" %6.2f%%", 100 * sigma.value());
                } else {
                    std::printf(" %7s", "-");
                }
            }
            std::putchar('\n');

            // Step 3. Each line's risk at the volatility of its mid, or else of its ask.
            const double sigma = sigmas[3 * i + 1] ? sigmas[3 * i + 1].value() : sigmas[3 * i + 2].value();
            book.add(100 * line.position, engine.risk(stock(sigma), option_of(expiry, line, borrow)).value());
        }
    }
    std::printf("value %.0f, delta %.1f, gamma %.1f, charm %.2f a day\n", book.value, book.delta, book.gamma,
                book.charm / 365);
    std::printf("per point of volatility: vega %.1f, vanna %.2f, volga %.2f; dividends 10%% higher: %.1f\n",
                book.vega / 100, book.vanna / 100, book.volga / 1e4, book.dividend_risk / 10);
}
