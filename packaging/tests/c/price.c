#include <amprice.h>
#include <stdio.h>

int main(void) {
    am_model model = am_model_gbm(0.2);
    am_option option = am_option_new(40, 40, 0.5833, 0.0488, 0);
    double price;
    am_status status = am_put_price(&model, &option, NULL, &price);
    printf("%.3f\n", price);
    return status;
}
