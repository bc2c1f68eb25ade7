// amprice for C++17: value types over amprice.h, which gives the units. MIT OR Apache-2.0.
#ifndef AMPRICE_HPP
#define AMPRICE_HPP

#include "amprice.h"

#include <array>
#include <cstdlib>
#include <functional>
#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>

#ifdef AM_HAS_PRAGMA_PACK
#pragma pack(push, 8)
#endif

namespace amprice {

using Dividend = am_dividend;
using Expiry = am_expiry;
using Greeks = am_greeks;
using Pillar = am_pillar;
using Quote = am_quote;
using Region = am_region;
using Risk = am_risk;
using Window = am_window;

/// What a put and a call of one strike imply; see am_implied_yield.
struct ImpliedYield {
    double sigma, dividend_yield;
};

enum class Side : uint32_t { put = AM_PUT, call = AM_CALL };
enum class Preset : uint32_t { fast = AM_FAST, accurate = AM_ACCURATE, precise = AM_PRECISE };

/// What Result::value throws.
struct Error : std::runtime_error {
    explicit Error(am_status cause) : std::runtime_error(am_status_message(cause)), status(cause) {}
    am_status status;
};

/// A value, or the status that says why there is no good one.
template <class T>
class [[nodiscard]] Result {
public:
    Result(am_status status, T found) : status_(status), found_(std::move(found)) {}

    explicit operator bool() const noexcept { return status_ == AM_OK; }
    am_status status() const noexcept { return status_; }
    const char *message() const noexcept { return am_status_message(status_); }

    /// Unless the status is AM_OK this throws Error, or aborts where exceptions are off.
    const T &value() const & { return require_ok(), found_; }
    T value() && { return require_ok(), std::move(found_); }
    T value_or(T otherwise) const { return *this ? found_ : otherwise; }

    /// The output whatever the status: the best found after AM_INACCURATE, NaN after another failure.
    const T &best() const &noexcept { return found_; }
    T best() && { return std::move(found_); }

private:
    void require_ok() const {
#if defined(__cpp_exceptions) || defined(_CPPUNWIND)
        if (!*this) throw Error(status_);
#else
        if (!*this) std::abort();
#endif
    }

    am_status status_;
    T found_;
};

namespace detail {

template <class Diffusion>
double AM_CALL_CONV drift(double spot, double rate, double dividend_yield, void *self) noexcept {
    return static_cast<const Diffusion *>(self)->drift(spot, rate, dividend_yield);
}
template <class Diffusion>
double AM_CALL_CONV volatility(double spot, void *self) noexcept {
    return static_cast<const Diffusion *>(self)->volatility(spot);
}
template <class Law>
double AM_CALL_CONV density(double log_jump, void *self) noexcept {
    return static_cast<const Law *>(self)->density(log_jump);
}
inline int32_t AM_CALL_CONV stop(void *self) noexcept { return (*static_cast<const std::function<bool()> *>(self))(); }

} // namespace detail

/// How the underlying moves. Each function is the am_model_ function of its name.
struct Model {
    am_model raw;
    /// The lists that `raw` borrows. They never change, so copies of the model share them.
    std::array<std::shared_ptr<const void>, 5> lists{};

    static Model gbm(double sigma) { return {am_model_gbm(sigma)}; }
    static Model cev(double sigma, double alpha) { return {am_model_cev(sigma, alpha)}; }
    static Model nmr(double a, double b, double c, double v, double sigma, double gamma) {
        return {am_model_nmr(a, b, c, v, sigma, gamma)};
    }
    static Model dmr(double beta, double sigma, double xi, double alpha, double kappa, double y0) {
        return {am_model_dmr(beta, sigma, xi, alpha, kappa, y0)};
    }
    static Model heston(double v0, double kappa, double theta, double xi, double rho) {
        return {am_model_heston(v0, kappa, theta, xi, rho)};
    }
    static Model merton(double sigma, double lambda, double mu_j, double sigma_j) {
        return {am_model_merton(sigma, lambda, mu_j, sigma_j)};
    }
    static Model kou(double sigma, double lambda, double p, double eta_up, double eta_down) {
        return {am_model_kou(sigma, lambda, p, eta_up, eta_down)};
    }

    /// `diffusion` has drift(spot, rate, dividend_yield) and volatility(spot), and outlives the model.
    template <class Diffusion>
    static Model custom(const Diffusion &diffusion) {
        return {am_model_custom(detail::drift<Diffusion>, detail::volatility<Diffusion>,
                                const_cast<Diffusion *>(&diffusion))};
    }
    template <class Diffusion>
    static Model custom(const Diffusion &&) = delete;

