// QuantLib's QdFpAmericanEngine, apart from the rest because its headers are slow to compile.
#pragma once

#include <functional>

using PutPricer =
    std::function<double(double spot, double strike, double maturity, double rate, double yield, double sigma)>;

// `scheme` is 0 for fast, 1 for accurate and 2 for high precision.
PutPricer quantlib_pricer(int scheme);
