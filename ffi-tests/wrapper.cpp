// amprice.hpp, built with and without exceptions. The numbers are rows of tests/data.
#include "check.h"

#include <amprice.hpp>

using namespace amprice;

struct Lognormal {
    double sigma;
    double drift(double spot, double rate, double dividend_yield) const { return (rate - dividend_yield) * spot; }
    double volatility(double spot) const { return sigma * spot; }
};

struct NormalLaw {
    double density(double log_jump) const { return exp(-12.5 * log_jump * log_jump) / 0.50132565492620005; }
};

static void results() {
    const Result<double> bad = Engine().price(Model::gbm(-1), Option::put(40, 40, 1, 0));
    CHECK(!bad && bad.status() == AM_SIGMA_NEGATIVE && strcmp(bad.message(), "sigma is negative") == 0);
    CHECK(isnan(bad.best()) && bad.value_or(7) == 7);
    const Result<double> rough(AM_INACCURATE, 3);
    CHECK(!rough && rough.best() == 3 && rough.value_or(7) == 7);
#ifdef __cpp_exceptions
    am_status thrown = AM_OK;
    try {
        rough.value();
    } catch (const Error &error) {
        thrown = error.status;
    }
    CHECK_STATUS(thrown, AM_INACCURATE);
#endif
}

static void questions() {
    Engine engine;
    const Model model = Model::gbm(0.2);
    const Option put = Option::put(40, 40, 0.5833, 0.0488);
    const Option call = Option::call(98.617, 102.1, 0.3394, 0.008563, 0.02548);
    CHECK_NEAR(Engine(Preset::precise).price(model, put).value(), 1.990462877, 4e-7);
    CHECK_NEAR(Engine::paper(2, 100).price(model, put).value(), 1.9906, 1e-4);
    CHECK_NEAR(engine.greeks(Model::gbm(0.2617), call).value().delta, 0.4250977397, 5e-5);
    CHECK_NEAR(engine.implied_vol(model, call, 4.285980676).value(), 0.2617, 1e-5);
    CHECK_NEAR(engine.boundary(model, put, {0, 0.29165}).value().at(1), 34.4313264, 8e-3);
    CHECK_NEAR(engine.region(model, put, {0}).value().at(0).upper, 33.2409193, 8e-3);

    const Solved solved = engine.solve(model, put).value();
    CHECK_NEAR(solved.quote(40).value().price, 1.990462877, 4e-5);
    CHECK_NEAR(solved.region().value().upper, 33.2409193, 8e-3);

    const std::vector<Result<double>> chain = engine.chain(model, put, {-1, 40});
    CHECK_STATUS(chain.at(0).status(), AM_STRIKE_NEGATIVE);
    CHECK_NEAR(chain.at(1).value(), 1.990462877, 4e-5);
}

static void models() {
    Engine engine(Preset::fast);
    const Lognormal lognormal{0.2};
    const NormalLaw law;
    const Option put = Option::put(40, 40, 0.5, 0.0488);
    for (const Model &model :
         {Model::merton(0.2, 0.25, 0, 0.2), Model::custom(lognormal).with_normal_jumps(0.25, 0, 0.2),
          Model::cev(0.2, 2).with_custom_jumps(0.25, law, -1.4, 1.4)})
        CHECK_NEAR(engine.price(model, put).value(), 2.0549689, 4e-3);
    for (const Model &model :
         {Model::kou(0.2, 0.1, 0.04, 3.7, 1.8), Model::gbm(0.2).with_double_exponential_jumps(0.1, 0.04, 3.7, 1.8)})
        CHECK_NEAR(engine.price(model, put).value(), 2.1756464, 4e-3);
    const Model nmr = Model::nmr(500, 5, 0.05, -0.05, 0.2, 1.5);
    CHECK_NEAR(engine.price(nmr, Option::put(20, 20, 0.0833, 0.05)).value(), 1.6831247, 2e-3);
}

