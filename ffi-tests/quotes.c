/* Risk, implied yield and the batches through C. The numbers are rows of tests/data unless a comment says otherwise. */
#include "check.h"

static void risk(void) {
    /* With no yield the call is European: d1 = 0.35 and d2 = 0.15. */
    const am_model model = am_model_gbm(0.2), bad = am_model_gbm(-1);
    const am_option option = am_option_new(100, 100, 1, 0.05, 0);
    const double density = exp(-0.35 * 0.35 / 2) / 2.5066282746310002;
    am_risk found;
    CHECK_OK(am_call_risk(&model, &option, NULL, &found));
    CHECK_NEAR(found.greeks.vega, 100 * density, 1e-6);
    CHECK_NEAR(found.vanna, -density * 0.15 / 0.2, 2e-3);
    CHECK_NEAR(found.volga, 100 * density * 0.35 * 0.15 / 0.2, 5e-2);
    CHECK_NEAR(found.charm, density * (0.075 - 0.25), 5e-4);
    CHECK(found.dividend_risk == 0 && isnan(found.reserved[0]));

    const am_dividend dividend = {0.5, 2, 0};
    const am_model paying = am_model_with_dividends(&model, &dividend, 1);
    CHECK_OK(am_put_risk(&paying, &option, NULL, &found));
    CHECK(found.dividend_risk > 0.5 && found.dividend_risk < 2);

    CHECK_STATUS(am_put_risk(&bad, &option, NULL, &found), AM_SIGMA_NEGATIVE);
    CHECK(isnan(found.greeks.price) && isnan(found.vanna) && isnan(found.volga) &&
          isnan(found.charm + found.dividend_risk));
    CHECK_STATUS(am_put_risk(&model, &option, NULL, NULL), AM_NULL_OUTPUT);
}

static void implied_yield(void) {
    /* With no yield the call is European, which gives its price. Neither hint is a number. */
    const am_model model = am_model_gbm(NAN);
    const am_option option = am_option_new(40, 40, 0.5833, 0.0488, NAN);
    const double deviation = 0.2 * sqrt(0.5833), d1 = 0.0488 * 0.5833 / deviation + deviation / 2;
    const double call = 20 * (erfc(-d1 / sqrt(2)) - exp(-0.0488 * 0.5833) * erfc((deviation - d1) / sqrt(2)));
    double sigma, borrow;
    CHECK_OK(am_implied_yield(&model, &option, NULL, 1.990462877, call, &sigma, &borrow));
    CHECK_NEAR(sigma, 0.2, 1e-5), CHECK_NEAR(borrow, 0, 1e-5);
    CHECK_STATUS(am_implied_yield(&model, &option, NULL, 41, call, &sigma, &borrow), AM_PRICE_TOO_HIGH);
    CHECK(isnan(sigma) && isnan(borrow));
    CHECK_STATUS(am_implied_yield(&model, &option, NULL, 2, call, &sigma, NULL), AM_NULL_OUTPUT);
    CHECK_STATUS(am_implied_yield(&model, &option, NULL, 2, call, &sigma, &sigma), AM_ARRAYS_OVERLAP);
    CHECK_STATUS(am_implied_yield(&model, NULL, NULL, 2, call, &sigma, &borrow), AM_NULL_OPTION);
}