    [[nodiscard]] Model with_normal_jumps(double lambda, double mu_j, double sigma_j) const {
        return {am_model_with_normal_jumps(&raw, lambda, mu_j, sigma_j), lists};
    }
    [[nodiscard]] Model with_double_exponential_jumps(double lambda, double p, double eta_up, double eta_down) const {
        return {am_model_with_double_exponential_jumps(&raw, lambda, p, eta_up, eta_down), lists};
    }

    /// `law` has density(log_jump), and outlives the model.
    template <class Law>
    [[nodiscard]] Model with_custom_jumps(double lambda, const Law &law, double lowest, double highest) const {
        return {
            am_model_with_custom_jumps(&raw, lambda, detail::density<Law>, lowest, highest, const_cast<Law *>(&law)),
            lists};
    }
    template <class Law>
    Model with_custom_jumps(double, const Law &&, double, double) const = delete;

    /// This and the next five keep a copy of the list.
    [[nodiscard]] Model with_dividends(std::vector<Dividend> dividends) const {
        return with_list(0, am_model_with_dividends, std::move(dividends));
    }
    [[nodiscard]] Model with_escrowed_dividends(std::vector<Dividend> dividends) const {
        return with_list(0, am_model_with_escrowed_dividends, std::move(dividends));
    }
    [[nodiscard]] Model with_rate_curve(std::vector<Pillar> pillars) const {
        return with_list(1, am_model_with_rate_curve, std::move(pillars));
    }
    [[nodiscard]] Model with_yield_curve(std::vector<Pillar> pillars) const {
        return with_list(2, am_model_with_yield_curve, std::move(pillars));
    }
    [[nodiscard]] Model with_volatility_curve(std::vector<Pillar> pillars) const {
        return with_list(3, am_model_with_volatility_curve, std::move(pillars));
    }
    /// With no window the option is European.
    [[nodiscard]] Model with_exercise_windows(std::vector<Window> windows) const {
        if (windows.empty()) return {am_model_with_exercise_windows(&raw, nullptr, 0), lists};
        return with_list(4, am_model_with_exercise_windows, std::move(windows));
    }

private:
    template <class Add, class Entry>
    Model with_list(size_t slot, Add add, std::vector<Entry> entries) const {
        if (entries.empty()) return *this;
        const auto owned = std::make_shared<const std::vector<Entry>>(std::move(entries));
        Model model{add(&raw, owned->data(), owned->size()), lists};
        model.lists[slot] = owned;
        return model;
    }
};

/// An am_option with its side.
struct Option : am_option {
    Side side;

    static Option put(double spot, double strike, double maturity, double rate, double dividend_yield = 0) {
        return {am_option_new(spot, strike, maturity, rate, dividend_yield), Side::put};
    }
    static Option call(double spot, double strike, double maturity, double rate, double dividend_yield = 0) {
        return {am_option_new(spot, strike, maturity, rate, dividend_yield), Side::call};
    }
};

/// A kept solution, to reprice as the spot ticks; see am_solved.
struct Solved {
    am_solved raw;

    Result<Quote> quote(double spot) const {
        Quote quote;
        const am_status status = am_solved_quote(&raw, spot, &quote);
        return {status, quote};
    }
    Result<Region> region() const {
        Region region;
        const am_status status = am_solved_region(&raw, &region);
        return {status, region};
    }
};

/// A fitted volatility surface; see am_surface. It never changes, so its copies share it.
struct Surface {
    std::shared_ptr<const am_surface> raw;

    Result<double> vol(double strike, double maturity) const { return number(am_surface_vol, strike, maturity); }
    Result<double> forward(double maturity) const { return number(am_surface_forward, maturity); }
    Result<double> dividend_yield(double maturity) const { return number(am_surface_dividend_yield, maturity); }
    std::vector<Expiry> expiries() const {
        std::vector<Expiry> found(am_surface_expiry_count(raw.get()));
        for (size_t i = 0; i < found.size(); i++) am_surface_expiry(raw.get(), i, &found[i]);
        return found;
    }

private:
    template <class Function, class... Arguments>
    Result<double> number(Function function, Arguments... arguments) const {
        double found;
        const am_status status = function(raw.get(), arguments..., &found);
        return {status, found};
    }
};

/// What Engine::calibrate found; see am_fit.
struct Fit {
    Model model;
    double rmse;
    std::vector<double> parameters, residuals;
    bool is_converged;
    uint32_t on_bound;
};

/// A method of pricing, for one thread at a time. It owns its workspace, and allocates when a model needs more.
class Engine {
public:
    explicit Engine(Preset preset = Preset::accurate) : method_(am_engine_preset(static_cast<uint32_t>(preset))) {}

