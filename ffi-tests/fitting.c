/* Surfaces and calibrations through C. The quotes are made up: prices under a known model. */
#include "check.h"

enum { STRIKES = 9, N = 2 * 2 * STRIKES };

static const am_dividend dividends[] = {{0.1, 0.5, 0}, {0.35, 0.5, 0}};
static am_option options[N];
static uint32_t sides[N];
static double prices[N];
static am_surface surface, copy;

static void quote(const am_model *model, double spot, double dividend_yield) {
    for (int i = 0; i < N; i++) {
        const double strike = spot * (0.88 + 0.03 * (i / 2 % STRIKES));
        options[i] = am_option_new(spot, strike, i < N / 2 ? 0.25 : 0.5, 0.04, dividend_yield), sides[i] = i % 2;
        am_engine *engine = equipped(model, am_engine_preset(AM_FAST));
        CHECK_OK((sides[i] == AM_PUT ? am_put_price : am_call_price)(model, &options[i], engine, &prices[i]));
    }
}

/* Exactly this many bytes, misaligned and uninitialised. The next call frees them. */
static am_engine *lent(am_engine method, size_t size) {
    static am_engine engine;
    static char *bytes;
    free(bytes), bytes = (char *)malloc(size + 1), engine = method;
    CHECK_OK(am_engine_set_workspace(&engine, bytes + 1, size));
    return &engine;
}

static void surfaces(void) {
    const am_model gbm = am_model_gbm(0.3), unknown = am_model_gbm(NAN), cev = am_model_cev(3, 1);
    const am_model truth = am_model_with_dividends(&gbm, dividends, 2);
    const am_model model = am_model_with_dividends(&unknown, dividends, 2);
    double bids[N], asks[N], found;
    quote(&truth, 100, 0.02);
    for (int i = 0; i < N; i++) bids[i] = prices[i] - 0.02, asks[i] = prices[i] + 0.02, options[i].dividend_yield = 0;
    asks[0] = NAN, bids[2] = 9, sides[N - 1] = 2;
    const size_t size = am_surface_workspace_size(NULL, N);
    am_engine *engine = lent(am_engine_preset(AM_ACCURATE), size);
    CHECK_OK(am_fit_surface(&model, options, engine, sides, N, bids, asks, &surface));
    copy = surface;

    CHECK_OK(am_surface_vol(&copy, 97, 0.4, &found));
    CHECK_NEAR(found, 0.3, 5e-4);
    CHECK_OK(am_surface_dividend_yield(&copy, 0.4, &found));
    CHECK_NEAR(found, 0.02, 2e-4);
    CHECK_OK(am_surface_forward(&copy, 0.2, &found));
    CHECK_NEAR(found, 100 * exp(0.004) - 0.5 * exp(0.002), 5e-3);
    am_expiry first;
    CHECK(am_surface_expiry_count(&copy) == 2);
    CHECK_OK(am_surface_expiry(&copy, 0, &first));
    CHECK(first.maturity == 0.25 && first.is_yield_implied && first.used == STRIKES && first.inside == STRIKES);
    CHECK(first.blank == 1 && first.crossed == 1 && first.redundant == STRIKES - 2 && isnan(first.reserved[0]));
    CHECK(first.out_of_bounds + first.repeated + first.stale == 0);
    CHECK_NEAR(first.forward, 100 * exp(0.005) - 0.5 * exp(0.003), 5e-3);
    CHECK_NEAR(first.dividend_yield, 0.02, 2e-4);

    CHECK_STATUS(am_surface_expiry(&copy, 2, &first), AM_NO_SUCH_EXPIRY);
    CHECK(isnan(first.forward) && first.used == 0);
    CHECK_STATUS(am_surface_vol(&copy, -1, 1, &found), AM_STRIKE_NEGATIVE);
    CHECK(isnan(found));
    CHECK_STATUS(am_surface_vol(&copy, 100, 1, NULL), AM_NULL_OUTPUT);
    CHECK_STATUS(am_surface_forward(NULL, 1, &found), AM_NULL_SURFACE);
    CHECK_STATUS(am_fit_surface(&model, options, engine, sides, N, bids, asks, NULL), AM_NULL_OUTPUT);
    CHECK_STATUS(am_fit_surface(NULL, options, engine, sides, N, bids, asks, &surface), AM_NULL_MODEL);
    CHECK_STATUS(am_fit_surface(&cev, options, engine, sides, N, bids, asks, &surface), AM_SURFACE_NEEDS_GBM);
    CHECK_STATUS(am_fit_surface(&model, options, engine, sides, N, bids, NULL, &surface), AM_NULL_INPUT);
    CHECK_STATUS(am_fit_surface(&model, NULL, engine, NULL, 0, NULL, NULL, &surface), AM_NO_USABLE_QUOTES);
    CHECK_STATUS(am_fit_surface(&model, options, engine, sides, N, (double *)&copy, asks, &copy), AM_ARRAYS_OVERLAP);
    engine = lent(am_engine_paper(2, 20), size);
    CHECK_STATUS(am_fit_surface(&model, options, engine, sides, N, bids, asks, &surface), AM_PAPER_TAKES_NO_FIT);
    engine = lent(am_engine_preset(AM_ACCURATE), size - 1);
    CHECK_STATUS(am_fit_surface(&model, options, engine, sides, N, bids, asks, &surface), AM_FIT_WORKSPACE_TOO_SMALL);
    CHECK_STATUS(am_surface_dividend_yield(&surface, 1, &found), AM_UNKNOWN_SURFACE);
    CHECK(am_surface_expiry_count(&surface) == 0 && am_surface_expiry_count(&copy) == 2);
}

