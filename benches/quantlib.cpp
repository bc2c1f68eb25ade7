#include "quantlib.hpp"

#include <cmath>
#include <memory>
#include <ql/exercise.hpp>
#include <ql/instruments/dividendvanillaoption.hpp>
#include <ql/models/equity/batesmodel.hpp>
#include <ql/pricingengines/vanilla/fdbatesvanillaengine.hpp>
#include <ql/pricingengines/vanilla/fdblackscholesvanillaengine.hpp>
#include <ql/pricingengines/vanilla/fdhestonvanillaengine.hpp>
#include <ql/pricingengines/vanilla/qdfpamericanengine.hpp>
#include <ql/processes/blackscholesprocess.hpp>
#include <ql/quotes/simplequote.hpp>
#include <ql/termstructures/volatility/equityfx/blackconstantvol.hpp>
#include <ql/termstructures/yield/flatforward.hpp>
#include <ql/time/calendars/nullcalendar.hpp>
#include <ql/time/daycounters/actual365fixed.hpp>

namespace {

using namespace QuantLib;

// Calls the numerical core directly, so that QuantLib is not charged for instruments, dates and curves.
// The core reads nothing from the process.
class Core : QdFpAmericanEngine {
public:
    explicit Core(ext::shared_ptr<QdFpIterationScheme> scheme) : QdFpAmericanEngine(nullptr, std::move(scheme)) {}

    double put(const am_option &put, double sigma) const {
        return calculatePut(put.spot, put.strike, put.rate, put.dividend_yield, sigma, put.maturity);
    }
};

// QuantLib counts whole days. Every option is stretched to this many, with its rates and variances slowed to match,
// which leaves the price alone and moves an ex-date by at most 1e-5 of the maturity.
constexpr int DAYS = 50000;

const Date TODAY(1, January, 1902);

ext::shared_ptr<PricingEngine> engine_for(const Row &row, Size refinement) {
    const double speed = row.option.maturity * 365 / DAYS;
    const auto flat = [&](double rate) {
        return Handle<YieldTermStructure>(ext::make_shared<FlatForward>(TODAY, speed * rate, Actual365Fixed()));
    };
    const auto rate = flat(row.option.rate), yield = flat(row.option.dividend_yield);
    const Handle<Quote> spot(ext::make_shared<SimpleQuote>(row.option.spot));
    const Size steps = 100 * refinement, spots = 100 * refinement, variances = 50 * refinement;
    const auto &p = row.parameters;
    if (row.model_name == "gbm") {
        const Handle<BlackVolTermStructure> volatility(
            ext::make_shared<BlackConstantVol>(TODAY, NullCalendar(), std::sqrt(speed) * p[0], Actual365Fixed()));
        const auto process = ext::make_shared<BlackScholesMertonProcess>(spot, yield, rate, volatility);
        return ext::make_shared<FdBlackScholesVanillaEngine>(process, steps, spots);
    }
    const double v0 = speed * p[0], kappa = speed * p[1], theta = speed * p[2], xi = speed * p[3], rho = p[4];
    if (row.model_name == "heston") {
        const auto process = ext::make_shared<HestonProcess>(rate, yield, spot, v0, kappa, theta, xi, rho);
        return ext::make_shared<FdHestonVanillaEngine>(ext::make_shared<HestonModel>(process), steps, spots, variances);
    }
    const auto process = ext::make_shared<BatesProcess>(rate, yield, spot, v0, kappa, theta, xi, rho,
                                                        speed * row.jumps[0], row.jumps[1], row.jumps[2]);
    return ext::make_shared<FdBatesVanillaEngine>(ext::make_shared<BatesModel>(process), steps, spots, variances);
}

} // namespace

Task quantlib_collocation(const Row &row, int scheme) {
    static const Core CORES[] = {Core(QdFpAmericanEngine::fastScheme()), Core(QdFpAmericanEngine::accurateScheme()),
                                 Core(QdFpAmericanEngine::highPrecisionScheme())};
    return [core = &CORES[scheme], put = row.option, sigma = row.parameters[0]] { return core->put(put, sigma); };
}

Task quantlib_finite_differences(const Row &row, int refinement) {
    Settings::instance().evaluationDate() = TODAY;
    std::vector<Date> dates;
    std::vector<Real> amounts;
    for (const am_dividend &paid : row.dividends_before_expiry()) {
        dates.push_back(TODAY + std::lround(DAYS * paid.time / row.option.maturity));
        amounts.push_back(paid.cash);
    }
    const auto payoff =
        ext::make_shared<PlainVanillaPayoff>(row.is_call ? Option::Call : Option::Put, row.option.strike);
    const auto exercise = ext::make_shared<AmericanExercise>(TODAY, TODAY + DAYS);
    const auto option = ext::make_shared<DividendVanillaOption>(payoff, exercise, dates, amounts);
    option->setPricingEngine(engine_for(row, refinement));
    return [option] {
        option->recalculate();
        return option->NPV();
    };
}
