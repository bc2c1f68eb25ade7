/* Every pricing function behind one signature, for tests that ask them all. */
#ifndef QUESTIONS_H
#define QUESTIONS_H

#include <amprice.h>
#include <string.h>

enum { MOST_OUTPUTS = 8 };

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
};

#endif