static am_engine *for_calibration(const am_model *start, size_t n) {
    const am_engine method = am_engine_preset(AM_FAST);
    return lent(method, am_calibration_workspace_size(start, &method, n));
}

/* With every parameter held, the fit lists them, and its model is the start. */
static void check_order(const char *name, am_model model, double spot, size_t count, const double *expected) {
    const am_option option = am_option_new(spot, spot, 0.25, 0.04, 0);
    const uint32_t side = AM_PUT;
    double price, again;
    am_fit fit;
    subject = name;
    am_engine *engine = for_calibration(&model, 1);
    CHECK_OK(am_put_price(&model, &option, engine, &price));
    CHECK_OK(am_calibrate(&model, &option, engine, &side, 1, &price, NULL, (1u << count) - 1, NULL, NULL, &fit, NULL));
    CHECK(memcmp(fit.parameters, expected, count * sizeof(double)) == 0 && isnan(fit.parameters[count]));
    CHECK_OK(am_put_price(&fit.model, &option, engine, &again));
    CHECK(fit.parameter_count == count && again == price && fit.rmse <= 2e-4 * spot);
    subject = "";
}

#define CHECK_ORDER(constructor, spot, ...)                                                                            \
    do {                                                                                                               \
        const double values[] = {__VA_ARGS__};                                                                         \
        check_order(#constructor, constructor(__VA_ARGS__), spot, COUNT(values), values);                              \
    } while (0)

static am_model bates(double v0, double kappa, double theta, double xi, double rho, double lambda, double mu_j,
                      double sigma_j) {
    const am_model heston = am_model_heston(v0, kappa, theta, xi, rho);
    return am_model_with_normal_jumps(&heston, lambda, mu_j, sigma_j);
}

static am_model jumping_cev(double sigma, double alpha, double lambda, double p, double eta_up, double eta_down) {
    const am_model cev = am_model_cev(sigma, alpha), paying = am_model_with_dividends(&cev, dividends, 2);
    return am_model_with_double_exponential_jumps(&paying, lambda, p, eta_up, eta_down);
}

static void every_constructor_has_its_parameters(void) {
    CHECK_ORDER(am_model_gbm, 40, 0.2);
    CHECK_ORDER(am_model_cev, 40, 1.2, 1);
    CHECK_ORDER(am_model_nmr, 20, 500, 5, 0.05, -0.05, 0.2, 1.5);
    CHECK_ORDER(am_model_dmr, 0.2, 2.5, 0.25, 4, 0.3, 0.2, 0.1);
    CHECK_ORDER(am_model_merton, 40, 0.2, 0.5, -0.1, 0.15);
    CHECK_ORDER(am_model_kou, 40, 0.2, 1, 0.3, 12, 8);
    CHECK_ORDER(bates, 40, 0.04, 2, 0.05, 0.5, -0.6, 0.3, -0.1, 0.15);
    CHECK_ORDER(jumping_cev, 40, 1.2, 1, 0.5, 0.3, 12, 8);
}

static int32_t AM_CALL_CONV count_down(void *left) { return --*(int *)left <= 0; }

static void calibrations(void) {
    const am_model cev = am_model_cev(3, 1), flat = am_model_cev(0.2, 2), bad = am_model_cev(0.2, 3);
    const am_model truth = am_model_with_dividends(&cev, dividends, 2);
    const am_model start = am_model_with_dividends(&flat, dividends, 2);
    double weights[N], residuals[N], price;
    am_fit fit;
    quote(&truth, 100, 0.02);
    for (int i = 0; i < N; i++) weights[i] = 2;
    prices[0] = NAN, options[1].strike = NAN;
    am_engine *engine = for_calibration(&start, N);
    CHECK_OK(am_calibrate(&start, options, engine, sides, N, prices, weights, 0, NULL, NULL, &fit, residuals));
    CHECK(fit.is_converged && fit.on_bound == 0 && fit.rmse < 2e-3 && isnan(fit.reserved[0]));
    CHECK_NEAR(fit.parameters[0], 3, 0.05), CHECK_NEAR(fit.parameters[1], 1, 0.01);
    CHECK(isnan(residuals[0]) && isnan(residuals[1]));
    CHECK_OK(am_put_price(&fit.model, &options[8], engine, &price));
    CHECK_NEAR(residuals[8], price - prices[8], 1e-3);

    /* Calls that are dear beside the puts want an alpha above 2. */
    for (int i = 0; i < N; i++) prices[i] += 0.4 * (i / 2 % STRIKES);
    CHECK_OK(am_calibrate(&fit.model, options, engine, sides, N, prices, NULL, 0, NULL, NULL, &fit, NULL));
    CHECK(fit.on_bound == 2 && fit.parameters[1] == 2);

    int left = 5;
    CHECK_STATUS(am_calibrate(&start, options, engine, sides, N, prices, NULL, 0, count_down, &left, &fit, residuals),
                 AM_STOPPED);
    CHECK(left == 0 && isnan(fit.rmse) && isnan(fit.parameters[0]) && isnan(residuals[8]));
    CHECK_STATUS(am_put_price(&fit.model, &options[8], engine, &price), AM_UNKNOWN_MODEL);
#define REFUSED(model, n, prices, weights, fixed, fit, residuals, status)                                              \
    CHECK_STATUS(am_calibrate(model, options, engine, sides, n, prices, weights, fixed, NULL, NULL, fit, residuals),   \
                 status)
    REFUSED(&start, 3, prices, NULL, 0, &fit, NULL, AM_TOO_FEW_QUOTES);
    REFUSED(&start, N, prices, NULL, 4, &fit, NULL, AM_UNKNOWN_PARAMETER);
    REFUSED(&start, N, NULL, NULL, 0, &fit, NULL, AM_NULL_INPUT);
    REFUSED(&start, N, prices, NULL, 0, NULL, NULL, AM_NULL_OUTPUT);
    REFUSED(&start, N, prices, NULL, 0, &fit, prices, AM_ARRAYS_OVERLAP);
    REFUSED(&start, (size_t)-1, prices, NULL, 0, &fit, NULL, AM_COUNT_TOO_LARGE);
    REFUSED(NULL, N, prices, NULL, 0, &fit, NULL, AM_NULL_MODEL);
    REFUSED(&bad, N, prices, NULL, 0, &fit, NULL, AM_CEV_ALPHA_OUT_OF_RANGE);
    weights[5] = -1, REFUSED(&start, N, prices, weights, 0, &fit, NULL, AM_WEIGHT_OUT_OF_RANGE);
    options[5].strike = -1, REFUSED(&start, N, prices, NULL, 0, &fit, NULL, AM_STRIKE_NEGATIVE);
    CHECK(am_calibration_workspace_size(&bad, NULL, N) == 0);
}

int main(void) {
    surfaces();
    every_constructor_has_its_parameters();
    calibrations();
    return verdict();
}
