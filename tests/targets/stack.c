/* No call takes more than 32 KiB of stack, whatever the model, the engine and the function. Each runs on a painted
 * stack; the depth includes the few frames above the library's. With the argument `brief`, for an
 * emulator, only puts are priced. */
#include "../../ffi-tests/decode.h"

#include <ucontext.h>

enum { LIMIT = 32 << 10, PAINT = 0xa5 };

static unsigned char stack[8 * LIMIT];
static trial current;
static query asked;
static am_status status;
static double out[MOST_OUTPUTS];

static void ask_double(void) { status = QUESTIONS[current.question].ask(&asked, out); }

static void ask_in_single(void) { status = ask_single(&current, asked.engine, out); }

static size_t depth_of(void (*function)(void)) {
    static ucontext_t caller, callee;
    memset(stack, PAINT, sizeof stack);
    getcontext(&callee);
    callee.uc_stack.ss_sp = stack, callee.uc_stack.ss_size = sizeof stack, callee.uc_link = &caller;
    makecontext(&callee, function, 0);
    swapcontext(&caller, &callee);
    size_t untouched = 0;
    while (untouched < sizeof stack && stack[untouched] == PAINT) untouched++;
    return sizeof stack - untouched;
}

static void exceed_the_limit(void) {
    volatile unsigned char load[LIMIT + 1];
    load[0] = 0, (void)load[0];
}

/* The deepest call since it was last cleared. */
static struct {
    size_t depth;
    trial trial;
} deepest;
static int failures, is_brief;

static void measure(trial t) {
    current = t;
    const am_model model = trial_model(&current);
    const am_option option = am_option_new(t.terms[0], t.terms[1], t.terms[2], t.terms[3], t.terms[4]);
    am_engine engine = t.steps ? am_engine_paper(t.level, t.steps) : am_engine_preset(t.level);
    const size_t size = am_workspace_size(&model, &engine);
    void *bytes = malloc(size + 1);
    am_engine_set_workspace(&engine, bytes, size);
    asked = (query){t.call, &model, &option, &engine, t.low, t.high};

    /* A kept solution is the caller's memory. */
    const size_t kept = t.question == SOLVED || t.question == SOLVED_REGION ? sizeof(am_solved) : 0;
    const size_t depth = depth_of(t.single ? ask_in_single : ask_double) - kept;
    free(bytes);
    if (depth > deepest.depth) deepest.depth = depth, deepest.trial = t;

    /* A refusal would measure nothing. The paper engine does refuse two boundaries, lists and Heston. */
    const int may_refuse = t.steps && (option.rate < 0 || t.lists || t.model == HESTON);
    const int is_refused = t.question == PRICE && !t.call && !may_refuse && status > AM_INACCURATE;
    const char *fault = is_refused ? "refused" : fault_of(&t, status, out);
    if (fault) failures++, fprintf(stderr, "%s, with status %d: ", fault, status), print_trial(&t);
}

static void every_function(trial t) {
    for (t.question = 0; t.question < (is_brief ? 1 : QUESTION_COUNT); t.question++) {
        for (t.call = 0; t.call <= !is_brief; t.call++) {
            const int has_twin =
                t.model <= NMR && !t.jumps && !t.steps && t.lists <= DIVIDENDS && t.question <= BOUNDARY;
            for (t.single = 0; t.single <= has_twin; t.single++) measure(t);
        }
    }
}

static void report_deepest(void) {
    printf("%10zu", deepest.depth);
    if (deepest.depth > LIMIT) failures++, fprintf(stderr, "%zu bytes: ", deepest.depth), print_trial(&deepest.trial);
    deepest.depth = 0;
}

static void every_engine(const char *name, trial t) {
    printf("%-28s", name);
    for (t.level = AM_FAST; t.level <= AM_PRECISE; t.level++) every_function(t), report_deepest();
    /* With jumps or two factors the paper's scheme is slow. Its frames are those of the highest order. */
    const int is_slow = t.jumps || (t.model >= DMR && t.model != CUSTOM);
    for (t.level = 1, t.steps = is_slow ? 2 : 4; t.level <= 4; t.level++) {
        if (!is_slow || t.level == 2)
            every_function(t);
        else if (!is_brief)
            measure(t);
    }
    /* Over 100 steps the boundary has a larger frame. */
    t.level = 2, t.steps = 101;
    if (!is_slow && (t.model == GBM || !is_brief)) measure(t);
    if (t.model == GBM && !is_slow && !is_brief) t.question = IMPLIED_YIELD, measure(t);
    report_deepest(), puts("");
}

