#include "quantlib.hpp"

#include <memory>
#include <ql/pricingengines/vanilla/qdfpamericanengine.hpp>
#include <ql/processes/blackscholesprocess.hpp>

namespace {

using QuantLib::QdFpAmericanEngine;

// Calls the numerical core directly, so that QuantLib is not charged for instruments, dates and curves.
// The core reads nothing from the process.
class Core : QdFpAmericanEngine {
public:
    explicit Core(QuantLib::ext::shared_ptr<QuantLib::QdFpIterationScheme> scheme)
        : QdFpAmericanEngine(nullptr, std::move(scheme)) {}

    double put(double spot, double strike, double maturity, double rate, double yield, double sigma) const {
        return calculatePut(spot, strike, rate, yield, sigma, maturity);
    }
};

} // namespace

PutPricer quantlib_pricer(int scheme) {
    const auto make = {QdFpAmericanEngine::fastScheme, QdFpAmericanEngine::accurateScheme,
                       QdFpAmericanEngine::highPrecisionScheme};
    return [core = std::make_shared<Core>(make.begin()[scheme]())](auto... terms) { return core->put(terms...); };
}
