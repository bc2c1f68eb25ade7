/* Each function gives the reference value through C. The numbers are rows of tests/data unless a comment says
 * otherwise. */
#include "check.h"

static void each_model(void) {
    const struct {
        const char *name;
        am_model model;
        am_option option;
        double put, promise;
    } rows[] = {
        {"gbm", am_model_gbm(0.2), am_option_new(40, 40, 0.5833, 0.0488, 0), 1.990462877, 1e-6},
        {"cev", am_model_cev(0.6324555320336759, 1.7), am_option_new(100, 100, 1, 0.06, 0.03), 11.0397956, 1e-6},
        {"nmr", am_model_nmr(500, 5, 0.05, -0.05, 0.2, 1.5), am_option_new(20, 20, 0.0833, 0.05, 0), 1.6831247, 1e-6},
        {"merton", am_model_merton(0.15, 0.1, -0.9, 0.45), am_option_new(100, 100, 0.25, 0.05, 0), 3.2412539, 1e-6},
        {"kou", am_model_kou(0.2, 0.1, 0.04, 3.7, 1.8), am_option_new(40, 40, 0.5, 0.0488, 0), 2.1756464, 1e-6},
        {"dmr", am_model_dmr(2.5, 0.25, 4, 0.25, 0.2, 0.1), am_option_new(0.3, 0.4, 0.5, 0.0488, 0), 0.1796302, 2e-5},
    };
    for (size_t i = 0; i < COUNT(rows); i++) {
        double price;
        subject = rows[i].name;
        CHECK_OK(am_put_price(&rows[i].model, &rows[i].option, equipped(&rows[i].model, am_engine_preset(AM_ACCURATE)),
                              &price));
        CHECK_NEAR(price, rows[i].put, rows[i].promise * rows[i].option.strike);
    }
    subject = "";
}

static void each_engine(void) {
    am_model model = am_model_gbm(0.2);
    am_option option = am_option_new(40, 40, 0.5833, 0.0488, 0);
    double by_default, price;
    CHECK_OK(am_put_price(&model, &option, NULL, &by_default));
    for (uint32_t preset = AM_FAST; preset <= AM_PRECISE; preset++) {
        CHECK_OK(am_put_price(&model, &option, equipped(&model, am_engine_preset(preset)), &price));
        CHECK_NEAR(price, 1.990462877, 40 * pow(0.01, 2 + preset));
        CHECK((price == by_default) == (preset == AM_ACCURATE));
    }
    /* Table 1's Hermite column, which is given to four places. */
    CHECK_OK(am_put_price(&model, &option, equipped(&model, am_engine_paper(2, 100)), &price));
    CHECK_NEAR(price, 1.9906, 1e-4);
}

static void greeks_and_implied_volatility(void) {
    am_model model = am_model_gbm(0.2617), hints[] = {am_model_gbm(3), am_model_gbm(0), am_model_gbm(NAN)};
    am_option option = am_option_new(98.617, 102.1, 0.3394, 0.008563, 0.02548);
    am_greeks greeks;
    double sigma;
    CHECK_OK(am_call_greeks(&model, &option, NULL, &greeks));
    CHECK_NEAR(greeks.price, 4.285980676, 1e-4);
    CHECK_NEAR(greeks.delta, 0.4250977397, 5e-5);
    CHECK_NEAR(greeks.gamma, 0.0262179321, 3e-6);
    CHECK_NEAR(greeks.theta, -7.98541798, 2e-3);
    CHECK_NEAR(greeks.vega, 22.36579397, 3e-3);
    CHECK_NEAR(greeks.rho, 11.08163539, 2e-3);
    CHECK_NEAR(greeks.dividend_rho, -12.21370966, 2e-3);
    CHECK(greeks.european < greeks.price && greeks.european > 4.2);
    for (size_t i = 0; i < COUNT(hints); i++) {
        CHECK_OK(am_call_implied_vol(&hints[i], &option, NULL, 4.285980676, &sigma));
        CHECK_NEAR(sigma, 0.2617, 1e-5);
    }
    CHECK_STATUS(am_put_implied_vol(&model, &option, NULL, 1, &sigma), AM_PRICE_TOO_LOW);
    CHECK_STATUS(am_put_implied_vol(&model, &option, NULL, 200, &sigma), AM_PRICE_TOO_HIGH);
    CHECK_STATUS(am_call_implied_vol(&model, &option, NULL, 0, &sigma), AM_PRICE_AT_PAYOFF);
    CHECK_STATUS(am_call_implied_vol(&model, &option, NULL, NAN, &sigma), AM_PRICE_NOT_FINITE);
}

