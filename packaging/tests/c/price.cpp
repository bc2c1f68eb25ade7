#include <amprice.hpp>
#include <cstdio>

int main() {
    using namespace amprice;
    std::printf("%.3f\n", Engine().price(Model::gbm(0.2), Option::put(40, 40, 0.5833, 0.0488)).value());
}
