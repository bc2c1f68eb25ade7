// From a quoted chain to each expiry's forward and borrow cost, a volatility at any strike, and a book's risk.
// The stock and its quotes are made up. docs/quotes.md walks through it.
#include <amprice.hpp>

#include <cmath>
#include <cstdio>

using amprice::Model;
using amprice::Option;
using amprice::Side;

constexpr double SPOT = 100;

// The dividends and the rate curve serve every expiry, so the options' own rate is 0.
static Model stock(double sigma) {
    static const std::vector<amprice::Dividend> dividends = {
        {0.15, 0.6, 0}, {0.4, 0.6, 0}, {0.65, 0.6, 0}, {0.9, 0.65, 0}};
    return Model::gbm(sigma).with_dividends(dividends).with_rate_curve({{0.25, 0.043}, {1, 0.039}});
}

static Option option_of(Side side, double strike, double maturity, double borrow) {
    return {am_option_new(SPOT, strike, maturity, 0, borrow), side};
}

struct Chain {
    std::vector<Option> options;
    std::vector<double> bids, asks;
};

// Stands in for a feed: prices under a skew and a borrow cost, with a spread, in whole cents. Two lines are bad.
static Chain quoted(amprice::Engine &engine) {
    Chain chain;
    for (const auto &[maturity, borrow] : {std::pair(0.25, 0.02), std::pair(0.5, 0.015), std::pair(1.0, 0.01)}) {
        for (double strike = 70; strike <= 130; strike += 5) {
            for (const Side side : {Side::put, Side::call}) {
                const double sigma = 0.28 - 0.15 * std::log(strike / SPOT);
                const double price = engine.price(stock(sigma), option_of(side, strike, maturity, borrow)).value();
                chain.options.push_back(option_of(side, strike, maturity, 0));
                chain.bids.push_back(std::floor(99 * price) / 100), chain.asks.push_back(std::ceil(101 * price) / 100);
            }
        }
    }
    chain.asks[4] = NAN, chain.bids[34] *= 1.5, chain.asks[34] *= 1.5;
    return chain;
}

struct Position {
    Side side;
    // Each contract is on 100 shares.
    double strike, maturity, contracts;
};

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
    const Chain chain = quoted(engine);

    // Step 1. The fit cleans the chain, and finds each expiry's borrow cost and smile.
    const amprice::Surface surface = engine.fit_surface(stock(0), chain.options, chain.bids, chain.asks).value();

    // Step 2. It has a volatility at any strike and maturity.
    std::printf("years forward borrow used inside dropped      80     100     120\n");
    for (const amprice::Expiry &expiry : surface.expiries()) {
        const unsigned dropped = expiry.blank + expiry.crossed + expiry.out_of_bounds + expiry.repeated + expiry.stale;
        std::printf("%5.2f %7.2f %5.2f%% %4u %6u %7u", expiry.maturity, expiry.forward, 100 * expiry.dividend_yield,
                    unsigned{expiry.used}, unsigned{expiry.inside}, dropped);
        for (const double strike : {80, 100, 120})
            std::printf(" %6.2f%%", 100 * surface.vol(strike, expiry.maturity).value());
        std::putchar('\n');
    }

    // Step 3. The volatility and the borrow cost give the risk of any option, quoted or not.
    const Position positions[] = {{Side::put, 92.5, 0.25, 4}, {Side::put, 100, 0.75, -10}, {Side::call, 140, 1, 6}};
    Totals book;
    for (const auto &[side, strike, maturity, contracts] : positions) {
        const Option option = option_of(side, strike, maturity, surface.dividend_yield(maturity).value());
        book.add(100 * contracts, engine.risk(stock(surface.vol(strike, maturity).value()), option).value());
    }
    std::printf("value %.0f, delta %.1f, gamma %.1f, charm %.2f a day\n", book.value, book.delta, book.gamma,
                book.charm / 365);
    std::printf("per point of volatility: vega %.1f, vanna %.2f, volga %.2f; dividends 10%% higher: %.1f\n",
                book.vega / 100, book.vanna / 100, book.volga / 1e4, book.dividend_risk / 10);
}
