/* Each kind of bad input gets its own status and NaN outputs, from every function. */
#include "check.h"
#include "questions.h"

static am_model gbm;
static am_option option;

/* Whether the function ignores the argument that this status is about. */
static int is_excused(asker *ask, am_status status) {
    const int finds_sigma = ask == ask_implied || ask == ask_batch_implied || ask == ask_implied_yield;
    const int takes_arrays = ask == ask_batch || ask == ask_batch_greeks || ask == ask_batch_implied;
    switch (status) {
    case AM_SIGMA_NOT_FINITE:
    case AM_SIGMA_NEGATIVE:
    case AM_HESTON_V0_OUT_OF_RANGE:
        return finds_sigma;
    case AM_NULL_MODEL:
    case AM_NULL_OPTION:
        return takes_arrays;
    case AM_DIVIDEND_YIELD_NOT_FINITE:
    case AM_DIVIDEND_YIELD_OUT_OF_RANGE:
        return ask == ask_implied_yield;
    /* DMR has no yield to find, whatever its workspace. */
    case AM_WORKSPACE_TOO_SMALL:
        return ask == ask_implied_yield;
    default:
        return 0;
    }
}

static void refused(const am_model *model, const am_option *contract, am_engine *engine, am_status expected) {
    for (size_t i = 0; i < COUNT(QUESTIONS); i++) {
        subject = QUESTIONS[i].name;
        for (int call = 0; call < 2 && !is_excused(QUESTIONS[i].ask, expected); call++) {
            double out[MOST_OUTPUTS] = {0};
            const query q = {call, model, contract, engine, 0.1, 1};
            CHECK_STATUS(QUESTIONS[i].ask(&q, out), expected);
            for (size_t j = 0; j < QUESTIONS[i].outputs; j++) CHECK(isnan(out[j]));
        }
    }
    subject = "";
}

static void bad_model(am_model model, am_status expected) { refused(&model, &option, NULL, expected); }
static void bad_option(am_option contract, am_status expected) { refused(&gbm, &contract, NULL, expected); }
static void bad_engine(am_engine engine, am_status expected) { refused(&gbm, &option, &engine, expected); }

static void bad_options(void) {
    bad_option(am_option_new(NAN, 40, 1, 0, 0), AM_SPOT_NOT_FINITE);
    bad_option(am_option_new(-1, 40, 1, 0, 0), AM_SPOT_NEGATIVE);
    bad_option(am_option_new(40, INFINITY, 1, 0, 0), AM_STRIKE_NOT_FINITE);
    bad_option(am_option_new(40, -1, 1, 0, 0), AM_STRIKE_NEGATIVE);
    bad_option(am_option_new(40, 40, NAN, 0, 0), AM_MATURITY_NOT_FINITE);
    bad_option(am_option_new(40, 40, -1, 0, 0), AM_MATURITY_NEGATIVE);
    bad_option(am_option_new(40, 40, 1e5, 0, 0), AM_MATURITY_TOO_LONG);
    bad_option(am_option_new(40, 40, 1, -INFINITY, 0), AM_RATE_NOT_FINITE);
    bad_option(am_option_new(40, 40, 1, 101, 0), AM_RATE_OUT_OF_RANGE);
    bad_option(am_option_new(40, 40, 1, 0, NAN), AM_DIVIDEND_YIELD_NOT_FINITE);
    bad_option(am_option_new(40, 40, 1, 0, -101), AM_DIVIDEND_YIELD_OUT_OF_RANGE);
    bad_model(am_model_nmr(500, 5, 0.05, -0.05, 0.2, 1.5), AM_DIVIDEND_YIELD_NOT_ALLOWED);
    bad_model(am_model_dmr(2.5, 0.25, 4, 0.25, 0.2, 0.1), AM_DIVIDEND_YIELD_NOT_ALLOWED);
}

