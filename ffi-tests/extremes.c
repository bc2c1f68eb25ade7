/* Extreme inputs get a status or a number, never AM_OK with NaN. `extremes COUNT SEED` runs other random ones. */
#include "check.h"
#include "decode.h"

static void try_trial(const trial *t) {
    double out[MOST_OUTPUTS];
    const char *fault = fault_of(t, run_trial(*t, out), out);
    subject = fault;
    CHECK(fault == NULL);
    if (fault) print_trial(t);
}

/* Knuth's MMIX generator. */
static uint8_t random_byte(uint64_t *state) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return *state >> 56;
}

int main(int count, char **arguments) {
    const long trials = count > 1 ? atol(arguments[1]) : 300;
    uint64_t state = count > 2 ? atol(arguments[2]) : 1;
    for (long i = 0; i < trials; i++) {
        uint8_t bytes[TRIAL_SIZE];
        for (size_t j = 0; j < TRIAL_SIZE; j++) bytes[j] = random_byte(&state);
        const trial t = decode(bytes);
        try_trial(&t);
    }
    return verdict();
}