// Valgrind sees it if the copy uses the workspace that was freed with the original.
static void a_copied_engine_has_its_own_workspace() {
    const Model model = Model::dmr(2.5, 0.25, 4, 0.25, 0.2, 0.1);
    const Option put = Option::put(0.3, 0.4, 0.5, 0.0488);
    Engine copy;
    {
        Engine original(Preset::fast);
        CHECK_NEAR(original.price(model, put).value(), 0.1796302, 8e-5);
        copy = original;
    }
    CHECK_NEAR(copy.boundary_surface(model, put, {0, 0.25}, {0.1, 0.25}).value().at(3), 0.21075, 4e-3);
}

static void an_invalid_side_is_refused() {
    Engine engine;
    const Model model = Model::gbm(0.2);
    Option option = Option::put(40, 40, 0.5, 0.05);
    option.side = static_cast<Side>(2);
    const Result<Greeks> greeks = engine.greeks(model, option);
    CHECK(greeks.status() == AM_UNKNOWN_SIDE && isnan(greeks.best().delta));
    CHECK(isnan(engine.boundary(model, option, {0}).best().at(0)));
    CHECK_STATUS(engine.solve(model, option).status(), AM_UNKNOWN_SIDE);
    CHECK_STATUS(engine.chain(model, option, {40}).at(0).status(), AM_UNKNOWN_SIDE);
    CHECK_STATUS(engine.batch({model}, {option}).at(0).status(), AM_UNKNOWN_SIDE);
}

// Valgrind sees it if a model reads a list that was freed.
static void a_model_owns_its_lists() {
    const Option call = Option::call(187.04, 177, 0.238356164, 0);
    Model model = Model::gbm(1);
    {
        std::vector<Dividend> dividends = {{0.0767123288, 4.32, 0}};
        const Model original =
            model.with_escrowed_dividends({{0.1, 9, 0}}).with_dividends(dividends).with_dividends({});
        model = original.with_rate_curve({{1, 0.0287}}).with_yield_curve({{1, 0}}).with_volatility_curve({{1, 0.8882}});
        dividends[0].cash = 0;
    }
    CHECK_NEAR(Engine().price(model, call).value(), 34.637388383, 1.9e-4);
    model = model.with_exercise_windows({{0, 0.01}}).with_exercise_windows({{-1, 100}});
    CHECK_NEAR(Engine().price(model, call).value(), 34.637388383, 1.9e-4);
    CHECK_NEAR(Engine().price(model.with_exercise_windows({}), call).value(),
               Engine().greeks(model, call).value().european, 3.8e-4);
    model = model.with_normal_jumps(0, 0, 0.1);
    CHECK_NEAR(Engine().price(model, call).value(), 34.637388383, 1.9e-4);
    model = model.with_exercise_windows({{0, 0.01}}).with_exercise_windows({{-1, 100}});
    CHECK_NEAR(Engine().price(model, call).value(), 34.637388383, 1.9e-4);
    CHECK_NEAR(Engine().price(model.with_exercise_windows({}), call).value(),
               Engine().greeks(model, call).value().european, 3.8e-4);
}

static void quotes_and_risk() {
    Engine engine;
    const Model model = Model::gbm(0.2), merton = Model::merton(0.2, 0.25, 0, 0.2);
    const Option put = Option::put(40, 40, 0.5833, 0.0488), shorter = Option::put(40, 40, 0.5, 0.0488);
    const Option call = Option::call(98.617, 102.1, 0.3394, 0.008563, 0.02548);
    CHECK_NEAR(engine.batch({model, merton}, {put, shorter}).at(1).value(), 2.0549689, 4e-5);
    CHECK_NEAR(engine.batch_greeks({Model::gbm(0.2617)}, {put, call}).at(1).value().delta, 0.4250977397, 5e-5);
    const std::vector<Result<double>> sigmas = engine.batch_implied_vol({model}, {put, call}, {50, 4.285980676});
    CHECK_STATUS(sigmas.at(0).status(), AM_PRICE_TOO_HIGH);
    CHECK_NEAR(sigmas.at(1).value(), 0.2617, 1e-5);
    for (const auto &unfit : {engine.batch({}, {put}), engine.batch_implied_vol({model}, {put}, {})})
        CHECK(unfit.at(0).status() == AM_LENGTH_MISMATCH && isnan(unfit.at(0).best()));
    CHECK(engine.batch({}, {}).empty());

    // Black and Scholes's vanna at d1 = 0.35 and d2 = 0.15.
    CHECK_NEAR(engine.risk(model, Option::call(100, 100, 1, 0.05)).value().vanna, -0.28143, 2e-3);
    const double put_price = engine.price(Model::gbm(0.2617), {call, Side::put}).value();
    const ImpliedYield implied = engine.implied_yield(model, call, put_price, 4.285980676).value();
    CHECK_NEAR(implied.sigma, 0.2617, 1e-5), CHECK_NEAR(implied.dividend_yield, 0.02548, 2e-5);
}

