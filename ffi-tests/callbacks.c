/* A user's diffusion and jump law, given as callbacks, match the rows of tests/data for the same models. */
#include "check.h"

typedef struct {
    double sigma, power;
} power_law;

static double AM_CALL_CONV carry(double spot, double rate, double dividend_yield, void *context) {
    return (void)context, (rate - dividend_yield) * spot;
}

static double AM_CALL_CONV no_drift(double spot, double rate, double dividend_yield, void *context) {
    return NAN * carry(spot, rate, dividend_yield, context);
}

static double AM_CALL_CONV volatility(double spot, void *context) {
    const power_law *law = context;
    return law->sigma * pow(spot, law->power);
}

static double AM_CALL_CONV normal_density(double log_jump, void *context) {
    const double deviation = *(const double *)context, z = log_jump / deviation;
    return exp(-z * z / 2) / (deviation * 2.5066282746310002);
}

static void priced(const char *name, am_model model, am_option option, am_status status, double expected) {
    double price;
    subject = name;
    CHECK_STATUS(am_put_price(&model, &option, equipped(&model, am_engine_preset(AM_ACCURATE)), &price), status);
    if (status == AM_OK)
        CHECK_NEAR(price, expected, 1e-6 * option.strike);
    else
        CHECK(isnan(price));
}

int main(void) {
    power_law cev = {0.6324555320336759, 0.85}, lognormal = {0.2, 1}, negative = {-0.2, 1}, broken = {NAN, 1};
    double deviation = 0.2;
    const am_option year = am_option_new(100, 100, 1, 0.06, 0.03), half = am_option_new(40, 40, 0.5, 0.0488, 0);
    const am_model gbm = am_model_gbm(0.2), own_gbm = am_model_custom(carry, volatility, &lognormal);
    const am_model built_in_cev = am_model_cev(cev.sigma, 1.7);

    priced("cev", am_model_custom(carry, volatility, &cev), year, AM_OK, 11.0397956);
    priced("cev, no jumps", am_model_with_normal_jumps(&built_in_cev, 0, -0.1, 0.2), year, AM_OK, 11.0397956);
    priced("merton", am_model_with_normal_jumps(&own_gbm, 0.25, 0, 0.2), half, AM_OK, 2.0549689);
    priced("kou", am_model_with_double_exponential_jumps(&gbm, 0.1, 0.04, 3.7, 1.8), half, AM_OK, 2.1756464);
    priced("own law", am_model_with_custom_jumps(&own_gbm, 0.25, normal_density, -1.4, 1.4, &deviation), half, AM_OK,
           2.0549689);

    priced("NaN drift", am_model_custom(no_drift, volatility, &lognormal), half, AM_DRIFT_NOT_FINITE, NAN);
    priced("NaN volatility", am_model_custom(carry, volatility, &broken), half, AM_VOLATILITY_NOT_FINITE, NAN);
    priced("negative volatility", am_model_custom(carry, volatility, &negative), half, AM_VOLATILITY_NOT_POSITIVE, NAN);
    return verdict();
}