static void boundaries(void) {
    am_model model = am_model_gbm(0.2);
    am_option option = am_option_new(40, 40, 0.5833, 0.0488, 0);
    const double times[] = {0.29165, 0, 0.5833}, levels[] = {0.1, 0.25, 0.4};
    double found[6];
    am_region region;
    CHECK_OK(am_put_boundary(&model, &option, NULL, times, 3, found));
    CHECK_NEAR(found[0], 34.4313264, 8e-3), CHECK_NEAR(found[1], 33.2409193, 8e-3), CHECK_NEAR(found[2], 40, 1e-12);
    CHECK_OK(am_call_boundary(&model, &option, NULL, times, 1, found));
    CHECK(found[0] == INFINITY);

    /* Two boundaries, from a separate finite-difference solver. */
    model = am_model_gbm(0.13587), option = am_option_new(100, 100, 2.60745, -0.0118, -0.0289);
    CHECK_OK(am_put_region(&model, &option, NULL, &times[1], 1, &region));
    CHECK_NEAR(region.lower, 46.4427, 0.02), CHECK_NEAR(region.upper, 74.3683, 0.02);

    const double surface_times[] = {0, 0.25}, surface[] = {0.09667, 0.19923, 0.27074, 0.09689, 0.21075, 0.30331};
    model = am_model_dmr(2.5, 0.25, 4, 0.25, 0.2, 0.25), option = am_option_new(0.4, 0.4, 0.5, 0.0488, 0);
    am_engine *engine = equipped(&model, am_engine_preset(AM_ACCURATE));
    CHECK_OK(am_put_boundary_surface(&model, &option, engine, surface_times, 2, levels, 3, found));
    for (size_t i = 0; i < COUNT(surface); i++) CHECK_NEAR(found[i], surface[i], 8e-4);
}

static void chains_and_batches(void) {
    am_model models[] = {am_model_gbm(0.2), am_model_gbm(-1), am_model_gbm(0.2617), am_model_gbm(0.2)};
    am_option options[4] = {am_option_new(40, NAN, 0.5833, 0.0488, 0)};
    const double strikes[] = {35, -1, NAN, 45};
    double prices[4];
    am_status statuses[4];
    CHECK_STATUS(am_put_chain_statuses(models, options, NULL, strikes, 4, prices, statuses), AM_STRIKE_NEGATIVE);
    CHECK_NEAR(prices[0], 0.4328, 1e-4), CHECK_NEAR(prices[3], 5.2670, 1e-4);
    CHECK(isnan(prices[1]) && isnan(prices[2]) && statuses[0] == AM_OK && statuses[3] == AM_OK);
    CHECK(statuses[1] == AM_STRIKE_NEGATIVE && statuses[2] == AM_STRIKE_NOT_FINITE);
    CHECK_STATUS(am_put_chain_statuses(&models[1], options, NULL, strikes, 4, prices, statuses), AM_SIGMA_NEGATIVE);
    CHECK(statuses[0] == AM_SIGMA_NEGATIVE && statuses[3] == AM_SIGMA_NEGATIVE);

    const uint32_t sides[] = {AM_PUT, AM_PUT, AM_CALL, 2};
    options[0].strike = 40;
    options[1] = options[3] = options[0], options[2] = am_option_new(98.617, 102.1, 0.3394, 0.008563, 0.02548);
    CHECK_STATUS(am_batch(models, options, NULL, sides, 4, prices, statuses), AM_SIGMA_NEGATIVE);
    CHECK_NEAR(prices[0], 1.990462877, 4e-5), CHECK_NEAR(prices[2], 4.285980676, 1e-4);
    CHECK(isnan(prices[1]) && isnan(prices[3]) && statuses[0] == AM_OK && statuses[2] == AM_OK);
    CHECK(statuses[1] == AM_SIGMA_NEGATIVE && statuses[3] == AM_UNKNOWN_SIDE);
}

