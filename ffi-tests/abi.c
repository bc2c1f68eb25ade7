/* What compiled callers rely on. Built as C99 and as C++11. Entries may be added here, never changed. */
#include "check.h"

#define AT(type, field, offset) CHECK(offsetof(type, field) == (offset))

#define OPTION_LAYOUT(type, real)                                                                                      \
    CHECK(sizeof(type) == 8 + (15 * sizeof(real) + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT);                            \
    AT(type, tag, 0);                                                                                                  \
    AT(type, spot, 8);                                                                                                 \
    AT(type, strike, 8 + sizeof(real));                                                                                \
    AT(type, maturity, 8 + 2 * sizeof(real));                                                                          \
    AT(type, rate, 8 + 3 * sizeof(real));                                                                              \
    AT(type, dividend_yield, 8 + 4 * sizeof(real))

#define GREEKS_LAYOUT(type, real)                                                                                      \
    CHECK(sizeof(type) == 16 * sizeof(real));                                                                          \
    AT(type, price, 0);                                                                                                \
    AT(type, european, sizeof(real));                                                                                  \
    AT(type, delta, 2 * sizeof(real));                                                                                 \
    AT(type, gamma, 3 * sizeof(real));                                                                                 \
    AT(type, theta, 4 * sizeof(real));                                                                                 \
    AT(type, vega, 5 * sizeof(real));                                                                                  \
    AT(type, rho, 6 * sizeof(real));                                                                                   \
    AT(type, dividend_rho, 7 * sizeof(real))

#pragma pack(push, 8)
typedef struct {
    char before;
    uint64_t word;
} padded;
#pragma pack(pop)

enum { ALIGNMENT = offsetof(padded, word) };

/* clang-format off */
static const am_status STATUSES[][2] = {
    {AM_OK, 0}, {AM_INACCURATE, 1}, {AM_OVERFLOW, 2}, {AM_UNSUPPORTED_REGION, 3}, {AM_NULL_MODEL, 10},
    {AM_NULL_OPTION, 11}, {AM_NULL_ENGINE, 12}, {AM_NULL_INPUT, 13}, {AM_NULL_OUTPUT, 14}, {AM_NULL_CALLBACK, 15},
    {AM_NULL_WORKSPACE, 16}, {AM_UNKNOWN_MODEL, 17}, {AM_UNKNOWN_OPTION, 18}, {AM_UNKNOWN_ENGINE, 19},
    {AM_LENGTH_MISMATCH, 20}, {AM_COUNT_TOO_LARGE, 21}, {AM_ARRAYS_OVERLAP, 22}, {AM_UNKNOWN_SIDE, 23},
    {AM_NULL_SOLVED, 24}, {AM_UNKNOWN_SOLVED, 25}, {AM_UNKNOWN_PRESET, 30}, {AM_ORDER_OUT_OF_RANGE, 31},
    {AM_STEPS_OUT_OF_RANGE, 32}, {AM_WORKSPACE_TOO_SMALL, 33}, {AM_ENGINE_NEEDS_DOUBLE, 34}, {AM_SPOT_NOT_FINITE, 40},
    {AM_SPOT_NEGATIVE, 41}, {AM_STRIKE_NOT_FINITE, 42}, {AM_STRIKE_NEGATIVE, 43}, {AM_MATURITY_NOT_FINITE, 44},
    {AM_MATURITY_NEGATIVE, 45}, {AM_MATURITY_TOO_LONG, 46}, {AM_RATE_NOT_FINITE, 47}, {AM_RATE_OUT_OF_RANGE, 48},
    {AM_DIVIDEND_YIELD_NOT_FINITE, 49}, {AM_DIVIDEND_YIELD_OUT_OF_RANGE, 50}, {AM_DIVIDEND_YIELD_NOT_ALLOWED, 51},
    {AM_TIME_OUT_OF_RANGE, 52}, {AM_LEVEL_OUT_OF_RANGE, 53}, {AM_SPOT_OUT_OF_RANGE, 54}, {AM_SIGMA_NOT_FINITE, 60},
    {AM_SIGMA_NEGATIVE, 61}, {AM_CEV_ALPHA_OUT_OF_RANGE, 62}, {AM_NMR_A_NOT_FINITE, 63}, {AM_NMR_B_NOT_FINITE, 64},
    {AM_NMR_C_NOT_FINITE, 65}, {AM_NMR_V_NOT_FINITE, 66}, {AM_NMR_GAMMA_OUT_OF_RANGE, 67},
    {AM_DMR_BETA_OUT_OF_RANGE, 68}, {AM_DMR_XI_OUT_OF_RANGE, 69}, {AM_DMR_ALPHA_OUT_OF_RANGE, 70},
    {AM_DMR_KAPPA_OUT_OF_RANGE, 71}, {AM_DMR_Y0_OUT_OF_RANGE, 72}, {AM_NOT_TWO_FACTOR, 73},
    {AM_INTENSITY_NOT_FINITE, 80}, {AM_INTENSITY_NEGATIVE, 81}, {AM_JUMP_MEAN_NOT_FINITE, 82},
    {AM_JUMP_DEVIATION_OUT_OF_RANGE, 83}, {AM_JUMP_PROBABILITY_OUT_OF_RANGE, 84}, {AM_ETA_UP_OUT_OF_RANGE, 85},
    {AM_ETA_DOWN_OUT_OF_RANGE, 86}, {AM_JUMP_SUPPORT_INVALID, 87}, {AM_JUMP_DENSITY_INVALID, 88},
    {AM_JUMPS_NOT_ALLOWED, 89}, {AM_DRIFT_NOT_FINITE, 100}, {AM_VOLATILITY_NOT_FINITE, 101},
    {AM_VOLATILITY_NOT_POSITIVE, 102}, {AM_PRICE_NOT_FINITE, 110}, {AM_PRICE_TOO_LOW, 111}, {AM_PRICE_TOO_HIGH, 112},
    {AM_PRICE_AT_PAYOFF, 113},
    {AM_NO_IMPLIED_YIELD, 114}, {AM_TOO_MANY_DIVIDENDS, 120}, {AM_DIVIDEND_NOT_FINITE, 121},
    {AM_DIVIDEND_TIME_TOO_LATE, 122}, {AM_DIVIDENDS_OUT_OF_ORDER, 123}, {AM_DIVIDEND_CASH_NEGATIVE, 124},
    {AM_DIVIDEND_PROPORTION_OUT_OF_RANGE, 125}, {AM_ESCROWED_PROPORTION, 126}, {AM_ESCROW_EXCEEDS_SPOT, 127},
    {AM_ESCROW_NEEDS_GBM, 128}, {AM_DIVIDENDS_NOT_ALLOWED, 129}, {AM_RATE_CURVE_TOO_LONG, 130},
    {AM_RATE_CURVE_NOT_FINITE, 131}, {AM_RATE_CURVE_TIME_TOO_LATE, 132}, {AM_RATE_CURVE_OUT_OF_ORDER, 133},
    {AM_RATE_CURVE_OUT_OF_RANGE, 134}, {AM_YIELD_CURVE_TOO_LONG, 140}, {AM_YIELD_CURVE_NOT_FINITE, 141},
    {AM_YIELD_CURVE_TIME_TOO_LATE, 142}, {AM_YIELD_CURVE_OUT_OF_ORDER, 143}, {AM_YIELD_CURVE_OUT_OF_RANGE, 144},
    {AM_YIELD_CURVE_NOT_ALLOWED, 145}, {AM_VOLATILITY_CURVE_TOO_LONG, 150}, {AM_VOLATILITY_CURVE_NOT_FINITE, 151},
    {AM_VOLATILITY_CURVE_TIME_TOO_LATE, 152}, {AM_VOLATILITY_CURVE_OUT_OF_ORDER, 153},
    {AM_VOLATILITY_CURVE_OUT_OF_RANGE, 154}, {AM_VOLATILITY_CURVE_NOT_ALLOWED, 155}, {AM_VARIANCE_FALLS, 156},
    {AM_PAPER_TAKES_NO_SCHEDULE, 160}, {AM_SCHEDULE_ALREADY_SET, 161}, {AM_PAPER_TAKES_NO_HESTON, 162},
    {AM_HESTON_V0_OUT_OF_RANGE, 170}, {AM_HESTON_KAPPA_OUT_OF_RANGE, 171}, {AM_HESTON_THETA_OUT_OF_RANGE, 172},
    {AM_HESTON_XI_OUT_OF_RANGE, 173}, {AM_HESTON_RHO_OUT_OF_RANGE, 174},
    {AM_TOO_MANY_WINDOWS, 180}, {AM_WINDOW_NOT_A_NUMBER, 181}, {AM_WINDOW_TIME_TOO_LATE, 182},
    {AM_WINDOWS_OUT_OF_ORDER, 183},
    {AM_TOO_MANY_QUOTES, 200}, {AM_FIT_WORKSPACE_TOO_SMALL, 201}, {AM_PAPER_TAKES_NO_FIT, 202},
    {AM_NO_USABLE_QUOTES, 210}, {AM_TOO_MANY_EXPIRIES, 211}, {AM_SPOTS_DIFFER, 212}, {AM_RATES_DIFFER, 213},
    {AM_SURFACE_TAKES_NO_CURVE, 214}, {AM_SURFACE_LIST_TOO_LONG, 215}, {AM_FORWARD_NOT_POSITIVE, 216},
    {AM_SMILE_NOT_FOUND, 217}, {AM_NULL_SURFACE, 218}, {AM_UNKNOWN_SURFACE, 219}, {AM_STRIKE_ZERO, 220},
    {AM_NO_SUCH_EXPIRY, 221}, {AM_SURFACE_NEEDS_GBM, 222}, {AM_TOO_FEW_QUOTES, 230}, {AM_WEIGHT_OUT_OF_RANGE, 231},
    {AM_UNKNOWN_PARAMETER, 232}, {AM_STOPPED, 233},
};
/* clang-format on */

static void layouts(void) {
    CHECK(sizeof(am_status) == 4);
    CHECK(sizeof(am_surface) == 327680 && sizeof(am_expiry) == 128 && sizeof(am_fit) == 512);
    AT(am_expiry, maturity, 0), AT(am_expiry, forward, 8), AT(am_expiry, dividend_yield, 16);
    AT(am_expiry, is_yield_implied, 24), AT(am_expiry, used, 28), AT(am_expiry, inside, 32);
    AT(am_expiry, redundant, 36), AT(am_expiry, blank, 40), AT(am_expiry, crossed, 44);
    AT(am_expiry, out_of_bounds, 48), AT(am_expiry, repeated, 52), AT(am_expiry, stale, 56);
    AT(am_fit, model, 0), AT(am_fit, rmse, 256), AT(am_fit, parameters, 264), AT(am_fit, parameter_count, 392);
    AT(am_fit, is_converged, 396), AT(am_fit, on_bound, 400);
    CHECK(sizeof(am_model) == 256);
    CHECK(sizeof(am_model_f32) == 32 * sizeof(void *));
    CHECK(sizeof(am_engine) == 12 * sizeof(void *));
    CHECK(sizeof(am_solved) == 8192);
    OPTION_LAYOUT(am_option, double);
    OPTION_LAYOUT(am_option_f32, float);
    GREEKS_LAYOUT(am_greeks, double);
    GREEKS_LAYOUT(am_greeks_f32, float);
    CHECK(sizeof(am_region) == 16);
    AT(am_region, lower, 0), AT(am_region, upper, 8);
    CHECK(sizeof(am_quote) == 64);
    AT(am_quote, price, 0), AT(am_quote, delta, 8), AT(am_quote, gamma, 16);
    CHECK(sizeof(am_dividend) == 24 && sizeof(am_dividend_f32) == 12 && sizeof(am_pillar) == 16);
    AT(am_dividend, time, 0), AT(am_dividend, cash, 8), AT(am_dividend, proportion, 16);
    AT(am_dividend_f32, time, 0), AT(am_dividend_f32, cash, 4), AT(am_dividend_f32, proportion, 8);
    AT(am_pillar, time, 0), AT(am_pillar, value, 8);
    CHECK(sizeof(am_window) == 16);
    AT(am_window, first, 0), AT(am_window, last, 8);
    CHECK(sizeof(am_risk) == 256);
    AT(am_risk, greeks, 0), AT(am_risk, vanna, 128), AT(am_risk, volga, 136), AT(am_risk, charm, 144);
    AT(am_risk, dividend_risk, 152);
}

static void numbers(void) {
    const char *unknown = am_status_message(-1);
    size_t known = 0;
    CHECK(AM_FAST == 0 && AM_ACCURATE == 1 && AM_PRECISE == 2 && AM_PUT == 0 && AM_CALL == 1);
    for (size_t i = 0; i < COUNT(STATUSES); i++) {
        subject = am_status_message(STATUSES[i][0]);
        CHECK_STATUS(STATUSES[i][0], STATUSES[i][1]);
        CHECK(strcmp(subject, unknown) != 0);
    }
    subject = "every status is listed";
    for (am_status status = 0; status < 1000; status++) known += strcmp(am_status_message(status), unknown) != 0;
    CHECK(known == COUNT(STATUSES));
    CHECK(strcmp(am_status_message(INT32_MIN), unknown) == 0 && strcmp(am_status_message(INT32_MAX), unknown) == 0);
}

int main(void) {
    CHECK(strcmp(am_version(), AM_VERSION) == 0);
    layouts();
    numbers();
    return verdict();
}
