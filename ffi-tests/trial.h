/* One call of the C interface as plain data, and what must hold of it whatever the numbers. The fuzzer shares it. */
#ifndef TRIAL_H
#define TRIAL_H

#include "questions.h"

#include <math.h>
#include <stdlib.h>
#include <time.h>

enum { GBM, CEV, NMR, DMR, MERTON, KOU, CUSTOM, HESTON, MODEL_COUNT };
enum { NO_JUMPS, NORMAL, DOUBLE_EXPONENTIAL, UNIFORM, JUMPS_COUNT };
enum { DIVIDENDS = 1, ESCROWED = 2, RATE_CURVE = 4, YIELD_CURVE = 8, VOLATILITY_CURVE = 16, WINDOWS = 32 };
enum { INTACT, NO_ENGINE, SHORT_WORKSPACE, GARBLED_MODEL, GARBLED_OPTION, GARBLED_ENGINE, DAMAGE_COUNT };
enum { NO_FIT, SURFACE_FIT, CALIBRATION };

typedef struct {
    int question, call, model, jumps, damage;
    /* A fit takes the place of the question PRICE, and gives a volatility or the RMSE. */
    int fit;
    /* Whether to use the _f32 twin, where there is one. */
    int single;
    /* With no steps the level is a preset; else it is the paper's order. */
    uint32_t level, steps;
    /* The arguments of the constructors. */
    double parameters[6], jump_parameters[4], terms[5];
    /* See `query`. */
    double low, high;
    /* The lists that the model gets, and the length of each. */
    int lists, length;
    /* The first time, the time between entries, the cash and the proportion. */
    double dividends[4];
    /* The first time, the time between entries, the first value (less 1, for a volatility) and its step. */
    double pillars[4];
    /* Counting each list's numbers from 1, the one that is replaced, and by what. */
    int odd_place;
    double odd_number;
} trial;

static double trial_drift(double spot, double rate, double dividend_yield, void *context) {
    const double *p = context;
    return p[0] + (p[1] + rate - dividend_yield) * spot;
}

/* It steps to another value above a threshold. */
static double trial_volatility(double spot, void *context) {
    const double *p = context;
    return spot > p[4] ? p[5] : p[2] * pow(spot, p[3]);
}

static double trial_density(double log_jump, void *context) {
    const double *p = context;
    return (void)log_jump, 1 / (p[2] - p[1]);
}

static am_model model_without_lists(trial *t) {
    double *p = t->parameters, *j = t->jump_parameters;
    const am_model models[MODEL_COUNT] = {
        am_model_gbm(p[0]),
        am_model_cev(p[0], p[1]),
        am_model_nmr(p[0], p[1], p[2], p[3], p[4], p[5]),
        am_model_dmr(p[0], p[1], p[2], p[3], p[4], p[5]),
        am_model_merton(p[0], p[1], p[2], p[3]),
        am_model_kou(p[0], p[1], p[2], p[3], p[4]),
        am_model_custom(trial_drift, trial_volatility, p),
        am_model_heston(p[0], p[1], p[2], p[3], p[4]),
    };
    const am_model *base = &models[t->model];
    switch (t->jumps) {
    case NORMAL:
        return am_model_with_normal_jumps(base, j[0], j[1], j[2]);
    case DOUBLE_EXPONENTIAL:
        return am_model_with_double_exponential_jumps(base, j[0], j[1], j[2], j[3]);
    case UNIFORM:
        return am_model_with_custom_jumps(base, j[0], trial_density, j[1], j[2], j);
    default:
        return *base;
    }
}

/* Exactly the memory that the list needs, so that valgrind sees a read past its end. It lasts until the slot's next
 * use. */
static void *list_memory(int slot, size_t size) {
    static void *slots[6];
    free(slots[slot]);
    return slots[slot] = malloc(size ? size : 1);
}

static double list_number(const trial *t, int place, double regular) {
    return place == t->odd_place ? t->odd_number : regular;
}

static am_dividend trial_dividend(const trial *t, int i) {
    const double *d = t->dividends;
    const am_dividend paid = {list_number(t, 3 * i + 1, d[0] + i * d[1]), list_number(t, 3 * i + 2, d[2]),
                              list_number(t, 3 * i + 3, d[3])};
    return paid;
}