static void kept_solutions(void) {
    am_model model = am_model_gbm(0.2617);
    am_option option = am_option_new(110, 102.1, 0.3394, 0.008563, 0.02548);
    am_solved solved, copy;
    am_quote quote;
    am_region region;
    CHECK_OK(am_call_solve(&model, &option, NULL, &solved));
    copy = solved;
    model = am_model_gbm(0.2), option = am_option_new(40, 40, 0.5833, 0.0488, 0);
    CHECK_OK(am_put_solve(&model, &option, NULL, &solved));
    CHECK_OK(am_solved_region(&solved, &region));
    CHECK(region.lower == 0), CHECK_NEAR(region.upper, 33.2409193, 8e-3);

    CHECK_OK(am_solved_quote(&copy, 98.617, &quote));
    CHECK_NEAR(quote.price, 4.285980676, 1e-4), CHECK_NEAR(quote.delta, 0.4250977397, 1e-4);
    CHECK_NEAR(quote.gamma, 0.0262179321, 1e-4);
    CHECK_STATUS(am_solved_quote(&copy, 221, &quote), AM_SPOT_OUT_OF_RANGE);
    CHECK(isnan(quote.price) && isnan(quote.delta) && isnan(quote.gamma));

    /* A failed solve does not leave the old solution to be quoted. */
    CHECK_STATUS(am_put_solve(NULL, &option, NULL, &solved), AM_NULL_MODEL);
    CHECK_STATUS(am_solved_quote(&solved, 40, &quote), AM_UNKNOWN_SOLVED);
}

static void single_precision(void) {
    am_model_f32 model = am_model_cev_f32(0.63245553f, 1.7f);
    am_option_f32 option = am_option_new_f32(100, 100, 1, 0.06f, 0.03f);
    am_engine fast = am_engine_preset(AM_FAST), paper = am_engine_paper(2, 100);
    am_greeks_f32 greeks;
    float found, today = 0;
    CHECK_OK(am_put_price_f32(&model, &option, &fast, &found));
    CHECK_NEAR(found, 11.0397956, 1e-2);
    model = am_model_nmr_f32(500, 5, 0.05f, -0.05f, 0.2f, 1.5f), option = am_option_new_f32(20, 20, 0.0833f, 0.05f, 0);
    CHECK_OK(am_put_greeks_f32(&model, &option, NULL, &greeks));
    CHECK_NEAR(greeks.price, 1.6831247, 2e-3), CHECK_NEAR(greeks.european, 1.4256460, 2e-3);
    model = am_model_gbm_f32(0.2f), option = am_option_new_f32(40, 40, 0.5833f, 0.0488f, 0);
    CHECK_OK(am_put_boundary_f32(&model, &option, NULL, &today, 1, &found));
    CHECK_NEAR(found, 33.2409193, 0.08);
    CHECK_OK(am_call_boundary_f32(&model, &option, NULL, &today, 1, &found));
    CHECK(found == INFINITY);
    model = am_model_gbm_f32(0.2617f), option = am_option_new_f32(98.617f, 102.1f, 0.3394f, 0.008563f, 0.02548f);
    CHECK_OK(am_call_price_f32(&model, &option, NULL, &found));
    CHECK_NEAR(found, 4.285980676, 1e-2);
    CHECK_OK(am_call_greeks_f32(&model, &option, NULL, &greeks));
    CHECK_NEAR(greeks.delta, 0.4250977397, 1e-3);

    am_model wide = am_model_gbm(0.2);
    CHECK_STATUS(am_put_price_f32(&model, &option, &paper, &found), AM_ENGINE_NEEDS_DOUBLE);
    CHECK_STATUS(am_put_price_f32((const am_model_f32 *)&wide, &option, NULL, &found), AM_UNKNOWN_MODEL);
    CHECK(isnan(found));
}

int main(void) {
    each_model();
    each_engine();
    greeks_and_implied_volatility();
    boundaries();
    chains_and_batches();
    kept_solutions();
    single_precision();
    return verdict();
}