static void bad_parameters(void) {
    bad_model(am_model_gbm(NAN), AM_SIGMA_NOT_FINITE);
    bad_model(am_model_gbm(-0.2), AM_SIGMA_NEGATIVE);
    bad_model(am_model_cev(0.2, 2.1), AM_CEV_ALPHA_OUT_OF_RANGE);
    bad_model(am_model_nmr(NAN, 1, 1, 1, 1, 1), AM_NMR_A_NOT_FINITE);
    bad_model(am_model_nmr(1, NAN, 1, 1, 1, 1), AM_NMR_B_NOT_FINITE);
    bad_model(am_model_nmr(1, 1, NAN, 1, 1, 1), AM_NMR_C_NOT_FINITE);
    bad_model(am_model_nmr(1, 1, 1, NAN, 1, 1), AM_NMR_V_NOT_FINITE);
    bad_model(am_model_nmr(1, 1, 1, 1, 1, -1), AM_NMR_GAMMA_OUT_OF_RANGE);
    bad_model(am_model_dmr(-1, 1, 1, 1, 1, 1), AM_DMR_BETA_OUT_OF_RANGE);
    bad_model(am_model_dmr(1, 1, -1, 1, 1, 1), AM_DMR_XI_OUT_OF_RANGE);
    bad_model(am_model_dmr(1, 1, 1, -1, 1, 1), AM_DMR_ALPHA_OUT_OF_RANGE);
    bad_model(am_model_dmr(1, 1, 1, 1, -1, 1), AM_DMR_KAPPA_OUT_OF_RANGE);
    bad_model(am_model_dmr(1, 1, 1, 1, 1, -1), AM_DMR_Y0_OUT_OF_RANGE);
    bad_model(am_model_heston(1, -1, 1, 1, 0), AM_HESTON_KAPPA_OUT_OF_RANGE);
    bad_model(am_model_heston(1, 1, -1, 1, 0), AM_HESTON_THETA_OUT_OF_RANGE);
    bad_model(am_model_heston(1, 1, 1, NAN, 0), AM_HESTON_XI_OUT_OF_RANGE);
    bad_model(am_model_heston(1, 1, 1, 1, -1.1), AM_HESTON_RHO_OUT_OF_RANGE);
    bad_model(am_model_heston(-1, 1, 1, 1, 0), AM_HESTON_V0_OUT_OF_RANGE);
    bad_model(am_model_merton(0.2, NAN, 0, 0.2), AM_INTENSITY_NOT_FINITE);
    bad_model(am_model_merton(0.2, -1, 0, 0.2), AM_INTENSITY_NEGATIVE);
    bad_model(am_model_merton(0.2, 1, NAN, 0.2), AM_JUMP_MEAN_NOT_FINITE);
    bad_model(am_model_merton(0.2, 1, 0, -0.2), AM_JUMP_DEVIATION_OUT_OF_RANGE);
    bad_model(am_model_kou(0.2, 1, 1.1, 3, 3), AM_JUMP_PROBABILITY_OUT_OF_RANGE);
    bad_model(am_model_kou(0.2, 1, 0.5, 1, 3), AM_ETA_UP_OUT_OF_RANGE);
    bad_model(am_model_kou(0.2, 1, 0.5, 3, 0), AM_ETA_DOWN_OUT_OF_RANGE);
}

static double AM_CALL_CONV flat_density(double log_jump, void *context) { return (void)log_jump, (void)context, 1; }

static void bad_compositions(void) {
    const am_model takers_of_none[] = {am_model_merton(0.2, 0, 0, 0.2), am_model_dmr(1, 1, 1, 1, 1, 1),
                                       am_model_with_normal_jumps(&gbm, 1, 0, 0.2)};
    for (size_t i = 0; i < COUNT(takers_of_none); i++)
        bad_model(am_model_with_double_exponential_jumps(&takers_of_none[i], 1, 0.5, 3, 3), AM_JUMPS_NOT_ALLOWED);
    bad_model(am_model_with_normal_jumps(NULL, 1, 0, 0.2), AM_NULL_MODEL);
    bad_model(am_model_with_custom_jumps(&gbm, 1, NULL, -1, 1, NULL), AM_NULL_CALLBACK);
    bad_model(am_model_with_custom_jumps(&gbm, 1, flat_density, 1, -1, NULL), AM_JUMP_SUPPORT_INVALID);
    bad_model(am_model_with_custom_jumps(&gbm, 1, flat_density, -1, 1, NULL), AM_JUMP_DENSITY_INVALID);
    bad_model(am_model_custom(NULL, flat_density, NULL), AM_NULL_CALLBACK);
}

static void bad_engines(void) {
    bad_engine(am_engine_preset(3), AM_UNKNOWN_PRESET);
    bad_engine(am_engine_paper(0, 100), AM_ORDER_OUT_OF_RANGE);
    bad_engine(am_engine_paper(5, 100), AM_ORDER_OUT_OF_RANGE);
    bad_engine(am_engine_paper(2, 1), AM_STEPS_OUT_OF_RANGE);
    bad_engine(am_engine_paper(2, 1001), AM_STEPS_OUT_OF_RANGE);

    am_model dmr = am_model_dmr(2.5, 0.25, 4, 0.25, 0.2, 0.1);
    am_option contract = am_option_new(0.3, 0.4, 0.5, 0.0488, 0);
    am_engine engine = am_engine_preset(AM_ACCURATE);
    size_t size = am_workspace_size(&dmr, &engine);
    void *bytes = malloc(size);
    CHECK(size > 0 && am_workspace_size(&dmr, NULL) == size && am_workspace_size(NULL, &engine) == 0);
    refused(&dmr, &contract, NULL, AM_WORKSPACE_TOO_SMALL);
    CHECK_OK(am_engine_set_workspace(&engine, bytes, size / 1000));
    refused(&dmr, &contract, &engine, AM_WORKSPACE_TOO_SMALL);
    CHECK_STATUS(am_engine_set_workspace(NULL, bytes, size), AM_NULL_ENGINE);
    CHECK_STATUS(am_engine_set_workspace(&engine, NULL, size), AM_NULL_WORKSPACE);
    CHECK_STATUS(am_engine_set_workspace(&engine, bytes, (size_t)-1), AM_COUNT_TOO_LARGE);
    free(bytes);
}

