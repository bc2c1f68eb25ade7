/* Dividends, curves and exercise windows through C: their values, their composition, and each invalid list. */
#include "check.h"

static const am_dividend CASH[] = {{0.25, 2, 0}, {0.75, 2, 0}};
static const am_pillar RATES[] = {{0.5, 0.01}, {1, 0.02}}, YIELDS[] = {{1, 0.01}}, FACTORS[] = {{0.5, 1.2}, {1, 1}};

static am_status put(am_model model, double *price) {
    const am_option option = am_option_new(100, 105, 1, 0.05, 0);
    return am_put_price(&model, &option, equipped(&model, am_engine_preset(AM_ACCURATE)), price);
}

static double priced(am_model model) {
    double price;
    CHECK_OK(put(model, &price));
    return price;
}

static double black_call(double asset, double cash, double deviation) {
    const double d1 = log(asset / cash) / deviation + deviation / 2;
    return (asset * erfc(-d1 / sqrt(2)) - cash * erfc((deviation - d1) / sqrt(2))) / 2;
}

static double european_call(am_model model) {
    const am_option option = am_option_new(100, 105, 1, 0.05, 0);
    am_greeks greeks;
    CHECK_OK(am_call_greeks(&model, &option, equipped(&model, am_engine_preset(AM_ACCURATE)), &greeks));
    return greeks.european;
}

/* Each list but cash dividends leaves the European price a closed form. */
static void values(void) {
    const am_model gbm = am_model_gbm(0.3);
    const am_dividend share = {0.5, 0, 0.03};
    const am_pillar double_volatility = {0.5, 2};
    const double cash = 105 * exp(-0.05), escrow = 2 * exp(-0.05 * 0.25) + 2 * exp(-0.05 * 0.75);
    CHECK_NEAR(european_call(am_model_with_dividends(&gbm, &share, 1)), black_call(97, cash, 0.3), 1e-4);
    CHECK_NEAR(european_call(am_model_with_escrowed_dividends(&gbm, CASH, 2)), black_call(100 - escrow, cash, 0.3),
               1e-4);
    CHECK_NEAR(european_call(am_model_with_rate_curve(&gbm, RATES, 2)), black_call(100, 105 * exp(-0.07), 0.3), 1e-4);
    CHECK_NEAR(european_call(am_model_with_yield_curve(&gbm, YIELDS, 1)), black_call(100 * exp(-0.01), cash, 0.3),
               1e-4);
    CHECK_NEAR(european_call(am_model_with_volatility_curve(&gbm, &double_volatility, 1)), black_call(100, cash, 0.6),
               1e-4);
}

/* The row of tests/data/gbm_dividends.csv with this spot, in both precisions. */
static void cash_dividends(void) {
    const am_dividend dividend = {0.0767123288, 4.32, 0};
    const am_dividend_f32 narrow = {0.0767123288f, 4.32f, 0};
    am_model model = am_model_gbm(0.8882);
    am_model_f32 single = am_model_gbm_f32(0.8882f);
    const am_option option = am_option_new(187.04, 177, 0.238356164, 0.0287, 0);
    const am_option_f32 single_option = am_option_new_f32(187.04f, 177, 0.238356164f, 0.0287f, 0);
    double price;
    float rough;
    model = am_model_with_dividends(&model, &dividend, 1), single = am_model_with_dividends_f32(&single, &narrow, 1);
    CHECK_OK(am_call_price(&model, &option, NULL, &price));
    CHECK_NEAR(price, 34.637388383, 1.9e-4);
    CHECK_OK(am_call_price_f32(&single, &single_option, NULL, &rough));
    CHECK_NEAR(rough, 34.637388383, 1.9e-2);
}

static am_model with_part(am_model model, int part) {
    switch (part) {
    case 0:
        return am_model_with_dividends(&model, CASH, 2);
    case 1:
        return am_model_with_rate_curve(&model, RATES, 2);
    case 2:
        return am_model_with_yield_curve(&model, YIELDS, 1);
    case 3:
        return am_model_with_volatility_curve(&model, FACTORS, 2);
    default:
        return am_model_with_normal_jumps(&model, 0.5, -0.1, 0.15);
    }
}

