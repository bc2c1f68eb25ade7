/* Runs the trial that the bytes describe, and aborts at a fault. With SHOW_TRIAL set it prints the trial first. */
#include "decode.h"

void drive(const uint8_t *bytes, size_t size) {
    uint8_t padded[TRIAL_SIZE] = {0};
    double out[MOST_OUTPUTS];
    memcpy(padded, bytes, size < TRIAL_SIZE ? size : TRIAL_SIZE);
    const trial t = decode(padded);
    if (getenv("SHOW_TRIAL")) print_trial(&t);
    const char *fault = fault_of(&t, run_trial(t, out), out);
    if (!fault) return;
    fprintf(stderr, "%s: ", fault);
    print_trial(&t);
    abort();
}
