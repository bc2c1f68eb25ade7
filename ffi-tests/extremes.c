/* Extreme inputs get a status or a number, never AM_OK with NaN. `extremes COUNT SEED` runs other random ones,
 * and with SHOW_TRIAL set it prints each before it runs. */
#include "check.h"
#include "decode.h"

/* Inputs that once went wrong, as print_trial gives them, with the right status and, after AM_OK, every output. */
static const struct {
    trial input;
    am_status status;
    double output;
} FOUND[] = {
    /* A kept region from a solve that failed to converge. With no interest to gain, the put is never exercised. */
    {{.question = SOLVED_REGION,
      .model = MERTON,
      .parameters = {3e33, 0.3, -0.1, 0.2},
      .terms = {20, 21, 0.01, 1e-300}},
     AM_OK,
     0},
    /* A search that used every solve that it was allowed. The drift alone makes the call worth thousands. */
    {{.question = IMPLIED,
      .call = 1,
      .model = CUSTOM,
      .parameters = {64579, 0.02, 0.5, 0.7, 1e9, 1},
      .terms = {20, 21, 0.25},
      .low = 0.1},
     AM_PRICE_TOO_LOW,
     NAN},
};

static am_status try_trial(const trial *t, double *out) {
    const am_status status = run_trial(*t, out);
    const char *fault = fault_of(t, status, out);
    subject = fault ? fault : "";
    CHECK(fault == NULL);
    if (fault) print_trial(t);
    return status;
}

/* Knuth's MMIX generator. */
static uint8_t random_byte(uint64_t *state) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return *state >> 56;
}

int main(int count, char **arguments) {
    const long trials = count > 1 ? atol(arguments[1]) : 300;
    long answered = 0;
    uint64_t state = count > 2 ? atol(arguments[2]) : 1;
    double out[MOST_OUTPUTS];
    for (size_t i = 0; i < COUNT(FOUND); i++) {
        CHECK_STATUS(try_trial(&FOUND[i].input, out), FOUND[i].status);
        for (size_t j = 0; FOUND[i].status == AM_OK && j < QUESTIONS[FOUND[i].input.question].outputs; j++)
            CHECK_NEAR(out[j], FOUND[i].output, 1e-6);
    }
    for (long i = 0; i < trials; i++) {
        uint8_t bytes[TRIAL_SIZE];
        for (size_t j = 0; j < TRIAL_SIZE; j++) bytes[j] = random_byte(&state);
        /* With most numbers left ordinary, the odd ones get past the checks of the input and reach a solver. */
        for (size_t j = CHOICES_SIZE; j < TRIAL_SIZE; j += NUMBER_SIZE)
            if (random_byte(&state) < 128) bytes[j] = 0;
        const trial t = decode(bytes);
        if (getenv("SHOW_TRIAL")) print_trial(&t);
        answered += try_trial(&t, out) == AM_OK;
    }
    /* Refusing everything would break no rule. */
    CHECK(answered >= trials / 10);
    return verdict();
}