static void composition(void) {
    const am_model gbm = am_model_gbm(0.3), paying = with_part(gbm, 0);
    am_model merton = am_model_merton(0.3, 0.5, -0.1, 0.15);
    for (int part = 0; part < 4; part++) merton = with_part(merton, part);
    const double whole = priced(merton);
    for (int first = 0; first < 5; first++) {
        am_model model = gbm;
        for (int step = 0; step < 5; step++) model = with_part(model, (first + (1 + first % 4) * step) % 5);
        CHECK(priced(model) == whole);
    }
    CHECK(priced(paying) > priced(gbm) + 1);
    CHECK(priced(am_model_with_dividends(&paying, NULL, 0)) == priced(paying));
    CHECK(priced(am_model_with_rate_curve(&gbm, RATES, 0)) == priced(gbm));
    CHECK(priced(am_model_with_dividends(&paying, CASH, 1)) == priced(am_model_with_dividends(&gbm, CASH, 1)));
}

static void refused(am_model model, am_status expected) {
    double price = 0;
    CHECK_STATUS(put(model, &price), expected);
    CHECK(isnan(price));
}

static void bad_dividends(void) {
    const am_model gbm = am_model_gbm(0.3);
    const struct {
        am_dividend second;
        am_status status;
    } rows[] = {
        {{0.5, NAN, 0}, AM_DIVIDEND_NOT_FINITE},
        {{46000, 1, 0}, AM_DIVIDEND_TIME_TOO_LATE},
        {{0.1, 1, 0}, AM_DIVIDENDS_OUT_OF_ORDER},
        {{0.5, -1, 0}, AM_DIVIDEND_CASH_NEGATIVE},
        {{0.5, 0, 1.5}, AM_DIVIDEND_PROPORTION_OUT_OF_RANGE},
    };
    for (size_t i = 0; i < COUNT(rows); i++) {
        const am_dividend list[] = {CASH[0], rows[i].second};
        refused(am_model_with_dividends(&gbm, list, 2), rows[i].status);
    }
    const am_dividend share = {0.5, 0, 0.1}, everything = {0.5, 110, 0};
    refused(am_model_with_escrowed_dividends(&gbm, &share, 1), AM_ESCROWED_PROPORTION);
    refused(am_model_with_escrowed_dividends(&gbm, &everything, 1), AM_ESCROW_EXCEEDS_SPOT);
    refused(am_model_with_dividends(&gbm, NULL, 1), AM_NULL_INPUT);
    refused(am_model_with_dividends(&gbm, CASH, (size_t)-1), AM_TOO_MANY_DIVIDENDS);
    refused(am_model_with_dividends(NULL, CASH, 2), AM_NULL_MODEL);
}

/* The three curves' statuses are numbered alike. */
static void bad_curves(void) {
    const am_model gbm = am_model_gbm(0.3);
    const am_pillar lists[][2] = {
        {{0.5, 1}, {1, NAN}}, {{0.5, 1}, {46000, 1}}, {{0.5, 1}, {0.5, 1}}, {{0.5, 1}, {1, -101}}};
    for (int i = 0; i < 4; i++) {
        refused(am_model_with_rate_curve(&gbm, lists[i], 2), AM_RATE_CURVE_NOT_FINITE + i);
        refused(am_model_with_yield_curve(&gbm, lists[i], 2), AM_YIELD_CURVE_NOT_FINITE + i);
        refused(am_model_with_volatility_curve(&gbm, lists[i], 2), AM_VOLATILITY_CURVE_NOT_FINITE + i);
    }
    const am_pillar falling[] = {{0.3, 2}, {0.6, 1}};
    refused(am_model_with_volatility_curve(&gbm, falling, 2), AM_VARIANCE_FALLS);
    refused(am_model_with_rate_curve(&gbm, RATES, 10001), AM_RATE_CURVE_TOO_LONG);
    refused(am_model_with_yield_curve(&gbm, RATES, 10001), AM_YIELD_CURVE_TOO_LONG);
    refused(am_model_with_volatility_curve(&gbm, RATES, 10001), AM_VOLATILITY_CURVE_TOO_LONG);
}

