/* What a host program may do to the library: set another floating-point state, or damage a struct. */
#include "check.h"

#if defined(__GNUC__) && defined(__SSE2__)
/* Exceptions unmasked, rounding upward, and subnormal numbers flushed. */
enum { DEFAULT_STATE = 0x1f80, HOSTILE_STATE = 0xd140 };
static unsigned long control_state(void) { return __builtin_ia32_stmxcsr() & ~0x3fu; }
static void set_control_state(unsigned long state) { __builtin_ia32_ldmxcsr(state); }
#elif defined(__GNUC__) && defined(__aarch64__)
/* Rounding upward, and subnormal numbers flushed. Few cores can trap. */
enum { DEFAULT_STATE = 0, HOSTILE_STATE = 0x1400000 };
static unsigned long control_state(void) {
    uint64_t state;
    __asm__ volatile("mrs %0, fpcr" : "=r"(state));
    return state;
}
static void set_control_state(unsigned long state) { __asm__ volatile("msr fpcr, %0" : : "r"((uint64_t)state)); }
#else
#define HAS_NO_CONTROL_STATE
#endif

#ifndef HAS_NO_CONTROL_STATE
static double AM_CALL_CONV carry(double spot, double rate, double dividend_yield, void *seen) {
    *(unsigned long *)seen = control_state();
    return (rate - dividend_yield) * spot;
}

static double AM_CALL_CONV volatility(double spot, void *seen) { return (void)seen, 0.2 * spot; }

/* The statuses' sum. There is no arithmetic here, since it would trap. */
static am_status ask_everything(const am_model *model, double *out) {
    static am_solved solved;
    const am_option option = am_option_new(100, 100, 1, 0.06, 0);
    const uint32_t side = AM_PUT;
    const double today = 0, strike = 90;
    am_engine *engine = equipped(model, am_engine_preset(AM_FAST));
    am_risk risk;
    am_quote quote;
    am_status sum = am_put_risk(model, &option, engine, &risk);
    sum += am_put_implied_vol(model, &option, engine, 7, &out[0]);
    sum += am_implied_yield(model, &option, engine, 7, 10, &out[1], &out[2]);
    sum += am_put_boundary(model, &option, engine, &today, 1, &out[3]);
    sum += am_put_chain(model, &option, engine, &strike, 1, &out[4]);
    sum += am_batch(model, &option, engine, &side, 1, &out[5], NULL);
    sum += am_put_solve(model, &option, engine, &solved);
    sum += am_solved_quote(&solved, 101, &quote);
    memcpy(&out[6], &risk.vanna, sizeof *out), memcpy(&out[7], &quote.gamma, sizeof *out);
    return sum;
}

static void another_floating_point_state(void) {
    unsigned long seen = HOSTILE_STATE;
    const am_model models[] = {am_model_gbm(0.2), am_model_merton(0.2, 0.5, -0.1, 0.2),
                               am_model_custom(carry, volatility, &seen)};
    for (size_t i = 0; i < COUNT(models); i++) {
        double usual[8], found[8];
        CHECK_OK(ask_everything(&models[i], usual));
        set_control_state(HOSTILE_STATE);
        const unsigned long before = control_state();
        const am_status status = ask_everything(&models[i], found);
        const unsigned long after = control_state();
        set_control_state(DEFAULT_STATE);
        CHECK_OK(status);
        CHECK(before != DEFAULT_STATE && after == before && memcmp(usual, found, sizeof usual) == 0);
    }
    CHECK(seen == DEFAULT_STATE);
}
#endif

/* A flipped bit may change a parameter or an unused byte, but never leads to a wild call or a wild read. */
static void damaged_models_and_engines(void) {
    static const am_dividend DIVIDEND = {0.25, 1, 0};
    const am_model gbm = am_model_gbm(0.2), jumping = am_model_with_normal_jumps(&gbm, 1, 0, 0.1);
    const am_model models[] = {gbm, am_model_with_dividends(&jumping, &DIVIDEND, 1)};
    /* The composed model is asked at expiry, which is quick. */
    const am_option options[] = {am_option_new(40, 40, 0.5, 0.05, 0.01), am_option_new(40, 45, 0, 0.05, 0.01)};
    for (size_t i = 0; i < COUNT(models); i++) {
        const am_engine engine = *equipped(&models[i], am_engine_preset(AM_FAST));
        for (size_t bit = 0; bit < 8 * (sizeof(am_model) + sizeof(am_engine)); bit++) {
            struct {
                am_model model;
                am_engine engine;
            } pair = {models[i], engine};
            double price;
            ((unsigned char *)&pair)[bit / 8] ^= 1 << bit % 8;
            const am_status status = am_put_price(&pair.model, &options[i], &pair.engine, &price);
            CHECK(isnan(price) ? status != AM_OK : status <= AM_INACCURATE);
        }
    }
}

static void damaged_kept_solutions(void) {
    static const uint64_t FILLS[] = {0, 3, 0x4141414141414141, UINT64_MAX};
    static am_solved good, damaged;
    const am_model model = am_model_gbm(0.2);
    const am_option option = am_option_new(40, 40, 0.5, 0.05, 0);
    CHECK_OK(am_put_solve(&model, &option, NULL, &good));
    for (size_t i = 0; i < COUNT(good.opaque) * COUNT(FILLS); i++) {
        am_quote quote;
        am_region region;
        damaged = good;
        damaged.opaque[i / COUNT(FILLS)] = FILLS[i % COUNT(FILLS)];
        CHECK(am_solved_quote(&damaged, 41, &quote) != AM_OK || isfinite(quote.price + quote.delta + quote.gamma));
        CHECK(am_solved_region(&damaged, &region) != AM_OK || region.lower <= region.upper);
    }
}

int main(void) {
#ifndef HAS_NO_CONTROL_STATE
    another_floating_point_state();
#endif
    damaged_models_and_engines();
    damaged_kept_solutions();
    return verdict();
}