/* An option near the money with an implied volatility, under which calls are exercised too. */
static trial ordinary(int model, int jumps) {
    const uint8_t bytes[TRIAL_SIZE] = {[2] = model, [3] = jumps ? 192 + jumps : 0};
    trial t = decode(bytes);
    if (model != NMR && model != DMR) t.terms[4] = 0.03;
    return t;
}

static trial with_terms(int model, double maturity, double rate, double dividend_yield) {
    trial t = ordinary(model, NO_JUMPS);
    t.terms[2] = maturity, t.terms[3] = rate, t.terms[4] = dividend_yield;
    return t;
}

/* Each list has two entries. */
static trial with_lists(trial t, int lists) { return t.lists = lists, t.length = 2, t; }

enum { QUOTES = 12 };
static am_option quoted[QUOTES];
static uint32_t sides[QUOTES];
static double bids[QUOTES], asks[QUOTES];

static void fit_surface(void) {
    static am_surface surface;
    status = am_fit_surface(asked.model, quoted, asked.engine, sides, QUOTES, bids, asks, &surface);
    if (status == AM_OK) status = am_surface_vol(&surface, quoted[0].spot, 2 * quoted[0].maturity, out);
}

/* Two free parameters take the same frames as more would. */
static void calibrate(void) {
    static am_fit fit;
    const uint32_t fixed = current.model == GBM      ? 0
                           : current.model == HESTON ? 0xfc
                           : current.model == NMR    ? 0x2f
                                                     : 0x1c;
    /* With one factor two quotes on each side share a solve. */
    const size_t calibrated = current.model == HESTON ? 2 : 4;
    status =
        am_calibrate(asked.model, quoted, asked.engine, sides, calibrated, asks, NULL, fixed, NULL, NULL, &fit, NULL);
}

/* Prices and Greeks of rows that share solves, at many strikes or else at many spots. */
static void share_solves(void) {
    static am_model models[QUOTES];
    static am_greeks greeks[QUOTES];
    for (int i = 0; i < QUOTES; i++) {
        models[i] = *asked.model, sides[i] = AM_PUT;
        if (current.model == CEV) quoted[i].spot = quoted[i].strike, quoted[i].strike = current.terms[1];
    }
    status = am_batch(models, quoted, asked.engine, sides, QUOTES, bids, NULL);
    if (status <= AM_INACCURATE) status = am_batch_greeks(models, quoted, asked.engine, sides, QUOTES, greeks, NULL);
}

/* The outer strikes have only the side that is in the money, which takes the search for an implied volatility. */
static void every_preset_of_fit(const char *name, void (*fit)(void), trial t) {
    printf("%-28s", name);
    current = t;
    const am_model model = trial_model(&current);
    for (t.level = AM_FAST; t.level <= AM_PRECISE; t.level++) {
        am_engine engine = am_engine_preset(t.level);
        const size_t size =
            am_surface_workspace_size(&engine, QUOTES) + am_calibration_workspace_size(&model, &engine, QUOTES);
        void *bytes = malloc(size);
        am_engine_set_workspace(&engine, bytes, size);
        for (int i = 0; i < QUOTES; i++) {
            const double moneyness = i == 0 ? 1.1 : i == QUOTES - 1 ? 0.9 : 0.94 + 0.02 * ((i + 1) / 2);
            quoted[i] = am_option_new(t.terms[0], moneyness * t.terms[0], t.terms[2], t.terms[3], t.terms[4]);
            sides[i] = i % 2;
            (i % 2 ? am_call_price : am_put_price)(&model, &quoted[i], &engine, &bids[i]);
            asks[i] = 1.01 * bids[i];
        }
        asked = (query){0, &model, NULL, &engine, 0, 0};
        deepest.depth = depth_of(fit), deepest.trial = t;
        if (status > AM_INACCURATE) failures++, fprintf(stderr, "%s has status %d\n", name, status);
        free(bytes), report_deepest();
    }
    puts("");
}

/* The first window ends today. */
static trial with_last_chance(trial t) { return t.dividends[0] = -t.pillars[2], with_lists(t, WINDOWS); }