static void lists_that_do_not_fit(void) {
    const am_model gbm = am_model_gbm(0.3), cev = am_model_cev(3, 1), nmr = am_model_nmr(500, 5, 0.05, -0.05, 0.2, 1.5);
    const am_model paying = with_part(gbm, 0);
    const am_option option = am_option_new(100, 105, 1, 0.05, 0);
    am_engine paper = am_engine_paper(2, 20);
    double price;
    refused(am_model_with_escrowed_dividends(&cev, CASH, 2), AM_ESCROW_NEEDS_GBM);
    refused(with_part(am_model_with_escrowed_dividends(&gbm, CASH, 2), 4), AM_ESCROW_NEEDS_GBM);
    refused(with_part(nmr, 0), AM_DIVIDENDS_NOT_ALLOWED);
    refused(with_part(nmr, 2), AM_YIELD_CURVE_NOT_ALLOWED);
    refused(with_part(am_model_heston(0.04, 2, 0.04, 0.5, -0.7), 3), AM_VOLATILITY_CURVE_NOT_ALLOWED);
    refused(with_part(with_part(with_part(gbm, 4), 0), 4), AM_JUMPS_NOT_ALLOWED);
    CHECK_STATUS(am_put_price(&paying, &option, &paper, &price), AM_PAPER_TAKES_NO_SCHEDULE);
}

static void exercise_windows(void) {
    const am_window whole = {-1, INFINITY}, dates[] = {{0.25, 0.25}, {0.5, 0.75}}, overlapping[] = {{0, 0.5}, {0.4, 1}};
    const am_window not_a_number = {0, NAN}, date = {46000, 46000};
    const am_model gbm = am_model_gbm(0.3), european = am_model_with_exercise_windows(&gbm, NULL, 0);
    const am_model some = am_model_with_exercise_windows(&european, dates, 2), paying = with_part(gbm, 0);
    const double cash = 105 * exp(-0.05);
    CHECK_NEAR(priced(european), black_call(100, cash, 0.3) - 100 + cash, 1e-8);
    CHECK(priced(european) + 0.1 < priced(some) && priced(some) + 0.01 < priced(gbm));
    CHECK(priced(am_model_with_exercise_windows(&some, &whole, 1)) == priced(gbm));
    CHECK(priced(with_part(some, 0)) == priced(am_model_with_exercise_windows(&paying, dates, 2)));
    CHECK(priced(am_model_with_dividends(&european, NULL, 0)) == priced(european));
    refused(am_model_with_exercise_windows(&gbm, overlapping, 2), AM_WINDOWS_OUT_OF_ORDER);
    refused(am_model_with_exercise_windows(&gbm, &not_a_number, 1), AM_WINDOW_NOT_A_NUMBER);
    refused(am_model_with_exercise_windows(&gbm, &date, 1), AM_WINDOW_TIME_TOO_LATE);
    refused(am_model_with_exercise_windows(&gbm, dates, SIZE_MAX), AM_TOO_MANY_WINDOWS);
    refused(am_model_with_exercise_windows(&gbm, NULL, 1), AM_NULL_INPUT);
}

/* Rows share solves if their lists are equal, wherever those lie. One row's differs in a single number. */
static void batch_of_equal_lists(void) {
    enum { ROWS = 24 };
    const am_model merton = am_model_merton(0.2, 0.5, -0.1, 0.1);
    am_dividend lists[ROWS];
    am_model own[ROWS], shared[ROWS];
    am_option options[ROWS];
    uint32_t sides[ROWS];
    double found[ROWS], right[ROWS];
    for (int i = 0; i < ROWS; i++) {
        lists[i].time = 0.25, lists[i].cash = i == 5 ? 3 : 1, lists[i].proportion = 0;
        own[i] = am_model_with_dividends(&merton, &lists[i], 1);
        shared[i] = am_model_with_dividends(&merton, &lists[i == 5 ? 5 : 0], 1);
        options[i] = am_option_new(100, 100 + i, 1, 0.05, 0), sides[i] = AM_PUT;
    }
    CHECK_OK(am_batch(own, options, equipped(own, am_engine_preset(AM_ACCURATE)), sides, ROWS, found, NULL));
    CHECK_OK(am_batch(shared, options, equipped(own, am_engine_preset(AM_ACCURATE)), sides, ROWS, right, NULL));
    CHECK(memcmp(found, right, sizeof found) == 0 && found[5] == priced(own[5]));
}

int main(void) {
    values();
    cash_dividends();
    composition();
    bad_dividends();
    bad_curves();
    lists_that_do_not_fit();
    exercise_windows();
    batch_of_equal_lists();
    return verdict();
}