    /// See am_engine_paper.
    static Engine paper(uint32_t order, uint32_t steps) {
        Engine engine;
        engine.method_ = am_engine_paper(order, steps);
        return engine;
    }

    /// Allocates now what this model needs, so that a later call with one result allocates nothing.
    void reserve(const Model &model) { grow(am_workspace_size(&model.raw, &method_)); }

    Result<double> price(const Model &model, const Option &option) {
        return one<double>(am_put_price, am_call_price, model, option);
    }
    Result<Greeks> greeks(const Model &model, const Option &option) {
        return one<Greeks>(am_put_greeks, am_call_greeks, model, option);
    }
    Result<Risk> risk(const Model &model, const Option &option) {
        return one<Risk>(am_put_risk, am_call_risk, model, option);
    }
    Result<double> implied_vol(const Model &model, const Option &option, double price) {
        return one<double>(am_put_implied_vol, am_call_implied_vol, model, option, price);
    }
    /// The option's side is ignored.
    Result<ImpliedYield> implied_yield(const Model &model, const Option &option, double put_price, double call_price) {
        reserve(model);
        am_engine engine = equipped();
        ImpliedYield found;
        const am_status status =
            am_implied_yield(&model.raw, &option, &engine, put_price, call_price, &found.sigma, &found.dividend_yield);
        return {status, found};
    }
    Result<Solved> solve(const Model &model, const Option &option) {
        Solved solved{};
        const am_status status = run(am_put_solve, am_call_solve, model, option, &solved.raw);
        return {status, solved};
    }

    Result<std::vector<double>> boundary(const Model &model, const Option &option, const std::vector<double> &times) {
        return many<double>(times.size(), am_put_boundary, am_call_boundary, model, option, times.data(), times.size());
    }
    Result<std::vector<Region>> region(const Model &model, const Option &option, const std::vector<double> &times) {
        return many<Region>(times.size(), am_put_region, am_call_region, model, option, times.data(), times.size());
    }
    /// Entry i * levels.size() + j is the boundary at times[i] and levels[j].
    Result<std::vector<double>> boundary_surface(const Model &model, const Option &option,
                                                 const std::vector<double> &times, const std::vector<double> &levels) {
        return many<double>(times.size() * levels.size(), am_put_boundary_surface, am_call_boundary_surface, model,
                            option, times.data(), times.size(), levels.data(), levels.size());
    }

    /// The option's price at each strike, each with its own status.
    std::vector<Result<double>> chain(const Model &model, const Option &option, const std::vector<double> &strikes) {
        std::vector<double> prices(strikes.size());
        std::vector<am_status> statuses(strikes.size());
        const am_status status = run(am_put_chain_statuses, am_call_chain_statuses, model, option, strikes.data(),
                                     strikes.size(), prices.data(), statuses.data());
        if (status == AM_UNKNOWN_SIDE) statuses.assign(strikes.size(), status);
        return zipped(statuses, prices);
    }

    /// The price of each option, with its own status. `models` has one model for each option, or one for all; any other
    /// length gives each option AM_LENGTH_MISMATCH.
    std::vector<Result<double>> batch(const std::vector<Model> &models, const std::vector<Option> &options) {
        return each<double>(am_batch, models, options, true);
    }
    /// Like batch; see am_batch_greeks.
    std::vector<Result<Greeks>> batch_greeks(const std::vector<Model> &models, const std::vector<Option> &options) {
        return each<Greeks>(am_batch_greeks, models, options, true);
    }
    /// Like batch, with a price for each option; see am_batch_implied_vol.
    std::vector<Result<double>> batch_implied_vol(const std::vector<Model> &models, const std::vector<Option> &options,
                                                  const std::vector<double> &prices) {
        return each<double>(am_batch_implied_vol, models, options, prices.size() == options.size(), prices.data());
    }

    /// A surface from a bid and an ask for each option; see am_fit_surface.
    Result<Surface> fit_surface(const Model &model, const std::vector<Option> &options, const std::vector<double> &bids,
                                const std::vector<double> &asks) {
        const size_t count = options.size();
        if (bids.size() != count || asks.size() != count) return {AM_LENGTH_MISMATCH, {}};
        const std::vector<am_option> raw_options(options.begin(), options.end());
        const auto surface = std::make_shared<am_surface>();
        grow(am_surface_workspace_size(&method_, count));
        am_engine engine = equipped();
        const am_status status = am_fit_surface(&model.raw, raw_options.data(), &engine, sides_of(options).data(),
                                                count, bids.data(), asks.data(), surface.get());
        return {status, {surface}};
    }

