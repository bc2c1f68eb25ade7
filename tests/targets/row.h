/* A row of tests/data, for programs with no files and no C library. Define SINGLE for the _f32 functions. */
#ifndef ROW_H
#define ROW_H

#include "../../c-examples/firmware/print.h"

#include <amprice.h>

#ifdef SINGLE
typedef float real;
#define AM(name) am_##name##_f32
#define PRECISION "f32"
#else
typedef double real;
#define AM(name) am_##name
#define PRECISION "f64"
#endif

#define COUNT(array) (sizeof(array) / sizeof *(array))

enum { PAPER, MARKET, HARD, EDGE };
enum { GBM, CEV, NMR, MERTON, KOU, DMR, HESTON, BATES };
enum { PUT, CALL };
enum { SPOT, ESCROWED };

static const char *const MODEL_NAMES[] = {"GBM", "CEV", "NMR", "Merton", "Kou", "DMR", "Heston", "Bates"};

/* The numbers of `count` dividends, pillars or jump laws. */
typedef struct {
    const real *numbers;
    size_t count;
} list;

#define ENTRIES(list) (const void *)(list).numbers, (list).count

typedef struct {
    uint8_t set, model, kind, dividend_model;
    real spot, strike, maturity, rate, dividend_yield, p1, p2, p3, p4, p5, p6;
    real american, european, delta, gamma, vega, rho, time, boundary, error;
    list jumps, dividends, rate_curve, yield_curve, volatility_curve;
} row;

/* With a constant `model`, the program names only that model's constructor. */
__attribute__((always_inline)) static inline AM(model) model_of(int model, const row *r) {
    switch (model) {
    case CEV:
        return AM(model_cev)(r->p1, r->p2);
    case NMR:
        return AM(model_nmr)(r->p1, r->p2, r->p3, r->p4, r->p5, r->p6);
#ifndef SINGLE
    case MERTON:
        return am_model_merton(r->p1, r->p2, r->p3, r->p4);
    case KOU:
        return am_model_kou(r->p1, r->p2, r->p3, r->p4, r->p5);
    case DMR:
        return am_model_dmr(r->p1, r->p2, r->p3, r->p4, r->p5, r->p6);
    case HESTON:
        return am_model_heston(r->p1, r->p2, r->p3, r->p4, r->p5);
    case BATES: {
        const am_model heston = am_model_heston(r->p1, r->p2, r->p3, r->p4, r->p5);
        return am_model_with_normal_jumps(&heston, r->jumps.numbers[0], r->jumps.numbers[1], r->jumps.numbers[2]);
    }
#endif
    default:
        return AM(model_gbm)(r->p1);
    }
}

static inline int has_curves(const row *r) {
    return r->rate_curve.count || r->yield_curve.count || r->volatility_curve.count;
}

static inline int is_plain_gbm(const row *r) { return r->model == GBM && !r->dividends.count && !has_curves(r); }

static inline AM(option) option_of(const row *r) {
    return AM(option_new)(r->spot, r->strike, r->maturity, r->rate, r->dividend_yield);
}

/* Lends the engine the workspace that the model needs, and returns its size. */
static inline size_t equip(am_engine *engine, const AM(model) * model) {
#ifdef SINGLE
    return (void)engine, (void)model, 0;
#else
    static char bytes[WORKSPACE_SIZE];
    const size_t size = am_workspace_size(model, engine);
    am_engine_set_workspace(engine, bytes, size < sizeof bytes ? size : sizeof bytes);
    return size;
#endif
}

static inline int is_near(real found, real expected, real tolerance) {
    return found >= expected - tolerance && found <= expected + tolerance;
}

/* Whether the price keeps the preset's promise. Only a hard row may be flagged instead, and under plain GBM only in
 * f32. */
static inline int is_right(const row *r, uint32_t preset, am_status status, real price) {
    static const real PROMISES[][3] = {{1e-4, 1e-6, 1e-8}, {1e-4, 1e-6, 1e-7}, {2e-4, 2e-5, 2e-6}};
    const real promise = PROMISES[is_plain_gbm(r) ? 0 : r->model >= DMR ? 2 : 1][preset];
    if (status == AM_INACCURATE) return r->set >= HARD && (!is_plain_gbm(r) || sizeof(real) == sizeof(float));
    return status == AM_OK &&
           is_near(price, r->american, promise * (r->spot > r->strike ? r->spot : r->strike) + r->error);
}

static inline void print_fault(const row *r, am_status status, real found) {
    print(MODEL_NAMES[r->model]), print(" at strike "), print_number((float)r->strike);
    print(" and maturity "), print_number((float)r->maturity), print(" gives "), print_number((float)found);
    print(" with status "), print_count((uint32_t)status), print("\n");
}

#endif
