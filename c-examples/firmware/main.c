/* American puts on a bare Cortex-M, in single precision and with no heap. `make firmware` runs it under QEMU.
 * The expected values are rows of tests/data. */
#include "print.h"

#include <amprice.h>

static int failures;

static void report(const char *name, am_status status, float found, float expected, float tolerance) {
    const int is_right = status == AM_OK && found >= expected - tolerance && found <= expected + tolerance;
    failures += !is_right;
    print(name), print(" "), print_number(found);
    print(is_right ? ", as expected: " : ", but expected: "), print_number(expected), print("\n");
    if (status != AM_OK) print(am_status_message(status)), print("\n");
}

static void prices(void) {
    static const struct { float strike, put; } ROWS[] = {{35, 0.4327985f}, {40, 1.9904629f}, {45, 5.2669870f}};
    const am_model_f32 model = am_model_gbm_f32(0.2f);
    for (size_t i = 0; i < sizeof ROWS / sizeof *ROWS; i++) {
        const am_option_f32 option = am_option_new_f32(40, ROWS[i].strike, 0.5833f, 0.0488f, 0);
        float price;
        const am_status status = am_put_price_f32(&model, &option, NULL, &price);
        report("price", status, price, ROWS[i].put, 4e-3f);
    }
}

static void boundary(void) {
    static const float TIMES[] = {0, 0.29165f, 0.5833f}, EXPECTED[] = {33.240919f, 34.431326f, 40};
    const am_model_f32 model = am_model_gbm_f32(0.2f);
    const am_option_f32 option = am_option_new_f32(40, 40, 0.5833f, 0.0488f, 0);
    float spots[3];
    const am_status status = am_put_boundary_f32(&model, &option, NULL, TIMES, 3, spots);
    for (size_t i = 0; i < 3; i++) report("boundary", status, spots[i], EXPECTED[i], 0.04f);
}

static void greeks(void) {
    const am_model_f32 model = am_model_gbm_f32(0.7182f);
    const am_option_f32 option = am_option_new_f32(293.926f, 216.7f, 0.174f, 0.002837f, 0.02235f);
    am_greeks_f32 found;
    const am_status status = am_put_greeks_f32(&model, &option, NULL, &found);
    report("delta", status, found.delta, -0.1233774f, 1e-4f);
    report("gamma", status, found.gamma, 0.0023138f, 1e-5f);
    report("vega", status, found.vega, 24.980165f, 0.03f);
}

int main(void) {
    prices();
    boundary();
    greeks();
    return verdict(failures == 0);
}