// With a constant variance they are Black-Scholes and Merton.
static void heston_and_bates() {
    const Model heston = Model::heston(0.04, 2, 0.04, 0, 0);
    CHECK_NEAR(Engine().price(heston, Option::put(40, 40, 0.5833, 0.0488)).value(), 1.990462877, 8e-4);
    CHECK_NEAR(Engine().price(heston.with_normal_jumps(0.25, 0, 0.2), Option::put(40, 40, 0.5, 0.0488)).value(),
               2.0549689, 8e-4);
}

// The quotes are made up, under a flat volatility of 30% and a borrow cost of 2%.
static void fits() {
    Engine engine;
    const auto stock = [](double sigma) { return Model::gbm(sigma).with_dividends({{0.2, 1, 0}}); };
    std::vector<Option> options;
    std::vector<double> prices, bids, asks;
    for (const double strike : {90, 100, 110}) {
        for (const Side side : {Side::put, Side::call}) {
            options.push_back({am_option_new(100, strike, 0.5, 0.04, 0.02), side});
            prices.push_back(engine.price(stock(0.3), options.back()).value());
            bids.push_back(prices.back() - 0.02), asks.push_back(prices.back() + 0.02);
        }
    }
    const Surface surface = engine.fit_surface(stock(0), options, bids, asks).value();
    CHECK_NEAR(surface.vol(95, 0.5).value(), 0.3, 5e-4);
    CHECK_NEAR(surface.dividend_yield(0.5).value(), 0.02, 2e-4);
    CHECK(surface.expiries().size() == 1 && surface.expiries()[0].forward == surface.forward(0.5).value());
    const Result<Surface> unfit = engine.fit_surface(stock(0), options, bids, {});
    CHECK(unfit.status() == AM_LENGTH_MISMATCH && !unfit.best().vol(95, 0.5) && unfit.best().expiries().empty());

    // The fitted model keeps the dividends of a start that has gone.
    const Fit fit = engine.calibrate(stock(0.1), options, prices).value();
    CHECK(fit.is_converged && fit.parameters.size() == 1 && fit.residuals.size() == 6 && fit.on_bound == 0);
    CHECK_NEAR(fit.parameters[0], 0.3, 1e-5);
    CHECK_NEAR(engine.price(fit.model, options[0]).value(), prices[0], 1e-4);
    CHECK(engine.calibrate(stock(0.1), options, prices, asks, 1).value().parameters[0] == 0.1);
    CHECK_STATUS(engine.calibrate(stock(0.1), options, prices, {}, 0, [] { return true; }).status(), AM_STOPPED);
    const Result<Fit> refused = engine.calibrate(stock(0.1), options, prices, {1, 1});
    CHECK(refused.status() == AM_LENGTH_MISMATCH && isnan(refused.best().rmse) && isnan(refused.best().residuals[5]));
}

int main() {
    fits();
    an_invalid_side_is_refused();
    a_model_owns_its_lists();
    quotes_and_risk();
    heston_and_bates();
    results();
    questions();
    models();
    a_copied_engine_has_its_own_workspace();
    return verdict();
}
