/* Every pricing function behind one signature, for tests that ask them all. */
#ifndef QUESTIONS_H
#define QUESTIONS_H

#include <amprice.h>
#include <string.h>

enum { MOST_OUTPUTS = 12 };

typedef struct {
    int call;
    const am_model *model;
    const am_option *option;
    am_engine *engine;
    /* Mean levels, or factors on the option's maturity, strike or spot. 0.1 and 1 suit every function. */
    double low, high;
} query;

typedef am_status asker(const query *q, double *out);

#define ASK(name, ...) (q->call ? am_call_##name : am_put_##name)(q->model, q->option, q->engine, __VA_ARGS__)
#define TERM(field) (q->option ? q->option->field : 0)

static am_status ask_price(const query *q, double *out) { return ASK(price, out); }

static am_status ask_greeks(const query *q, double *out) {
    am_greeks greeks;
    am_status status = ASK(greeks, &greeks);
    memcpy(out, &greeks, 8 * sizeof *out);
    return status;
}

static am_status ask_boundary(const query *q, double *out) {
    const double times[] = {q->low * TERM(maturity), q->high * TERM(maturity)};
    return ASK(boundary, times, 2, out);
}

static am_status ask_region(const query *q, double *out) {
    const double time = q->low * TERM(maturity);
    am_region region;
    am_status status = ASK(region, &time, 1, &region);
    out[0] = region.lower, out[1] = region.upper;
    return status;
}

static am_status ask_surface(const query *q, double *out) {
    const double times[] = {0, TERM(maturity)}, levels[] = {q->low, q->high};
    return ASK(boundary_surface, times, 2, levels, 2, out);
}

static am_status ask_solved(const query *q, double *out) {
    am_solved solved;
    am_quote quote;
    am_status solving = ASK(solve, &solved), quoting = am_solved_quote(&solved, q->high * TERM(spot), &quote);
    memcpy(out, &quote, 3 * sizeof *out);
    return solving != AM_OK ? solving : quoting;
}

static am_status ask_solved_region(const query *q, double *out) {
    am_solved solved;
    am_region region;
    am_status solving = ASK(solve, &solved), reading = am_solved_region(&solved, &region);
    out[0] = region.lower, out[1] = region.upper;
    return solving != AM_OK ? solving : reading;
}

static am_status ask_batch(const query *q, double *out) {
    const uint32_t side = q->call ? AM_CALL : AM_PUT;
    return am_batch(q->model, q->option, q->engine, &side, 1, out, NULL);
}

static am_status ask_chain(const query *q, double *out) {
    const double strike = q->high * TERM(strike);
    return ASK(chain, &strike, 1, out);
}

/* The first entry of a chain of two. */
static am_status ask_chain_entry(const query *q, double *out) {
    const double strikes[] = {q->high * TERM(strike), (q->low + 1) * TERM(strike)};
    double prices[2];
    am_status statuses[2];
    ASK(chain_statuses, strikes, 2, prices, statuses);
    *out = prices[0];
    return statuses[0];
}

static am_status ask_implied(const query *q, double *out) { return ASK(implied_vol, q->low * TERM(strike), out); }

static am_status ask_risk(const query *q, double *out) {
    am_risk risk;
    const am_status status = ASK(risk, &risk);
    memcpy(out, &risk.greeks, 8 * sizeof *out);
    out[8] = risk.vanna, out[9] = risk.volga, out[10] = risk.charm, out[11] = risk.dividend_risk;
    return status;
}

/* The option and a neighbour with another strike, which may share a solve. */
typedef struct {
    am_model models[2];
    am_option options[2];
    uint32_t sides[2];
    am_status statuses[2];
} neighbours;

static void fill_neighbours(const query *q, neighbours *pair) {
    for (int i = 0; i < 2; i++) {
        if (q->model) pair->models[i] = *q->model;
        if (q->option) pair->options[i] = *q->option;
        pair->sides[i] = q->call ? AM_CALL : AM_PUT;
    }
    if (q->option) pair->options[1].strike *= q->low + 1;
}

#define NEIGHBOURS(pair) q->model ? pair.models : NULL, q->option ? pair.options : NULL, q->engine, pair.sides, 2

/* The first entry of a batch of two. */
static am_status ask_batch_greeks(const query *q, double *out) {
    neighbours pair;
    am_greeks greeks[2];
    fill_neighbours(q, &pair);
    am_batch_greeks(NEIGHBOURS(pair), greeks, pair.statuses);
    memcpy(out, greeks, 8 * sizeof *out);
    return pair.statuses[0];
}

/* The second quote of a batch starts from the first, so the option itself comes second. */
static am_status ask_batch_implied(const query *q, double *out) {
    neighbours pair;
    const double prices[] = {1.5 * q->low * TERM(strike), q->low * TERM(strike)};
    double sigmas[2];
    fill_neighbours(q, &pair);
    if (q->option) pair.options[0] = pair.options[1], pair.options[1] = *q->option;
    am_batch_implied_vol(NEIGHBOURS(pair), prices, sigmas, pair.statuses);
    *out = sigmas[1];
    return pair.statuses[1];
}

static am_status ask_implied_yield(const query *q, double *out) {
    const double put = q->low * TERM(strike), call = q->low * q->high * TERM(spot) / 2;
    return am_implied_yield(q->model, q->option, q->engine, put, call, &out[0], &out[1]);
}

typedef struct {
    const char *name;
    asker *ask;
    size_t outputs;
} question;

enum {
    PRICE,
    GREEKS,
    BOUNDARY,
    REGION,
    SURFACE,
    SOLVED,
    SOLVED_REGION,
    BATCH,
    CHAIN,
    CHAIN_ENTRY,
    IMPLIED,
    RISK,
    BATCH_GREEKS,
    BATCH_IMPLIED,
    IMPLIED_YIELD,
    QUESTION_COUNT
};

static const question QUESTIONS[QUESTION_COUNT] = {
    {"PRICE", ask_price, 1},
    {"GREEKS", ask_greeks, 8},
    {"BOUNDARY", ask_boundary, 2},
    {"REGION", ask_region, 2},
    {"SURFACE", ask_surface, 4},
    {"SOLVED", ask_solved, 3},
    {"SOLVED_REGION", ask_solved_region, 2},
    {"BATCH", ask_batch, 1},
    {"CHAIN", ask_chain, 1},
    {"CHAIN_ENTRY", ask_chain_entry, 1},
    {"IMPLIED", ask_implied, 1},
    {"RISK", ask_risk, 12},
    {"BATCH_GREEKS", ask_batch_greeks, 8},
    {"BATCH_IMPLIED", ask_batch_implied, 1},
    {"IMPLIED_YIELD", ask_implied_yield, 2},
};

#endif