static const am_pillar *trial_curve(const trial *t, int slot, double base) {
    const double *p = t->pillars;
    am_pillar *pillars = list_memory(slot, t->length * sizeof *pillars);
    for (int i = 0; i < t->length; i++) {
        pillars[i].time = list_number(t, 2 * i + 1, p[0] + i * p[1]);
        pillars[i].value = list_number(t, 2 * i + 2, base + p[2] + i * p[3]);
    }
    return pillars;
}

/* They start at the ex-dates, and last as long as a pillar's first value, which may be 0. */
static const am_window *trial_windows(const trial *t) {
    am_window *windows = list_memory(5, t->length * sizeof *windows);
    for (int i = 0; i < t->length; i++) {
        windows[i].first = list_number(t, 2 * i + 1, t->dividends[0] + i * t->dividends[1]);
        windows[i].last = list_number(t, 2 * i + 2, windows[i].first + t->pillars[2]);
    }
    return windows;
}

static am_model trial_model(trial *t) {
    am_model model = model_without_lists(t);
    am_dividend *dividends = list_memory(0, t->length * sizeof *dividends);
    for (int i = 0; i < t->length; i++) dividends[i] = trial_dividend(t, i);
    if (t->lists & RATE_CURVE) model = am_model_with_rate_curve(&model, trial_curve(t, 1, 0), t->length);
    if (t->lists & DIVIDENDS) model = am_model_with_dividends(&model, dividends, t->length);
    if (t->lists & ESCROWED) model = am_model_with_escrowed_dividends(&model, dividends, t->length);
    if (t->lists & YIELD_CURVE) model = am_model_with_yield_curve(&model, trial_curve(t, 2, 0), t->length);
    if (t->lists & VOLATILITY_CURVE) model = am_model_with_volatility_curve(&model, trial_curve(t, 3, 1), t->length);
    if (t->lists & WINDOWS) model = am_model_with_exercise_windows(&model, trial_windows(t), t->length);
    return model;
}

static am_model_f32 trial_model_f32(const trial *t) {
    const double *p = t->parameters;
    const am_model_f32 models[] = {am_model_gbm_f32(p[0]), am_model_cev_f32(p[0], p[1]),
                                   am_model_nmr_f32(p[0], p[1], p[2], p[3], p[4], p[5])};
    if (!(t->lists & DIVIDENDS)) return models[t->model];
    am_dividend_f32 *dividends = list_memory(4, t->length * sizeof *dividends);
    for (int i = 0; i < t->length; i++) {
        const am_dividend paid = trial_dividend(t, i);
        dividends[i].time = paid.time, dividends[i].cash = paid.cash, dividends[i].proportion = paid.proportion;
    }
    return am_model_with_dividends_f32(&models[t->model], dividends, t->length);
}

/* Fills a struct with the trial's own numbers. */
static void garble(void *target, size_t size, const trial *t) {
    for (size_t i = 0; i < size; i++) ((char *)target)[i] = ((const char *)t->parameters)[i % sizeof t->parameters];
}

static am_status ask_single(const trial *t, am_engine *engine, double *out) {
    const double *x = t->terms;
    const am_model_f32 model = trial_model_f32(t);
    const am_option_f32 option = am_option_new_f32(x[0], x[1], x[2], x[3], x[4]);
    const float times[] = {t->low * option.maturity, t->high * option.maturity};
    float found[8];
    am_greeks_f32 greeks;
    am_status status;
#define ASK_SINGLE(name, ...) (t->call ? am_call_##name : am_put_##name)(&model, &option, engine, __VA_ARGS__)
    if (t->question == GREEKS) {
        status = ASK_SINGLE(greeks_f32, &greeks);
        memcpy(found, &greeks, sizeof found);
    } else {
        status = t->question == PRICE ? ASK_SINGLE(price_f32, found) : ASK_SINGLE(boundary_f32, times, 2, found);
    }
    for (size_t i = 0; i < QUESTIONS[t->question].outputs; i++) out[i] = found[i];
    return status;
}

enum { CHAIN_SIZE = 16 };

typedef struct {
    am_option options[CHAIN_SIZE];
    uint32_t sides[CHAIN_SIZE];
    double bids[CHAIN_SIZE], asks[CHAIN_SIZE];
} quoted_chain;