static void structs_that_no_constructor_made(void) {
    static const int FILLS[] = {0, 1, 0xa5, 0xff};
    for (size_t i = 0; i < COUNT(FILLS); i++) {
        am_model model;
        am_option contract;
        am_engine engine;
        am_solved solved;
        am_region region;
        memset(&model, FILLS[i], sizeof model), memset(&contract, FILLS[i], sizeof contract);
        memset(&engine, FILLS[i], sizeof engine), memset(&solved, FILLS[i], sizeof solved);
        bad_model(model, AM_UNKNOWN_MODEL);
        bad_model(am_model_with_normal_jumps(&model, 1, 0, 0.2), AM_UNKNOWN_MODEL);
        bad_option(contract, AM_UNKNOWN_OPTION);
        bad_engine(engine, AM_UNKNOWN_ENGINE);
        CHECK_STATUS(am_engine_set_workspace(&engine, NULL, 0), AM_UNKNOWN_ENGINE);
        CHECK_STATUS(am_solved_region(&solved, &region), AM_UNKNOWN_SOLVED);
        CHECK(isnan(region.lower) && isnan(region.upper) && am_workspace_size(&model, &engine) == 0);
    }
}

static void bad_pointers_and_counts(void) {
    double in[3] = {0, 0.1, 0.2}, out[3] = {0};
    am_quote quote;
    refused(NULL, &option, NULL, AM_NULL_MODEL);
    refused(&gbm, NULL, NULL, AM_NULL_OPTION);
    CHECK_STATUS(am_put_price(&gbm, &option, NULL, NULL), AM_NULL_OUTPUT);
    CHECK_STATUS(am_put_greeks(&gbm, &option, NULL, NULL), AM_NULL_OUTPUT);
    CHECK_STATUS(am_put_implied_vol(&gbm, &option, NULL, 2, NULL), AM_NULL_OUTPUT);
    CHECK_STATUS(am_put_solve(&gbm, &option, NULL, NULL), AM_NULL_OUTPUT);
    CHECK_STATUS(am_put_region(&gbm, &option, NULL, in, 3, NULL), AM_NULL_OUTPUT);
    CHECK_STATUS(am_put_chain(&gbm, &option, NULL, in, 3, NULL), AM_NULL_OUTPUT);
    CHECK_STATUS(am_solved_quote(NULL, 40, &quote), AM_NULL_SOLVED);
    CHECK_STATUS(am_put_boundary(&gbm, &option, NULL, in, (size_t)-1, out), AM_COUNT_TOO_LARGE);
    CHECK_STATUS(am_put_chain(&gbm, &option, NULL, in, UINT32_MAX, out), AM_COUNT_TOO_LARGE);
    CHECK_STATUS(am_put_boundary_surface(&gbm, &option, NULL, in, SIZE_MAX / 2 + 1, in, 2, out), AM_COUNT_TOO_LARGE);
    CHECK_STATUS(am_put_boundary(&gbm, &option, NULL, NULL, 3, out), AM_NULL_INPUT);
    CHECK(isnan(out[0]) && isnan(out[2]));
    CHECK_STATUS(am_batch(NULL, &option, NULL, NULL, 1, out, NULL), AM_NULL_INPUT);
    CHECK_STATUS(am_put_boundary_surface(&gbm, &option, NULL, in, 1, in, 3, out), AM_NOT_TWO_FACTOR);
    CHECK_OK(am_put_boundary(&gbm, &option, NULL, NULL, 0, NULL));
    CHECK_OK(am_put_chain(&gbm, &option, NULL, NULL, 0, NULL));
    in[1] = 2;
    CHECK_STATUS(am_put_boundary(&gbm, &option, NULL, in, 3, out), AM_TIME_OUT_OF_RANGE);
    CHECK_STATUS(am_put_chain(&gbm, &option, NULL, in, 2, in + 1), AM_ARRAYS_OVERLAP);
}

int main(void) {
    gbm = am_model_gbm(0.2);
    option = am_option_new(40, 40, 0.5, 0.05, 0.01);
    bad_options();
    bad_parameters();
    bad_compositions();
    bad_engines();
    structs_that_no_constructor_made();
    bad_pointers_and_counts();
    return verdict();
}