    /// A model from a price for each option, and a weight for each or for none; see am_calibrate. `stop` must not
    /// throw.
    Result<Fit> calibrate(const Model &start, const std::vector<Option> &options, const std::vector<double> &prices,
                          const std::vector<double> &weights = {}, uint32_t fixed = 0,
                          std::function<bool()> stop = {}) {
        const size_t count = options.size();
        const bool fits = prices.size() == count && (weights.empty() || weights.size() == count);
        const std::vector<am_option> raw_options(options.begin(), options.end());
        grow(am_calibration_workspace_size(&start.raw, &method_, count));
        am_engine engine = equipped();
        am_fit fit;
        std::vector<double> parameters, residuals(count);
        // With no start the call is refused, which fills the outputs with NaN.
        const am_status status =
            am_calibrate(fits ? &start.raw : nullptr, raw_options.data(), &engine, sides_of(options).data(), count,
                         fits ? prices.data() : nullptr, fits && !weights.empty() ? weights.data() : nullptr, fixed,
                         stop ? detail::stop : nullptr, &stop, &fit, residuals.data());
        parameters.assign(fit.parameters, fit.parameters + fit.parameter_count);
        return {fits ? status : AM_LENGTH_MISMATCH,
                {{fit.model, start.lists},
                 fit.rmse,
                 std::move(parameters),
                 std::move(residuals),
                 fit.is_converged != 0,
                 fit.on_bound}};
    }

private:
    void grow(size_t size) {
        if (size > workspace_.size()) workspace_.resize(size);
    }

    static std::vector<uint32_t> sides_of(const std::vector<Option> &options) {
        std::vector<uint32_t> sides;
        for (const Option &option : options) sides.push_back(static_cast<uint32_t>(option.side));
        return sides;
    }

    /// The workspace is lent for each call, so that a copy of an Engine never shares it.
    am_engine equipped() {
        am_engine engine = method_;
        if (!workspace_.empty()) am_engine_set_workspace(&engine, workspace_.data(), workspace_.size());
        return engine;
    }

    template <class Function, class... Arguments>
    am_status run(Function put, Function call, const Model &model, const Option &option, Arguments... arguments) {
        if (option.side != Side::put && option.side != Side::call) {
            // A refused call fills the outputs with NaN.
            put(nullptr, nullptr, nullptr, arguments...);
            return AM_UNKNOWN_SIDE;
        }
        reserve(model);
        am_engine engine = equipped();
        return (option.side == Side::put ? put : call)(&model.raw, &option, &engine, arguments...);
    }

    template <class T, class Function, class... Inputs>
    std::vector<Result<T>> each(Function function, const std::vector<Model> &models, const std::vector<Option> &options,
                                bool inputs_fit, Inputs... inputs) {
        const size_t count = options.size();
        const bool fits = inputs_fit && (models.size() == count || models.size() == 1);
        std::vector<am_model> raw_models(count);
        std::vector<am_option> raw_options(options.begin(), options.end());
        const std::vector<uint32_t> sides = sides_of(options);
        for (size_t i = 0; fits && i < count; i++) raw_models[i] = models[i % models.size()].raw;
        for (const Model &model : models) reserve(model);
        am_engine engine = equipped();
        std::vector<T> found(count);
        std::vector<am_status> statuses(count, AM_LENGTH_MISMATCH);
        // With no models the call is refused, which fills the outputs with NaN.
        function(fits ? raw_models.data() : nullptr, raw_options.data(), &engine, sides.data(), count,
                 (fits ? inputs : nullptr)..., found.data(), fits ? statuses.data() : nullptr);
        return zipped(statuses, found);
    }

    template <class T>
    static std::vector<Result<T>> zipped(const std::vector<am_status> &statuses, const std::vector<T> &found) {
        std::vector<Result<T>> results;
        results.reserve(found.size());
        for (size_t i = 0; i < found.size(); i++) results.emplace_back(statuses[i], found[i]);
        return results;
    }

    template <class T, class... Arguments>
    Result<T> one(const Arguments &...arguments) {
        T found;
        const am_status status = run(arguments..., &found);
        return {status, found};
    }

    template <class T, class... Arguments>
    Result<std::vector<T>> many(size_t count, const Arguments &...arguments) {
        std::vector<T> found(count);
        const am_status status = run(arguments..., found.data());
        return {status, std::move(found)};
    }

    am_engine method_;
    std::vector<unsigned char> workspace_;
};

} // namespace amprice

#ifdef AM_HAS_PRAGMA_PACK
#pragma pack(pop)
#endif

#endif