/* Puts and calls of two expiries and four strikes, 2% either side of their prices at a volatility of 2 `low`. */
static void quote_chain(const trial *t, const am_option *option, quoted_chain *chain) {
    const am_model gbm = am_model_gbm(2 * t->low);
    for (int i = 0; i < CHAIN_SIZE; i++) {
        am_option *quoted = &chain->options[i];
        double price;
        *quoted = *option;
        quoted->strike = list_number(t, 3 * i + 1, option->strike * (1 + 0.05 * t->high * (i / 2 % 4 - 2)));
        quoted->maturity *= 1 + i / 8;
        chain->sides[i] = i % 2 ? AM_CALL : AM_PUT;
        am_batch(&gbm, quoted, NULL, &chain->sides[i], 1, &price, NULL);
        chain->bids[i] = list_number(t, 3 * i + 2, 0.98 * price);
        chain->asks[i] = list_number(t, 3 * i + 3, 1.02 * price);
    }
}

/* A calibration may price its quotes thousands of times, so it is stopped after half a second. */
static int32_t AM_CALL_CONV is_late(void *started) { return clock() - *(clock_t *)started > CLOCKS_PER_SEC / 2; }

static am_status ask_fit(const trial *t, const query *q, double *out) {
    static am_surface surface;
    quoted_chain chain;
    quote_chain(t, q->option, &chain);
    if (t->fit == SURFACE_FIT) {
        const am_status fitting = am_fit_surface(q->model, chain.options, q->engine, chain.sides, CHAIN_SIZE,
                                                 chain.bids, chain.asks, &surface);
        const am_status reading = am_surface_vol(&surface, t->terms[1], 1.5 * t->high * t->terms[2], out);
        return fitting != AM_OK ? fitting : reading;
    }
    am_fit fit;
    clock_t started = clock();
    const am_status status = am_calibrate(q->model, chain.options, q->engine, chain.sides, CHAIN_SIZE, chain.asks,
                                          t->call ? chain.bids : NULL, 0, is_late, &started, &fit, NULL);
    *out = fit.rmse;
    return status;
}

static size_t workspace_size(const trial *t, const am_model *model, const am_engine *engine) {
    if (t->fit == SURFACE_FIT) return am_surface_workspace_size(engine, CHAIN_SIZE);
    return t->fit ? am_calibration_workspace_size(model, engine, CHAIN_SIZE) : am_workspace_size(model, engine);
}

static inline am_status run_trial(trial t, double *out) {
    am_model model = trial_model(&t);
    am_option option = am_option_new(t.terms[0], t.terms[1], t.terms[2], t.terms[3], t.terms[4]);
    am_engine engine = t.steps ? am_engine_paper(t.level, t.steps) : am_engine_preset(t.level);
    const size_t size = workspace_size(&t, &model, &engine) / (t.damage == SHORT_WORKSPACE ? 2 : 1);
    char *bytes = malloc(size + 1);
    am_engine_set_workspace(&engine, bytes + 1, size);
    if (t.damage == GARBLED_MODEL) garble(&model, sizeof model, &t);
    if (t.damage == GARBLED_OPTION) garble(&option, sizeof option, &t);
    if (t.damage == GARBLED_ENGINE) garble(&engine, sizeof engine, &t);

    const query q = {t.call, &model, &option, t.damage == NO_ENGINE ? NULL : &engine, t.low, t.high};
    const int has_twin = t.model <= NMR && t.question <= BOUNDARY;
    const am_status status = t.fit                  ? ask_fit(&t, &q, out)
                             : t.single && has_twin ? ask_single(&t, q.engine, out)
                                                    : QUESTIONS[t.question].ask(&q, out);
    free(bytes);
    return status;
}

/* The rule that the outcome breaks, or NULL. */
static const char *fault_of(const trial *t, am_status status, const double *out) {
    const int is_spot = (t->question >= BOUNDARY && t->question <= SURFACE) || t->question == SOLVED_REGION;
    if (strcmp(am_status_message(status), am_status_message(-1)) == 0) return "an unknown status";
    const int lacks_memory = status == AM_WORKSPACE_TOO_SMALL || status == AM_FIT_WORKSPACE_TOO_SMALL;
    if (lacks_memory && t->damage == INTACT) return "the stated workspace is too small";
    for (size_t i = 0; i < QUESTIONS[t->question].outputs; i++) {
        if (status == AM_OK && isnan(out[i])) return "AM_OK with NaN";
        if (status == AM_OK && isinf(out[i]) && !is_spot) return "AM_OK with infinity";
        if (status == AM_OK && out[i] < 0 && (i == 0 || is_spot)) return "AM_OK with a negative price, sigma or spot";
        if (status > AM_INACCURATE && !isnan(out[i])) return "a number after a failure";
    }
    return NULL;
}

#endif
