/* A model of your own: options on a volatility index that follows dS = speed (mean - S) dt + sigma sqrt(S) dW. */
#include <amprice.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
    double speed, mean, sigma;
} square_root;

/* An index is not a traded asset, so its drift ignores the rates. */
static double drift(double spot, double rate, double dividend_yield, void *context) {
    const square_root *index = context;
    (void)rate, (void)dividend_yield;
    return index->speed * (index->mean - spot);
}

static double volatility(double spot, void *context) {
    const square_root *index = context;
    return index->sigma * sqrt(spot);
}

/* Whether the price is within what AM_ACCURATE promises of the expected one. */
static int report(const char *name, am_status status, double price, double expected, const am_option *option) {
    printf("%-4s %.6f (finite differences: %.6f): %s\n", name, price, expected, am_status_message(status));
    return status == AM_OK && fabs(price - expected) <= 1e-6 * fmax(option->spot, option->strike);
}

int main(void) {
    square_root index = {.speed = 4, .mean = 20, .sigma = 2.5};
    am_model model = am_model_custom(drift, volatility, &index);
    am_option option = am_option_new(19, 20, 0.5, 0.04, 0);
    double put, call;
    am_status put_status = am_put_price(&model, &option, NULL, &put);
    am_status call_status = am_call_price(&model, &option, NULL, &call);

    /* From a separate finite-difference solver: Richardson extrapolation over 1,873 and 3,745 nodes. */
    int agreed = report("put", put_status, put, 2.9782195, &option);
    agreed += report("call", call_status, call, 2.5168570, &option);
    return agreed == 2 ? EXIT_SUCCESS : EXIT_FAILURE;
}
