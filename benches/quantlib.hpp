// QuantLib's engines, apart from the rest because its headers are slow to compile.
#pragma once

#include "rows.hpp"

#include <functional>

// Prices one row afresh at each call.
using Task = std::function<double()>;

// QdFpAmericanEngine on a Black-Scholes put. `scheme` is 0 for fast, 1 for accurate and 2 for high precision.
Task quantlib_collocation(const Row &row, int scheme);

// FdBlackScholesVanillaEngine with cash dividends, FdHestonVanillaEngine or FdBatesVanillaEngine, on `refinement` times
// the default grid in every direction. The row has no curves.
Task quantlib_finite_differences(const Row &row, int refinement);