int main(int count, char **words) {
    const int curves = RATE_CURVE | YIELD_CURVE | VOLATILITY_CURVE;
    is_brief = count > 1 && strcmp(words[1], "brief") == 0;
    if (depth_of(exceed_the_limit) <= LIMIT) failures++, fputs("the paint misses a known load\n", stderr);
    printf("%-28s%10s%10s%10s%10s\n", "most bytes of stack", "fast", "accurate", "precise", "paper");
    every_engine("GBM", ordinary(GBM, NO_JUMPS));
    every_engine("GBM, a century", with_terms(GBM, 100, 0.2, 0.1));
    every_engine("GBM, two boundaries", with_terms(GBM, 5, -0.02, -0.05));
    every_engine("GBM, dividends", with_lists(ordinary(GBM, NO_JUMPS), DIVIDENDS));
    every_engine("GBM, windows", with_last_chance(ordinary(GBM, NO_JUMPS)));
    every_engine("GBM, escrowed, curves", with_lists(ordinary(GBM, NO_JUMPS), ESCROWED | curves));
    /* Two boundaries go to the grid, and a dearer call makes the implied yield's search go there too. */
    trial to_grid = with_lists(with_terms(GBM, 0.25, -0.02, -0.05), DIVIDENDS);
    every_engine("GBM, dividends, q < r < 0", to_grid);
    to_grid.high = 2.5, every_engine("the same, a dearer call", to_grid);
    every_engine("CEV", ordinary(CEV, NO_JUMPS));
    every_engine("CEV, two boundaries", with_terms(CEV, 0.25, -0.02, -0.05));
    every_engine("CEV, dividends, curves", with_lists(ordinary(CEV, NO_JUMPS), DIVIDENDS | curves));
    every_engine("NMR", ordinary(NMR, NO_JUMPS));
    every_engine("custom", ordinary(CUSTOM, NO_JUMPS));
    every_engine("Merton", ordinary(MERTON, NO_JUMPS));
    every_engine("Merton, two boundaries", with_terms(MERTON, 0.25, -0.02, -0.05));
    every_engine("Kou", ordinary(KOU, NO_JUMPS));
    every_engine("Kou, windows", with_last_chance(ordinary(KOU, NO_JUMPS)));
    every_engine("Kou, dividends", with_lists(ordinary(KOU, NO_JUMPS), DIVIDENDS));
    every_engine("CEV, normal jumps", ordinary(CEV, NORMAL));
    every_engine("NMR, exponential jumps", ordinary(NMR, DOUBLE_EXPONENTIAL));
    every_engine("custom, custom jumps", ordinary(CUSTOM, UNIFORM));
    every_engine("DMR", ordinary(DMR, NO_JUMPS));
    every_engine("Heston", ordinary(HESTON, NO_JUMPS));
    every_engine("Bates, dividends", with_lists(ordinary(HESTON, NORMAL), DIVIDENDS | RATE_CURVE));
    if (!is_brief) {
        every_preset_of_fit("shared solves, CEV", share_solves, ordinary(CEV, NO_JUMPS));
        every_preset_of_fit("shared solves, dividends", share_solves, with_lists(ordinary(KOU, NO_JUMPS), DIVIDENDS));
        every_preset_of_fit("surface", fit_surface, ordinary(GBM, NO_JUMPS));
        every_preset_of_fit("surface, dividends", fit_surface,
                            with_lists(ordinary(GBM, NO_JUMPS), DIVIDENDS | RATE_CURVE));
        every_preset_of_fit("surface, q < r < 0", fit_surface, to_grid);
        every_preset_of_fit("calibration, dividends", calibrate,
                            with_lists(ordinary(GBM, NO_JUMPS), DIVIDENDS | curves));
        every_preset_of_fit("calibration, q < r < 0", calibrate, to_grid);
        every_preset_of_fit("calibration, NMR", calibrate, ordinary(NMR, NO_JUMPS));
        every_preset_of_fit("calibration, CEV, jumps", calibrate, with_lists(ordinary(CEV, NORMAL), DIVIDENDS));
        every_preset_of_fit("calibration, Bates", calibrate, with_lists(ordinary(HESTON, NORMAL), DIVIDENDS));
    }
    puts(failures ? "FAILED" : "passed");
    return failures != 0;
}
