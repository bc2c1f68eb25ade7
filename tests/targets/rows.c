/* The reference rows on another processor: prices, deltas and boundaries under every model. */
#define WORKSPACE_SIZE (32 << 20)
#include "row.h"

static const row PRICES[] = {
#include "cev.rows"
#include "gbm.rows"
#include "gbm_dividends.rows"
#include "gbm_negative_rates.rows"
#include "nmr.rows"
#ifndef SINGLE
#include "bates.rows"
#include "dmr.rows"
#include "gbm_curves.rows"
#include "heston.rows"
#include "kou.rows"
#include "merton.rows"
#include "models_market.rows"
#endif
};

static const row BOUNDARIES[] = {
#include "boundaries.rows"
#include "gbm_boundaries.rows"
};

enum { IS_SINGLE = sizeof(real) == sizeof(float), LAST_MODEL = IS_SINGLE ? NMR : DMR };

/* At most one check in this many may be a flagged hard row. */
enum { CHECKS_PER_FLAG = 200 };

static uint32_t checks, failures, flags;

static AM(model) model_with_lists(const row *r) {
    AM(model) model = model_of(r->model, r);
#ifndef SINGLE
    model = am_model_with_rate_curve(&model, ENTRIES(r->rate_curve));
    model = am_model_with_yield_curve(&model, ENTRIES(r->yield_curve));
    model = am_model_with_volatility_curve(&model, ENTRIES(r->volatility_curve));
    if (r->dividend_model == ESCROWED) return am_model_with_escrowed_dividends(&model, ENTRIES(r->dividends));
#endif
    return AM(model_with_dividends)(&model, ENTRIES(r->dividends));
}

static void check(int holds, const row *r, am_status status, real found) {
    checks++, flags += status == AM_INACCURATE;
    if (!holds) failures++, print_fault(r, status, found);
}

static void check_price(const row *r, uint32_t preset) {
    const AM(model) model = model_with_lists(r);
    const AM(option) option = option_of(r);
    am_engine engine = am_engine_preset(preset);
    real price;
    equip(&engine, &model);
    const am_status status = (r->kind == CALL ? AM(call_price) : AM(put_price))(&model, &option, &engine, &price);
    check(is_right(r, preset, status, price), r, status, price);
}

static void check_delta(const row *r) {
    const AM(model) model = model_of(r->model, r);
    const AM(option) option = option_of(r);
    am_engine engine = am_engine_preset(AM_FAST);
    AM(greeks) greeks;
    equip(&engine, &model);
    const am_status status = (r->kind == CALL ? AM(call_greeks) : AM(put_greeks))(&model, &option, &engine, &greeks);
    check(status == AM_OK && is_near(greeks.delta, r->delta, (real)1e-2), r, status, greeks.delta);
}

static void check_boundary(const row *r) {
    const AM(model) model = model_of(r->model, r);
    const AM(option) option = AM(option_new)(r->strike, r->strike, r->maturity, r->rate, r->dividend_yield);
    const real tolerance = (real)(IS_SINGLE || r->model == DMR ? 2e-3 : 2e-4) * r->strike + r->error;
    am_engine engine = am_engine_preset(AM_ACCURATE);
    real boundary;
    equip(&engine, &model);
    const am_status status = AM(put_boundary)(&model, &option, &engine, &r->time, 1, &boundary);
    check(status == AM_OK && is_near(boundary, r->boundary, tolerance), r, status, boundary);
}

/* Emulation is slow, so the dearer models leave out the finer presets. */
static uint32_t finest_preset(const row *r) {
    if (IS_SINGLE || r->model >= DMR) return AM_FAST;
    if (is_plain_gbm(r) || r->set == PAPER) return AM_PRECISE;
    return r->model <= NMR ? AM_ACCURATE : AM_FAST;
}

int main(void) {
    for (const row *r = PRICES; r < PRICES + COUNT(PRICES); r++) {
        if (IS_SINGLE && (r->set >= HARD || r->dividend_model == ESCROWED || has_curves(r))) continue;
        for (uint32_t preset = AM_FAST; preset <= finest_preset(r); preset++) check_price(r, preset);
        if (r->set == PAPER && r->delta != 0 && r->model < DMR) check_delta(r);
    }
    for (const row *r = BOUNDARIES; r < BOUNDARIES + COUNT(BOUNDARIES); r++)
        if (r->model <= LAST_MODEL && (r->model <= NMR || r->time == 0)) check_boundary(r);
    print(PRECISION ": "), print_count(checks), print(" checks, "), print_count(flags), print(" flagged, ");
    print_count(failures), print(" failed\n");
    return verdict(checks > flags * CHECKS_PER_FLAG && failures == 0);
}
