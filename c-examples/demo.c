/* Table 1 of Chen and Zhang, and the exercise boundary of one of its puts. */
#include <amprice.h>
#include <stdio.h>
#include <stdlib.h>

static const double SPOT = 40, RATE = 0.0488;
static const double SIGMAS[3] = {0.2, 0.3, 0.4}, STRIKES[3] = {35, 40, 45}, MATURITIES[3] = {0.0833, 0.3333, 0.5833};

/* The paper's binomial column, by sigma, strike and maturity. */
static const double BINOMIAL[3][3][3] = {
    {{0.0062, 0.2004, 0.4328}, {0.8522, 1.5798, 1.9904}, {5.0000, 5.0883, 5.2670}},
    {{0.0774, 0.6975, 1.2198}, {1.3099, 2.4825, 3.1696}, {5.0597, 5.7056, 6.2436}},
    {{0.2466, 1.3460, 2.1549}, {1.7681, 3.3874, 4.3526}, {5.2868, 6.5099, 7.3830}},
};

static void require_ok(am_status status) {
    if (status == AM_OK) return;
    fprintf(stderr, "%s\n", am_status_message(status));
    exit(EXIT_FAILURE);
}

static double put_price(const am_model *model, const am_option *option, am_engine engine) {
    size_t size = am_workspace_size(model, &engine);
    void *workspace = size ? malloc(size) : NULL;
    double price;
    require_ok(am_engine_set_workspace(&engine, workspace, size));
    require_ok(am_put_price(model, option, &engine, &price));
    free(workspace);
    return price;
}

static void print_table(void) {
    printf("amprice %s: American puts under Black-Scholes, spot %g, rate %g\n\n", am_version(), SPOT, RATE);
    puts("strike  sigma  maturity  binomial  Hermite m=2 N=100  AM_ACCURATE");
    for (int i = 0; i < 3; i++) {
        am_model model = am_model_gbm(SIGMAS[i]);
        for (int j = 0; j < 3; j++) {
            for (int k = 0; k < 3; k++) {
                am_option option = am_option_new(SPOT, STRIKES[j], MATURITIES[k], RATE, 0);
                double paper = put_price(&model, &option, am_engine_paper(2, 100));
                double accurate = put_price(&model, &option, am_engine_preset(AM_ACCURATE));
                printf("%6.0f  %5.1f  %8.4f  %8.4f  %17.4f  %11.5f\n", STRIKES[j], SIGMAS[i], MATURITIES[k],
                       BINOMIAL[i][j][k], paper, accurate);
            }
        }
    }
}

static void print_boundary(void) {
    enum { COUNT = 11 };
    am_model model = am_model_gbm(0.2);
    am_option option = am_option_new(SPOT, 40, 0.5833, RATE, 0);
    double times[COUNT], boundary[COUNT];
    for (int i = 0; i < COUNT; i++) times[i] = option.maturity * (i / (COUNT - 1.0));
    require_ok(am_put_boundary(&model, &option, NULL, times, COUNT, boundary));

    puts("\nExercise boundary, strike 40, sigma 0.2\n\n  time  exercise at or below");
    for (int i = 0; i < COUNT; i++) printf("%6.4f  %20.4f\n", times[i], boundary[i]);
}

int main(void) {
    print_table();
    print_boundary();
    return EXIT_SUCCESS;
}