static void batches(void) {
    const am_model low = am_model_gbm(0.2), high = am_model_gbm(0.2617);
    const am_option put = am_option_new(40, 40, 0.5833, 0.0488, 0), deep = am_option_new(40, 45, 0.5833, 0.0488, 0);
    const am_option call = am_option_new(98.617, 102.1, 0.3394, 0.008563, 0.02548);
    const am_model models[] = {low, low, low, am_model_gbm(NAN), high};
    const am_option options[] = {put, put, deep, put, call};
    const uint32_t sides[] = {AM_PUT, 2, AM_PUT, AM_PUT, AM_CALL};
    am_greeks greeks[5];
    am_status statuses[5];
    CHECK_STATUS(am_batch_greeks(models, options, NULL, sides, 5, greeks, statuses), AM_UNKNOWN_SIDE);
    CHECK(statuses[0] == AM_OK && statuses[2] == AM_OK && statuses[3] == AM_SIGMA_NOT_FINITE && statuses[4] == AM_OK);
    CHECK_NEAR(greeks[0].price, 1.990462877, 4e-5), CHECK_NEAR(greeks[2].price, 5.2670, 1e-4);
    CHECK_NEAR(greeks[4].vega, 22.36579397, 3e-3);
    CHECK(isnan(greeks[1].price) && isnan(greeks[3].dividend_rho));

    const double prices[] = {1.990462877, 2, 4.9, 1.990462877, 4.285980676};
    double sigmas[5];
    CHECK_STATUS(am_batch_implied_vol(models, options, NULL, sides, 5, prices, sigmas, statuses), AM_UNKNOWN_SIDE);
    CHECK(statuses[0] == AM_OK && statuses[2] == AM_PRICE_TOO_LOW && statuses[3] == AM_OK && statuses[4] == AM_OK);
    CHECK_NEAR(sigmas[0], 0.2, 1e-5), CHECK_NEAR(sigmas[3], 0.2, 1e-5), CHECK_NEAR(sigmas[4], 0.2617, 1e-5);
    CHECK(isnan(sigmas[1]) && isnan(sigmas[2]));
    CHECK_OK(am_batch_implied_vol(models, options, NULL, sides, 1, prices, sigmas, NULL));
    CHECK_OK(am_batch_greeks(NULL, NULL, NULL, NULL, 0, NULL, NULL));
    CHECK_STATUS(am_batch_implied_vol(models, options, NULL, sides, 5, NULL, sigmas, statuses), AM_NULL_INPUT);
    CHECK(isnan(sigmas[0]) && statuses[4] == AM_NULL_INPUT);
}

/* Two models that differ only in their dividends must not share a solve. */
static void neighbours_with_other_lists(void) {
    const am_dividend small = {0.5, 0, 0.01}, large = {0.5, 0, 0.05};
    const am_model gbm = am_model_gbm(0.2);
    const am_model models[] = {am_model_with_dividends(&gbm, &small, 1), am_model_with_dividends(&gbm, &large, 1)};
    const am_option options[] = {am_option_new(100, 100, 1, 0.05, 0), am_option_new(100, 100, 1, 0.05, 0)};
    const uint32_t sides[] = {AM_PUT, AM_PUT};
    am_greeks greeks[2];
    CHECK_OK(am_batch_greeks(models, options, NULL, sides, 2, greeks, NULL));
    CHECK(greeks[1].price > greeks[0].price + 1);
}

static void a_refusal_leaves_inputs_alone(void) {
    const am_model model = am_model_gbm(0.2);
    const am_option option = am_option_new(40, 40, 0.5, 0.05, 0);
    double numbers[] = {0.25, 0.5};
    uint32_t side = AM_CALL;
    am_status statuses[2];
    CHECK_STATUS(am_put_chain_statuses(&model, &option, NULL, numbers, 2, numbers, statuses), AM_ARRAYS_OVERLAP);
    CHECK(statuses[0] == AM_ARRAYS_OVERLAP && statuses[1] == AM_ARRAYS_OVERLAP);
    CHECK_STATUS(am_put_boundary(&model, &option, NULL, numbers, 2, numbers), AM_ARRAYS_OVERLAP);
    CHECK_STATUS(am_batch_implied_vol(&model, &option, NULL, &side, 1, numbers, numbers, NULL), AM_ARRAYS_OVERLAP);
    CHECK(numbers[0] == 0.25 && numbers[1] == 0.5);
    CHECK_STATUS(am_batch(&model, &option, NULL, &side, 1, numbers, (am_status *)&side), AM_ARRAYS_OVERLAP);
    CHECK(side == AM_CALL && isnan(numbers[0]));
}

int main(void) {
    risk();
    implied_yield();
    batches();
    neighbours_with_other_lists();
    a_refusal_leaves_inputs_alone();
    return verdict();
}
