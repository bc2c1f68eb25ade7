/*
 * amprice: American option prices and exercise boundaries. MIT OR Apache-2.0.
 * Generated from src/ffi by `make header`; do not edit.
 *
 * - Time is in years. Rates are continuously compounded fractions per year.
 * - A pricing function takes a model, an option and an engine, each made by its constructor.
 *   A null engine means AM_ACCURATE with no workspace.
 * - A status other than AM_OK names one cause, and the outputs are then NaN. The exception is
 *   AM_INACCURATE, which comes with the best values found.
 * - A pointer is null or points to as many values as the call states. An array has at most 2^31 - 1
 *   entries, may be null if it has none, and must not overlap an output; an output that does is left alone.
 * - No function allocates, keeps a result, or uses more than 32 KiB of stack. Any may run on many
 *   threads at once. A callback must return: it may not throw or jump out.
 * - Each function, and each callback, runs with the default floating-point control state in MXCSR on x86
 *   and in FPCR on AArch64; the caller's is restored. The x87 unit stays as the caller set it, in callbacks too.
 */

#ifndef AMPRICE_H
#define AMPRICE_H

#include <stddef.h>
#include <stdint.h>

/** The header's version. */
#define AM_VERSION "0.3.0"

/* The calling convention of every function and callback, whatever the compiler's default (/Gv, /Gz). */
#ifdef _WIN32
#define AM_CALL_CONV __cdecl
#else
#define AM_CALL_CONV
#endif

/* The structs keep their natural layout, whatever the compiler's packing (/Zp4, -fpack-struct=4). */
#if defined(_MSC_VER) || defined(__GNUC__)
#define AM_HAS_PRAGMA_PACK 1
#pragma pack(push, 8)
#endif

/* The values of am_status. Numbers never change. */
#define AM_OK 0 /**< success */
#define AM_INACCURATE 1 /**< the result is the best found, but its accuracy could not be confirmed */
#define AM_OVERFLOW 2 /**< the result is too large to represent */
#define AM_UNSUPPORTED_REGION 3 /**< the exercise region has a shape that the solver does not handle */
#define AM_NULL_MODEL 10 /**< the model is a null pointer */
#define AM_NULL_OPTION 11 /**< the option is a null pointer */
#define AM_NULL_ENGINE 12 /**< the engine is a null pointer */
#define AM_NULL_INPUT 13 /**< an input array is a null pointer */
#define AM_NULL_OUTPUT 14 /**< an output is a null pointer */
#define AM_NULL_CALLBACK 15 /**< a callback is a null pointer */
#define AM_NULL_WORKSPACE 16 /**< the workspace is a null pointer */
#define AM_UNKNOWN_MODEL 17 /**< the model was not made by a model constructor */
#define AM_UNKNOWN_OPTION 18 /**< the option was not made by the option constructor */
#define AM_UNKNOWN_ENGINE 19 /**< the engine was not made by an engine constructor */
#define AM_LENGTH_MISMATCH 20 /**< the output's length does not match the input's */
#define AM_COUNT_TOO_LARGE 21 /**< the number of entries is negative or too large */
#define AM_ARRAYS_OVERLAP 22 /**< an output array overlaps another array */
#define AM_UNKNOWN_SIDE 23 /**< the side is not put or call */
#define AM_NULL_SOLVED 24 /**< the kept solution is a null pointer */
#define AM_UNKNOWN_SOLVED 25 /**< the kept solution was not filled by a successful solve */
#define AM_UNKNOWN_PRESET 30 /**< the preset is not fast, accurate or precise */
#define AM_ORDER_OUT_OF_RANGE 31 /**< the expansion's order must be from 1 to 4 */
#define AM_STEPS_OUT_OF_RANGE 32 /**< the number of steps must be from 2 to 1000 */
#define AM_WORKSPACE_TOO_SMALL 33 /**< the engine has no workspace, or too small a one: lend it the bytes that the workspace_size function asks for */
#define AM_ENGINE_NEEDS_DOUBLE 34 /**< the single-precision functions do not take the paper engine */
#define AM_SPOT_NOT_FINITE 40 /**< the spot is NaN or infinite */
#define AM_SPOT_NEGATIVE 41 /**< the spot is negative */
#define AM_STRIKE_NOT_FINITE 42 /**< the strike is NaN or infinite */
#define AM_STRIKE_NEGATIVE 43 /**< the strike is negative */
#define AM_MATURITY_NOT_FINITE 44 /**< the maturity is NaN or infinite */
#define AM_MATURITY_NEGATIVE 45 /**< the maturity is negative */
#define AM_MATURITY_TOO_LONG 46 /**< the maturity is over 10,000 years */
#define AM_RATE_NOT_FINITE 47 /**< the rate is NaN or infinite */
#define AM_RATE_OUT_OF_RANGE 48 /**< the rate must be from -100 to 100 (1 is 100%) */
#define AM_DIVIDEND_YIELD_NOT_FINITE 49 /**< the dividend yield is NaN or infinite */
#define AM_DIVIDEND_YIELD_OUT_OF_RANGE 50 /**< the dividend yield must be from -100 to 100 (1 is 100%) */
#define AM_DIVIDEND_YIELD_NOT_ALLOWED 51 /**< this model states its own drift, so the dividend yield must be 0 */
#define AM_TIME_OUT_OF_RANGE 52 /**< a time is NaN, negative or past the maturity */
#define AM_LEVEL_OUT_OF_RANGE 53 /**< a level of the second factor is NaN, infinite or negative */
#define AM_SPOT_OUT_OF_RANGE 54 /**< the spot is outside the range that the solution was kept for */
#define AM_SIGMA_NOT_FINITE 60 /**< sigma is NaN or infinite */
#define AM_SIGMA_NEGATIVE 61 /**< sigma is negative */
#define AM_CEV_ALPHA_OUT_OF_RANGE 62 /**< CEV's alpha must be from -8 to 2 */
#define AM_NMR_A_NOT_FINITE 63 /**< NMR's a is NaN or infinite */
#define AM_NMR_B_NOT_FINITE 64 /**< NMR's b is NaN or infinite */
#define AM_NMR_C_NOT_FINITE 65 /**< NMR's c is NaN or infinite */
#define AM_NMR_V_NOT_FINITE 66 /**< NMR's v is NaN or infinite */
#define AM_NMR_GAMMA_OUT_OF_RANGE 67 /**< NMR's gamma must be finite and not negative */
#define AM_DMR_BETA_OUT_OF_RANGE 68 /**< DMR's beta must be finite and not negative */
#define AM_DMR_XI_OUT_OF_RANGE 69 /**< DMR's xi must be finite and not negative */
#define AM_DMR_ALPHA_OUT_OF_RANGE 70 /**< DMR's alpha must be finite and not negative */
#define AM_DMR_KAPPA_OUT_OF_RANGE 71 /**< DMR's kappa must be finite and not negative */
#define AM_DMR_Y0_OUT_OF_RANGE 72 /**< DMR's y0 must be finite and not negative */
#define AM_NOT_TWO_FACTOR 73 /**< only a two-factor model has a boundary surface */
#define AM_INTENSITY_NOT_FINITE 80 /**< the jump intensity is NaN or infinite */
#define AM_INTENSITY_NEGATIVE 81 /**< the jump intensity is negative */
#define AM_JUMP_MEAN_NOT_FINITE 82 /**< the mean of the log jump is NaN or infinite */
#define AM_JUMP_DEVIATION_OUT_OF_RANGE 83 /**< the deviation of the log jump must be finite and not negative */
#define AM_JUMP_PROBABILITY_OUT_OF_RANGE 84 /**< the probability of an upward jump must be from 0 to 1 */
#define AM_ETA_UP_OUT_OF_RANGE 85 /**< eta_up must be finite and above 1 */
#define AM_ETA_DOWN_OUT_OF_RANGE 86 /**< eta_down must be finite and above 0 */
#define AM_JUMP_SUPPORT_INVALID 87 /**< the jump law's support must be a finite, non-empty interval */
#define AM_JUMP_DENSITY_INVALID 88 /**< the jump density is NaN, infinite or negative, or does not integrate to 1 */
#define AM_JUMPS_NOT_ALLOWED 89 /**< the model is DMR, which takes no jumps, or already has them */
#define AM_DRIFT_NOT_FINITE 100 /**< the drift function returned NaN or infinity */
#define AM_VOLATILITY_NOT_FINITE 101 /**< the volatility function returned NaN or infinity */
#define AM_VOLATILITY_NOT_POSITIVE 102 /**< the volatility function returned zero or a negative number */
#define AM_PRICE_NOT_FINITE 110 /**< the price is NaN or infinite */
#define AM_PRICE_TOO_LOW 111 /**< the price is below what zero volatility gives */
#define AM_PRICE_TOO_HIGH 112 /**< the price is above what any volatility gives */
#define AM_PRICE_AT_PAYOFF 113 /**< the price equals the payoff, which a whole range of volatilities gives */
#define AM_NO_IMPLIED_YIELD 114 /**< no volatility and dividend yield give both the put's price and the call's */
#define AM_TOO_MANY_DIVIDENDS 120 /**< there are over 10,000 dividends */
#define AM_DIVIDEND_NOT_FINITE 121 /**< a dividend's time, cash or proportion is NaN or infinite */
#define AM_DIVIDEND_TIME_TOO_LATE 122 /**< a dividend's time is over 10,000 years: give years from today, not a date */
#define AM_DIVIDENDS_OUT_OF_ORDER 123 /**< the dividends' times must ascend */
#define AM_DIVIDEND_CASH_NEGATIVE 124 /**< a dividend's cash is negative */
#define AM_DIVIDEND_PROPORTION_OUT_OF_RANGE 125 /**< a dividend's proportion must be from 0 to 1 */
#define AM_ESCROWED_PROPORTION 126 /**< an escrowed dividend must be cash alone */
#define AM_ESCROW_EXCEEDS_SPOT 127 /**< the escrowed dividends are worth the spot or more */
#define AM_ESCROW_NEEDS_GBM 128 /**< escrowed dividends need Black-Scholes with no jumps */
#define AM_DIVIDENDS_NOT_ALLOWED 129 /**< this model states its own drift, so it takes no dividends */
#define AM_RATE_CURVE_TOO_LONG 130 /**< the rate curve has over 10,000 pillars */
#define AM_RATE_CURVE_NOT_FINITE 131 /**< a time or a value of the rate curve is NaN or infinite */
#define AM_RATE_CURVE_TIME_TOO_LATE 132 /**< a time of the rate curve is over 10,000 years: give years from today, not a date */
#define AM_RATE_CURVE_OUT_OF_ORDER 133 /**< the rate curve's times must be positive and strictly ascend */
#define AM_RATE_CURVE_OUT_OF_RANGE 134 /**< the rate curve's values must be from -100 to 100 (1 is 100%) */
#define AM_YIELD_CURVE_TOO_LONG 140 /**< the yield curve has over 10,000 pillars */
#define AM_YIELD_CURVE_NOT_FINITE 141 /**< a time or a value of the yield curve is NaN or infinite */
#define AM_YIELD_CURVE_TIME_TOO_LATE 142 /**< a time of the yield curve is over 10,000 years: give years from today, not a date */
#define AM_YIELD_CURVE_OUT_OF_ORDER 143 /**< the yield curve's times must be positive and strictly ascend */
#define AM_YIELD_CURVE_OUT_OF_RANGE 144 /**< the yield curve's values must be from -100 to 100 (1 is 100%) */
#define AM_YIELD_CURVE_NOT_ALLOWED 145 /**< this model states its own drift, so it takes no yield curve */
#define AM_VOLATILITY_CURVE_TOO_LONG 150 /**< the volatility curve has over 10,000 pillars */
#define AM_VOLATILITY_CURVE_NOT_FINITE 151 /**< a time or a value of the volatility curve is NaN or infinite */
#define AM_VOLATILITY_CURVE_TIME_TOO_LATE 152 /**< a time of the volatility curve is over 10,000 years: give years from today, not a date */
#define AM_VOLATILITY_CURVE_OUT_OF_ORDER 153 /**< the volatility curve's times must be positive and strictly ascend */
#define AM_VOLATILITY_CURVE_OUT_OF_RANGE 154 /**< a value of the volatility curve is negative */
#define AM_VOLATILITY_CURVE_NOT_ALLOWED 155 /**< a two-factor model takes no volatility curve */
#define AM_VARIANCE_FALLS 156 /**< the volatility curve's total variance, time * value^2, falls */
#define AM_PAPER_TAKES_NO_SCHEDULE 160 /**< the paper engine takes no dividends, no curves and no exercise windows */
#define AM_SCHEDULE_ALREADY_SET 161 /**< the model already has its schedule */
#define AM_PAPER_TAKES_NO_HESTON 162 /**< the paper engine does not take Heston's or Bates's model */
#define AM_HESTON_V0_OUT_OF_RANGE 170 /**< Heston's v0 must be finite and not negative */
#define AM_HESTON_KAPPA_OUT_OF_RANGE 171 /**< Heston's kappa must be finite and not negative */
#define AM_HESTON_THETA_OUT_OF_RANGE 172 /**< Heston's theta must be finite and not negative */
#define AM_HESTON_XI_OUT_OF_RANGE 173 /**< Heston's xi must be finite and not negative */
#define AM_HESTON_RHO_OUT_OF_RANGE 174 /**< Heston's rho must be from -1 to 1 */
#define AM_TOO_MANY_WINDOWS 180 /**< there are over 10,000 exercise windows */
#define AM_WINDOW_NOT_A_NUMBER 181 /**< an end of an exercise window is NaN */
#define AM_WINDOW_TIME_TOO_LATE 182 /**< an exercise window starts after 10,000 years: give years from today, not a date */
#define AM_WINDOWS_OUT_OF_ORDER 183 /**< the exercise windows must ascend and not overlap, and none may end before it starts */
#define AM_TOO_MANY_QUOTES 200 /**< there are over 250,000 quotes */
#define AM_FIT_WORKSPACE_TOO_SMALL 201 /**< the engine's workspace is too small for a fit: lend it the bytes that am_surface_workspace_size or am_calibration_workspace_size asks for */
#define AM_PAPER_TAKES_NO_FIT 202 /**< the paper engine fits no surface and calibrates no model */
#define AM_NO_USABLE_QUOTES 210 /**< no quote of the chain has a bid and an ask that a volatility gives */
#define AM_TOO_MANY_EXPIRIES 211 /**< the chain has over 256 expiries */
#define AM_SPOTS_DIFFER 212 /**< the quotes of a chain must have one spot */
#define AM_RATES_DIFFER 213 /**< the quotes of one expiry must have one rate and one dividend yield */
#define AM_SURFACE_TAKES_NO_CURVE 214 /**< a surface finds its own yields and volatilities, so it takes no curve of either */
#define AM_SURFACE_LIST_TOO_LONG 215 /**< a surface takes at most 1,000 dividends to come and 1,000 pillars of the rate curve */
#define AM_FORWARD_NOT_POSITIVE 216 /**< the dividends up to the maturity are worth the spot or more */
#define AM_SMILE_NOT_FOUND 217 /**< no arbitrage-free smile was found for an expiry */
#define AM_NULL_SURFACE 218 /**< the surface is a null pointer */
#define AM_UNKNOWN_SURFACE 219 /**< the surface was not filled by a successful fit */
#define AM_STRIKE_ZERO 220 /**< a strike of 0 has no volatility */
#define AM_NO_SUCH_EXPIRY 221 /**< the surface has no expiry with this index */
#define AM_SURFACE_NEEDS_GBM 222 /**< a surface is fitted under Black-Scholes with no jumps */
#define AM_TOO_FEW_QUOTES 230 /**< there is no usable quote, or there are fewer than free parameters */
#define AM_WEIGHT_OUT_OF_RANGE 231 /**< a weight is negative or infinite */
#define AM_UNKNOWN_PARAMETER 232 /**< a parameter to hold fixed is not one of the model's */
#define AM_STOPPED 233 /**< the caller stopped the calibration */

/**
 * A preset: prices within 1e-4 of max(spot, strike); with two factors, 2e-4.
 */
#define AM_FAST 0

/**
 * A preset: prices within 1e-6 of max(spot, strike); with two factors, 2e-5.
 */
#define AM_ACCURATE 1

/**
 * A preset: prices within 1e-7 of max(spot, strike); under GBM, 1e-8; with two factors, 2e-6.
 */
#define AM_PRECISE 2

/**
 * A side in a batch: the right to sell at the strike.
 */
#define AM_PUT 0

/**
 * A side in a batch: the right to buy at the strike.
 */
#define AM_CALL 1

/**
 * `AM_OK`, or the one cause of a failure. Later versions may add causes.
 */
typedef int32_t am_status;

/**
 * How the underlying moves. It may be copied, shared between threads, and dropped without a call;
 * it is good only in the process that made it. The function that uses it reports a bad parameter.
 */
typedef struct am_model {
    uint64_t opaque[32];
} am_model;

/**
 * The risk-neutral change of the spot per year, in the units of the spot. A traded asset's is
 * `(rate - dividend_yield) * spot`; rho follows from how it depends on the rates.
 */
typedef double (AM_CALL_CONV *am_drift_fn)(double spot, double rate, double dividend_yield, void *context);

/**
 * The volatility per root of a year, in the units of the spot (Black-Scholes has `sigma * spot`). It must be positive.
 */
typedef double (AM_CALL_CONV *am_volatility_fn)(double spot, void *context);

/**
 * The probability density of the log jump z, by which the spot S becomes S e^z.
 */
typedef double (AM_CALL_CONV *am_density_fn)(double log_jump, void *context);

/**
 * At `time` the spot S becomes max(S (1 - `proportion`) - `cash`, 0).
 */
typedef struct am_dividend {
    /**
     * The ex-date, in years from today. Only 0 < time <= maturity counts, so one list serves every expiry.
     */
    double time;
    /**
     * In the units of the spot; not negative.
     */
    double cash;
    /**
     * A fraction of the spot, from 0 to 1.
     */
    double proportion;
} am_dividend;

/**
 * One point of a curve.
 */
typedef struct am_pillar {
    /**
     * In years from today. A curve's times are positive and strictly ascend.
     */
    double time;
    /**
     * The zero rate, or the term factor on the volatility, from today to `time`.
     */
    double value;
} am_pillar;

/**
 * The option may be exercised at every time from `first` to `last`, both included. If they are equal it is a
 * Bermudan date.
 */
typedef struct am_window {
    /**
     * In years from today. It may be in the past.
     */
    double first;
    /**
     * It may be infinite.
     */
    double last;
} am_window;

/**
 * An option and today's market. Make it with the constructor; the five numbers may then be changed.
 */
typedef struct am_option {
    /**
     * Set by the constructor.
     */
    uint64_t tag;
    /**
     * The underlying's price today; not negative.
     */
    double spot;
    /**
     * In the units of the spot; not negative.
     */
    double strike;
    /**
     * Years to expiry, from 0 to 10,000.
     */
    double maturity;
    /**
     * The continuously compounded interest rate per year (0.05 is 5%), from -100 to 100.
     */
    double rate;
    /**
     * Like the rate. It must be 0 under NMR and DMR, which state their own drift.
     */
    double dividend_yield;
    /**
     * For later versions; leave it as the constructor set it.
     */
    double reserved[10];
} am_option;

/**
 * A method of pricing and the memory that it may use. It remembers nothing between calls. Threads may
 * share one that has no workspace. A copy uses the same workspace as its original, so give each thread its
 * own bytes with `am_engine_set_workspace`.
 */
typedef struct am_engine {
    size_t opaque[12];
} am_engine;

/**
 * A price and its derivatives. None is scaled to a percentage point or a day.
 */
typedef struct am_greeks {
    /**
     * The American price.
     */
    double price;
    /**
     * The price of the same option without early exercise.
     */
    double european;
    /**
     * Per unit of the spot.
     */
    double delta;
    /**
     * Delta's change per unit of the spot.
     */
    double gamma;
    /**
     * Per year of calendar time.
     */
    double theta;
    /**
     * Per unit of the model's sigma; under Heston, of the root of `v0`.
     */
    double vega;
    /**
     * Per unit of the rate.
     */
    double rho;
    /**
     * Per unit of the dividend yield; 0 for a model that takes none.
     */
    double dividend_rho;
    /**
     * For later versions; NaN.
     */
    double reserved[8];
} am_greeks;

/**
 * The Greeks, with those of second order and the risk of the dividends.
 */
typedef struct am_risk {
    /**
     * As from `am_put_greeks`.
     */
    am_greeks greeks;
    /**
     * Delta's change per unit of the model's sigma.
     */
    double vanna;
    /**
     * Vega's change per unit of the model's sigma.
     */
    double volga;
    /**
     * Delta's change per year of calendar time.
     */
    double charm;
    /**
     * The price's change per unit of a factor on all the discrete dividends.
     */
    double dividend_risk;
    /**
     * For later versions; NaN.
     */
    double reserved[12];
} am_risk;

/**
 * The spots at which exercise is optimal at one time: those from `lower` to `upper`.
 *
 * A put's region usually starts at 0 and a call's ends at infinity. Where exercise is never
 * optimal both ends are 0 for a put and infinite for a call.
 */
typedef struct am_region {
    /**
     * The lowest spot of the region.
     */
    double lower;
    /**
     * The highest spot of the region.
     */
    double upper;
} am_region;

/**
 * Today's exercise region and the price at every spot from half to twice the one solved at. It
 * refers to nothing else, may be copied, and may be read by many threads at once.
 */
typedef struct am_solved {
    uint64_t opaque[1024];
} am_solved;

/**
 * The price at one spot with its first two derivatives there.
 */
typedef struct am_quote {
    /**
     * The American price.
     */
    double price;
    /**
     * Per unit of the spot.
     */
    double delta;
    /**
     * Delta's change per unit of the spot.
     */
    double gamma;
    /**
     * For later versions; NaN.
     */
    double reserved[5];
} am_quote;

/**
 * A forward, a yield and a volatility for every strike and maturity. It takes 320 KiB, so make it static or
 * allocate it. It refers to nothing else, may be copied, and may be read by many threads at once.
 */
typedef struct am_surface {
    uint64_t opaque[40960];
} am_surface;

/**
 * What a fit found at one expiry. Each of its lines is used, redundant, or dropped for one of five causes.
 */
typedef struct am_expiry {
    /**
     * In years.
     */
    double maturity;
    /**
     * In the units of the spot.
     */
    double forward;
    /**
     * The yield on top of the dividends: the cost of borrowing the stock.
     */
    double dividend_yield;
    /**
     * 0 if the expiry has no usable pair of a put and a call. Its yield then comes from its neighbours, or
     * from its options if no expiry has a pair.
     */
    uint32_t is_yield_implied;
    /**
     * The lines that the smile was fitted to. With none, the volatilities come from the neighbours.
     */
    uint32_t used;
    /**
     * Those of them whose spread holds the fitted price.
     */
    uint32_t inside;
    /**
     * Sound lines that add nothing, as when the other side of the strike is out of the money and is used.
     */
    uint32_t redundant;
    /**
     * Dropped: the ask is NaN, infinite or not positive, or the bid is negative. A bid of NaN counts as 0.
     */
    uint32_t blank;
    /**
     * Dropped: the bid is above the ask.
     */
    uint32_t crossed;
    /**
     * Dropped: no volatility gives the quote, as when it is under the payoff.
     */
    uint32_t out_of_bounds;
    /**
     * Dropped: the same quote came before.
     */
    uint32_t repeated;
    /**
     * Dropped: it lies far from the smile of its neighbours.
     */
    uint32_t stale;
    /**
     * For later versions; 0.
     */
    uint32_t reserved_counts[7];
    /**
     * For later versions; NaN.
     */
    double reserved[5];
} am_expiry;

/**
 * Asked at least once for every 128 prices of a calibration. Any result but 0 ends it with `AM_STOPPED`.
 */
typedef int32_t (AM_CALL_CONV *am_stop_fn)(void *context);

/**
 * What `am_calibrate` found. Parameters are numbered from 0 in the order of the constructor's arguments, and
 * then those of any added jumps. A custom diffusion has none, and custom jumps have only `lambda`.
 */
typedef struct am_fit {
    /**
     * The fitted model, which borrows the same lists as the start. After a failure it is no model.
     */
    struct am_model model;
    /**
     * The root of the mean of (weight * price error)^2 over the quotes that were not left out.
     */
    double rmse;
    /**
     * The model's parameters, and then NaN.
     */
    double parameters[16];
    /**
     * How many it has.
     */
    uint32_t parameter_count;
    /**
     * 0 if the search ran out of steps, or could go no further, before it reached a minimum.
     */
    uint32_t is_converged;
    /**
     * Bit `i` is set if parameter `i` was free, and ended at an end of the range that is searched.
     */
    uint32_t on_bound;
    /**
     * For later versions; 0.
     */
    uint32_t reserved_flags;
    /**
     * For later versions; NaN.
     */
    double reserved[13];
} am_fit;

/**
 * `am_model` in single precision, for cores whose FPU has no other.
 *
 * The `_f32` functions do no double-precision arithmetic and need no workspace. They take a null
 * engine or any preset, and keep the promise of `AM_FAST` under each.
 */
typedef struct am_model_f32 {
    size_t opaque[32];
} am_model_f32;

/**
 * At `time` the spot S becomes max(S (1 - `proportion`) - `cash`, 0).
 */
typedef struct am_dividend_f32 {
    /**
     * The ex-date, in years from today. Only 0 < time <= maturity counts, so one list serves every expiry.
     */
    float time;
    /**
     * In the units of the spot; not negative.
     */
    float cash;
    /**
     * A fraction of the spot, from 0 to 1.
     */
    float proportion;
} am_dividend_f32;

/**
 * An option and today's market. Make it with the constructor; the five numbers may then be changed.
 */
typedef struct am_option_f32 {
    /**
     * Set by the constructor.
     */
    uint64_t tag;
    /**
     * The underlying's price today; not negative.
     */
    float spot;
    /**
     * In the units of the spot; not negative.
     */
    float strike;
    /**
     * Years to expiry, from 0 to 10,000.
     */
    float maturity;
    /**
     * The continuously compounded interest rate per year (0.05 is 5%), from -100 to 100.
     */
    float rate;
    /**
     * Like the rate. It must be 0 under NMR and DMR, which state their own drift.
     */
    float dividend_yield;
    /**
     * For later versions; leave it as the constructor set it.
     */
    float reserved[10];
} am_option_f32;

/**
 * A price and its derivatives. None is scaled to a percentage point or a day.
 */
typedef struct am_greeks_f32 {
    /**
     * The American price.
     */
    float price;
    /**
     * The price of the same option without early exercise.
     */
    float european;
    /**
     * Per unit of the spot.
     */
    float delta;
    /**
     * Delta's change per unit of the spot.
     */
    float gamma;
    /**
     * Per year of calendar time.
     */
    float theta;
    /**
     * Per unit of the model's sigma; under Heston, of the root of `v0`.
     */
    float vega;
    /**
     * Per unit of the rate.
     */
    float rho;
    /**
     * Per unit of the dividend yield; 0 for a model that takes none.
     */
    float dividend_rho;
    /**
     * For later versions; NaN.
     */
    float reserved[8];
} am_greeks_f32;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * What a status means, as static English text. Any integer is accepted.
 */
const char *AM_CALL_CONV am_status_message(am_status status);

/**
 * The library's version as static text, "major.minor.patch". `AM_VERSION` is the header's.
 */
const char *AM_CALL_CONV am_version(void);

/**
 * Black-Scholes: dS = (r - q) S dt + sigma S dW. `sigma` is the annual volatility (0.2 is 20%), and may be 0.
 */
struct am_model AM_CALL_CONV am_model_gbm(double sigma);

/**
 * Constant elasticity of variance: dS = (r - q) S dt + sigma S^(alpha / 2) dW with t in years,
 * absorbed at zero. `alpha` runs from -8, through 0 (constant absolute volatility), to 2 (Black-Scholes).
 */
struct am_model AM_CALL_CONV am_model_cev(double sigma, double alpha);

/**
 * Nonlinear mean reversion: dS = (a / S + b + c S + v S^2) dt + sigma S^gamma dW with t in years.
 * `sigma` and `gamma` must not be negative. It takes no dividend yield.
 */
struct am_model AM_CALL_CONV am_model_nmr(double a, double b, double c, double v, double sigma, double gamma);

/**
 * Double mean reversion: dS = beta (y - S) dt + sigma sqrt(S) dW, whose mean level follows
 * dy = xi (alpha - y) dt + kappa sqrt(y) dU from `y0`, with t in years and U independent of W.
 * No parameter may be negative. It takes no dividend yield.
 */
struct am_model AM_CALL_CONV am_model_dmr(double beta, double sigma, double xi, double alpha, double kappa, double y0);

/**
 * Heston's model: dS = (r - q) S dt + sqrt(v) S dW, whose variance follows dv = kappa (theta - v) dt +
 * xi sqrt(v) dU from `v0`, with correlation `rho` between W and U. No other parameter may be negative. Its
 * sigma, for vega and implied volatility, is the root of `v0`. `am_model_with_normal_jumps` makes Bates's model of it.
 */
struct am_model AM_CALL_CONV am_model_heston(double v0,
                                             double kappa,
                                             double theta,
                                             double xi,
                                             double rho);

/**
 * Merton's model: Black-Scholes with `lambda` jumps a year, whose logarithm is normal with mean
 * `mu_j` and deviation `sigma_j`.
 */
struct am_model AM_CALL_CONV am_model_merton(double sigma, double lambda, double mu_j, double sigma_j);

/**
 * Kou's model: Black-Scholes with `lambda` jumps a year. With probability `p` the log jump is
 * exponential with mean 1 / `eta_up` (`eta_up` > 1); otherwise its negative is, with mean 1 / `eta_down`.
 */
struct am_model AM_CALL_CONV am_model_kou(double sigma, double lambda, double p, double eta_up, double eta_down);

/**
 * Your own diffusion: dS = drift(S) dt + volatility(S) dW for S > 0, absorbed at zero.
 *
 * The volatility may have kinks, as one read from a table does. Both functions get `context`, which must
 * outlive the model's use, and are called on the pricing thread at positive spots that may lie far from
 * today's. The model's sigma is a factor of 1 on the volatility: vega is per unit of it, and implied
 * volatility solves for it.
 */
struct am_model AM_CALL_CONV am_model_custom(am_drift_fn drift, am_volatility_fn volatility, void *context);

/**
 * A GBM, CEV, NMR, Heston or custom `diffusion` with the jumps of `am_model_merton`. The result holds a
 * copy of the diffusion. Jumps are compensated: the spot's expected change stays the diffusion's drift.
 */
struct am_model AM_CALL_CONV am_model_with_normal_jumps(const struct am_model *diffusion,
                                                        double lambda,
                                                        double mu_j,
                                                        double sigma_j);

/**
 * Like `am_model_with_normal_jumps`, with the jumps of `am_model_kou`.
 */
struct am_model AM_CALL_CONV am_model_with_double_exponential_jumps(const struct am_model *diffusion,
                                                                    double lambda,
                                                                    double p,
                                                                    double eta_up,
                                                                    double eta_down);

/**
 * Like `am_model_with_normal_jumps`, with `lambda` jumps a year from your own law.
 *
 * The log jump lies in [`lowest`, `highest`]; cut an endless tail where the mass beyond it, weighted
 * by max(1, e^z), is below 1e-10. There `density` must integrate to 1 within 1e-8, and should be
 * smooth but for a step or a kink at 0. It gets `context`, which must outlive the model's use.
 */
struct am_model AM_CALL_CONV am_model_with_custom_jumps(const struct am_model *diffusion,
                                                        double lambda,
                                                        am_density_fn density,
                                                        double lowest,
                                                        double highest,
                                                        void *context);

/**
 * The model with dividends by which the spot drops. Times ascend, and equal ones apply in order. The
 * holder may exercise just before a drop or just after it. NMR and DMR take no dividends.
 *
 * This and the next four functions compose in any order, with each other and with jumps. Each borrows
 * its array of at most 10,000 entries, which must outlive the model's use and is read and checked by
 * every call. It replaces the model's earlier dividends, or curve of the same kind; `n` = 0 changes nothing.
 */
struct am_model AM_CALL_CONV am_model_with_dividends(const struct am_model *model,
                                                     const am_dividend *dividends,
                                                     size_t n);

/**
 * Black-Scholes with cash dividends held in escrow: the spot is a lognormal part that never drops, plus
 * the dividends up to the maturity, discounted at the rate less the yield.
 */
struct am_model AM_CALL_CONV am_model_with_escrowed_dividends(const struct am_model *model,
                                                              const am_dividend *dividends,
                                                              size_t n);

/**
 * The model with continuously compounded zero rates, which are added to the option's rate. Between
 * pillars time * value is linear, and the last forward goes on.
 */
struct am_model AM_CALL_CONV am_model_with_rate_curve(const struct am_model *model,
                                                      const struct am_pillar *pillars,
                                                      size_t n);

/**
 * Like `am_model_with_rate_curve`, added to the option's dividend yield. NMR and DMR take none.
 */
struct am_model AM_CALL_CONV am_model_with_yield_curve(const struct am_model *model,
                                                       const struct am_pillar *pillars,
                                                       size_t n);

/**
 * A one-factor model with term factors that multiply its sigma and leave its jumps alone. Between pillars
 * time * value^2 is linear, and it never falls. With a sigma of 1 the values are term volatilities.
 */
struct am_model AM_CALL_CONV am_model_with_volatility_curve(const struct am_model *model,
                                                            const struct am_pillar *pillars,
                                                            size_t n);

/**
 * The model with exercise before expiry only within these windows, so `n` = 0 is European. They ascend and do not
 * overlap, though they may touch. It composes with the other lists, and borrows its array as they do.
 *
 * At an ex-date within a window the holder may exercise just before the drop or just after it. At an expiry outside
 * every window, only after it. Where exercise is not allowed the region is empty, and a price may be below the payoff.
 */
struct am_model AM_CALL_CONV am_model_with_exercise_windows(const struct am_model *model,
                                                            const struct am_window *windows,
                                                            size_t n);

/**
 * An option; `am_option` gives the units. The function that uses it reports a bad value.
 */
am_option AM_CALL_CONV am_option_new(double spot, double strike, double maturity, double rate, double dividend_yield);

/**
 * An engine that picks its own resolution to keep the promise of `AM_FAST`, `AM_ACCURATE` or
 * `AM_PRECISE`, and reports `AM_INACCURATE` where it cannot.
 */
struct am_engine AM_CALL_CONV am_engine_preset(uint32_t preset);

/**
 * The paper's scheme: the Hermite expansion of this `order` (1 to 4) and the trapezoid recursion in
 * this many time `steps` (2 to 1000). It promises no accuracy, but reports `AM_INACCURATE` where the
 * expansion has broken down.
 */
struct am_engine AM_CALL_CONV am_engine_paper(uint32_t order, uint32_t steps);

/**
 * The bytes of workspace that serve any call with this model and engine. It is 0 if none are of use, and if
 * either argument is invalid. Fewer may do: `AM_WORKSPACE_TOO_SMALL` tells when they do not.
 */
size_t AM_CALL_CONV am_workspace_size(const struct am_model *model,
                                      const struct am_engine *engine);

/**
 * Lends the engine `size` bytes of any alignment and content, which must outlive its use and hold
 * no other argument. A size of 0 takes the workspace away. After a failure the engine is unchanged.
 */
am_status AM_CALL_CONV am_engine_set_workspace(struct am_engine *engine, void *bytes, size_t size);

/**
 * The American put's price, in the units of the spot and the strike.
 */
am_status AM_CALL_CONV am_put_price(const struct am_model *model,
                                    const am_option *option,
                                    struct am_engine *engine,
                                    double *price);

/**
 * `am_put_price` for a call.
 */
am_status AM_CALL_CONV am_call_price(const struct am_model *model,
                                     const am_option *option,
                                     struct am_engine *engine,
                                     double *price);

/**
 * The put's price, European price and Greeks; `am_greeks` gives the units.
 */
am_status AM_CALL_CONV am_put_greeks(const struct am_model *model,
                                     const am_option *option,
                                     struct am_engine *engine,
                                     am_greeks *out);

/**
 * `am_put_greeks` for a call.
 */
am_status AM_CALL_CONV am_call_greeks(const struct am_model *model,
                                      const am_option *option,
                                      struct am_engine *engine,
                                      am_greeks *out);

/**
 * The model's `sigma` at which the put is worth `price`, in the units of the model's constructor (under
 * Heston, the root of `v0`). The sigma in the model is at most a hint, and may be any value.
 *
 * The result gives the price back within the preset's promise, and is itself within 1% (5% at `AM_FAST`).
 * Where sigma moves the price too little for that, the status is `AM_INACCURATE`. A price with no answer
 * gets `AM_PRICE_TOO_LOW` or `AM_PRICE_TOO_HIGH`, and one with many `AM_PRICE_AT_PAYOFF`.
 */
am_status AM_CALL_CONV am_put_implied_vol(const struct am_model *model,
                                          const am_option *option,
                                          struct am_engine *engine,
                                          double price,
                                          double *sigma);

/**
 * `am_put_implied_vol` for a call.
 */
am_status AM_CALL_CONV am_call_implied_vol(const struct am_model *model,
                                           const am_option *option,
                                           struct am_engine *engine,
                                           double price,
                                           double *sigma);

/**
 * The sigma and the dividend yield at which the put and the call have these prices. The yield is on top of any
 * dividends and yield curve, so it is the cost of borrowing the stock. The sigma in the model and the yield in
 * the option are at most hints, and may be any values. NMR and DMR take no yield.
 *
 * Sigma keeps the promise of `am_put_implied_vol`, and the yield times the maturity is within 100 times the
 * price's promise; a pair that fixes them less well gets `AM_INACCURATE`. A pair with no answer gets
 * `AM_PRICE_TOO_LOW`, `AM_PRICE_TOO_HIGH` or `AM_NO_IMPLIED_YIELD`, and one with many `AM_PRICE_AT_PAYOFF`.
 */
am_status AM_CALL_CONV am_implied_yield(const struct am_model *model,
                                        const am_option *option,
                                        struct am_engine *engine,
                                        double put_price,
                                        double call_price,
                                        double *sigma,
                                        double *dividend_yield);

/**
 * The put's Greeks, vanna, volga, charm and dividend risk, for three to four times the cost of the Greeks.
 */
am_status AM_CALL_CONV am_put_risk(const struct am_model *model,
                                   const am_option *option,
                                   struct am_engine *engine,
                                   struct am_risk *out);

/**
 * `am_put_risk` for a call.
 */
am_status AM_CALL_CONV am_call_risk(const struct am_model *model,
                                    const am_option *option,
                                    struct am_engine *engine,
                                    struct am_risk *out);

/**
 * The put's exercise boundary, in the units of the spot, at each of `n` times. Times are years from
 * today in [0, maturity], in any order; at maturity the boundary is its limit from the left, and at
 * an ex-date it is the one just before the drop.
 *
 * Where exercise is never optimal a put's boundary is 0 and a call's is infinite. Of two boundaries
 * this is the one nearer the strike. With two factors it is the boundary at today's level, `y0` or `v0`.
 */
am_status AM_CALL_CONV am_put_boundary(const struct am_model *model,
                                       const am_option *option,
                                       struct am_engine *engine,
                                       const double *times,
                                       size_t n,
                                       double *boundary);

/**
 * `am_put_boundary` for a call.
 */
am_status AM_CALL_CONV am_call_boundary(const struct am_model *model,
                                        const am_option *option,
                                        struct am_engine *engine,
                                        const double *times,
                                        size_t n,
                                        double *boundary);

/**
 * Like `am_put_boundary`, but both ends of the exercise region: under negative rates a put deep in
 * the money is held again. Of a region in two pieces this is the one nearer the strike.
 */
am_status AM_CALL_CONV am_put_region(const struct am_model *model,
                                     const am_option *option,
                                     struct am_engine *engine,
                                     const double *times,
                                     size_t n,
                                     struct am_region *regions);

/**
 * `am_put_region` for a call.
 */
am_status AM_CALL_CONV am_call_region(const struct am_model *model,
                                      const am_option *option,
                                      struct am_engine *engine,
                                      const double *times,
                                      size_t n,
                                      struct am_region *regions);

/**
 * Like `am_put_boundary`, with two factors at each of the `levels` (DMR's mean level, or Heston's variance),
 * from one solve. `surface[i * n_levels + j]` is the boundary at `times[i]` and `levels[j]`.
 */
am_status AM_CALL_CONV am_put_boundary_surface(const struct am_model *model,
                                               const am_option *option,
                                               struct am_engine *engine,
                                               const double *times,
                                               size_t n_times,
                                               const double *levels,
                                               size_t n_levels,
                                               double *surface);

/**
 * `am_put_boundary_surface` for a call.
 */
am_status AM_CALL_CONV am_call_boundary_surface(const struct am_model *model,
                                                const am_option *option,
                                                struct am_engine *engine,
                                                const double *times,
                                                size_t n_times,
                                                const double *levels,
                                                size_t n_levels,
                                                double *surface);

/**
 * The put's price at each of `n` strikes; the option's own strike is ignored. Where prices scale with
 * the strike (GBM or Heston, with or without jumps) the strikes share one solve. With cash dividends they
 * share a few, which needs a workspace.
 *
 * A bad strike spoils only its own entry. The status is that of the first entry with no price, or
 * else `AM_INACCURATE` if any entry is.
 */
am_status AM_CALL_CONV am_put_chain(const struct am_model *model,
                                    const am_option *option,
                                    struct am_engine *engine,
                                    const double *strikes,
                                    size_t n,
                                    double *prices);

/**
 * `am_put_chain` for a call.
 */
am_status AM_CALL_CONV am_call_chain(const struct am_model *model,
                                     const am_option *option,
                                     struct am_engine *engine,
                                     const double *strikes,
                                     size_t n,
                                     double *prices);

/**
 * `am_put_chain`, with each entry's own status in `statuses`, which may be null.
 */
am_status AM_CALL_CONV am_put_chain_statuses(const struct am_model *model,
                                             const am_option *option,
                                             struct am_engine *engine,
                                             const double *strikes,
                                             size_t n,
                                             double *prices,
                                             am_status *statuses);

/**
 * `am_put_chain_statuses` for a call.
 */
am_status AM_CALL_CONV am_call_chain_statuses(const struct am_model *model,
                                              const am_option *option,
                                              struct am_engine *engine,
                                              const double *strikes,
                                              size_t n,
                                              double *prices,
                                              am_status *statuses);

/**
 * The prices of `n` options. Entry `i` is `options[i]` under `models[i]`, and `sides[i]` is
 * `AM_PUT` or `AM_CALL`. The engine's workspace must be the largest that any of the models needs.
 *
 * Entries with the same model, side, maturity and rates share solves where that is quicker, as in `am_put_chain`. They
 * are found in any order within each stretch of 512. Sharing changes no result beyond its promise.
 *
 * A bad entry spoils only itself. Each entry's status goes to `statuses`, which may be null. The status
 * returned is as for `am_put_chain`.
 */
am_status AM_CALL_CONV am_batch(const struct am_model *models,
                                const am_option *options,
                                struct am_engine *engine,
                                const uint32_t *sides,
                                size_t n,
                                double *prices,
                                am_status *statuses);

/**
 * Like `am_batch`, for `am_put_greeks`.
 */
am_status AM_CALL_CONV am_batch_greeks(const struct am_model *models,
                                       const am_option *options,
                                       struct am_engine *engine,
                                       const uint32_t *sides,
                                       size_t n,
                                       am_greeks *out,
                                       am_status *statuses);

/**
 * Like `am_batch`, for `am_put_implied_vol` of `prices[i]`. Each search starts from where the last one with
 * the same side, maturity and rates ended, so a chain is quickest by expiry and then by strike. The order of
 * the entries changes no result beyond its promise.
 */
am_status AM_CALL_CONV am_batch_implied_vol(const struct am_model *models,
                                            const am_option *options,
                                            struct am_engine *engine,
                                            const uint32_t *sides,
                                            size_t n,
                                            const double *prices,
                                            double *sigmas,
                                            am_status *statuses);

/**
 * Solves the put once, for repricing at other spots with the time, the rates and the model unchanged.
 * With escrowed dividends the range starts no lower than a quarter of the way from their value to the spot.
 * Wherever the engine cannot keep its promises for the price, delta and gamma, a quote says so.
 */
am_status AM_CALL_CONV am_put_solve(const struct am_model *model,
                                    const am_option *option,
                                    struct am_engine *engine,
                                    struct am_solved *solved);

/**
 * `am_put_solve` for a call.
 */
am_status AM_CALL_CONV am_call_solve(const struct am_model *model,
                                     const am_option *option,
                                     struct am_engine *engine,
                                     struct am_solved *solved);

/**
 * The price, delta and gamma at `spot`; `AM_SPOT_OUT_OF_RANGE` outside the kept range.
 */
am_status AM_CALL_CONV am_solved_quote(const struct am_solved *solved, double spot, struct am_quote *quote);

/**
 * Today's exercise region, in the units of the spot.
 */
am_status AM_CALL_CONV am_solved_region(const struct am_solved *solved, struct am_region *region);

/**
 * The bytes of workspace that `am_fit_surface` needs for `n` quotes; 0 if the engine is invalid.
 */
size_t AM_CALL_CONV am_surface_workspace_size(const struct am_engine *engine, size_t n);

/**
 * Fits an arbitrage-free surface to a chain of at most 250,000 quotes and 256 expiries, in any order. Quote
 * `i` is `options[i]` on `sides[i]`, with `bids[i]` and `asks[i]`. A bad line is dropped and counted.
 *
 * `model` is `am_model_gbm` of any sigma, with the chain's dividends (at most 1,000 to come), rate curve (at
 * most 1,000 pillars) and exercise windows. The options have one spot, and one rate and yield for each expiry.
 * Their yield is used only if no expiry has a usable pair of a put and a call.
 */
am_status AM_CALL_CONV am_fit_surface(const struct am_model *model,
                                      const am_option *options,
                                      struct am_engine *engine,
                                      const uint32_t *sides,
                                      size_t n,
                                      const double *bids,
                                      const double *asks,
                                      struct am_surface *surface);

/**
 * The volatility at a positive strike. With the yield of `am_surface_dividend_yield`, and the fit's own model
 * and rate, it gives the fitted price. `AM_OVERFLOW` is for a sigma sqrt(T) that would be over 10.
 */
am_status AM_CALL_CONV am_surface_vol(const struct am_surface *surface,
                                      double strike,
                                      double maturity,
                                      double *sigma);

/**
 * The forward, which drops at each ex-date.
 */
am_status AM_CALL_CONV am_surface_forward(const struct am_surface *surface, double maturity, double *forward);

/**
 * The yield from today to `maturity`, on top of the dividends. Between expiries the yield times the maturity
 * is linear, and outside them the yield is constant.
 */
am_status AM_CALL_CONV am_surface_dividend_yield(const struct am_surface *surface,
                                                 double maturity,
                                                 double *dividend_yield);

/**
 * The number of expiries; 0 if the surface is null or not fitted. A line with an invalid option or side, or
 * with a spot, strike or maturity of 0, belongs to none.
 */
size_t AM_CALL_CONV am_surface_expiry_count(const struct am_surface *surface);

/**
 * One expiry. They are in order of maturity.
 */
am_status AM_CALL_CONV am_surface_expiry(const struct am_surface *surface, size_t index, struct am_expiry *expiry);

/**
 * The bytes of workspace that `am_calibrate` needs for `n` quotes; 0 if the model or the engine is invalid.
 */
size_t AM_CALL_CONV am_calibration_workspace_size(const struct am_model *start,
                                                  const struct am_engine *engine,
                                                  size_t n);

/**
 * The model of the same kind as `start`, and with its lists, whose prices are nearest at most 250,000 quotes by
 * weighted least squares. Quote `i` is `options[i]` on `sides[i]` at `prices[i]`. Null `weights` are all 1. A
 * quote is left out if any of its numbers is NaN. Bit `i` of `fixed` holds parameter `i` at its start.
 *
 * `stop` may be null, and gets `context`. `residuals`, which may be null, gets each fitted price less its
 * quote, and NaN for one that is left out. They and the RMSE are at the engine's preset, and `AM_INACCURATE`
 * means that one of those prices is. `start` may be `&fit->model`.
 */
am_status AM_CALL_CONV am_calibrate(const struct am_model *start,
                                    const am_option *options,
                                    struct am_engine *engine,
                                    const uint32_t *sides,
                                    size_t n,
                                    const double *prices,
                                    const double *weights,
                                    uint32_t fixed,
                                    am_stop_fn stop,
                                    void *context,
                                    struct am_fit *fit,
                                    double *residuals);

/**
 * `am_model_gbm` in single precision.
 */
struct am_model_f32 AM_CALL_CONV am_model_gbm_f32(float sigma);

/**
 * `am_model_cev` in single precision.
 */
struct am_model_f32 AM_CALL_CONV am_model_cev_f32(float sigma, float alpha);

/**
 * `am_model_nmr` in single precision.
 */
struct am_model_f32 AM_CALL_CONV am_model_nmr_f32(float a, float b, float c, float v, float sigma, float gamma);

/**
 * `am_model_with_dividends` in single precision.
 */
struct am_model_f32 AM_CALL_CONV am_model_with_dividends_f32(const struct am_model_f32 *model,
                                                             const am_dividend_f32 *dividends,
                                                             size_t n);

/**
 * `am_option_new` in single precision.
 */
am_option_f32 AM_CALL_CONV am_option_new_f32(float spot,
                                             float strike,
                                             float maturity,
                                             float rate,
                                             float dividend_yield);

/**
 * `am_put_price` in single precision.
 */
am_status AM_CALL_CONV am_put_price_f32(const struct am_model_f32 *model,
                                        const am_option_f32 *option,
                                        struct am_engine *engine,
                                        float *price);

/**
 * `am_put_price_f32` for a call.
 */
am_status AM_CALL_CONV am_call_price_f32(const struct am_model_f32 *model,
                                         const am_option_f32 *option,
                                         struct am_engine *engine,
                                         float *price);

/**
 * `am_put_boundary` in single precision.
 */
am_status AM_CALL_CONV am_put_boundary_f32(const struct am_model_f32 *model,
                                           const am_option_f32 *option,
                                           struct am_engine *engine,
                                           const float *times,
                                           size_t n,
                                           float *boundary);

/**
 * `am_put_boundary_f32` for a call.
 */
am_status AM_CALL_CONV am_call_boundary_f32(const struct am_model_f32 *model,
                                            const am_option_f32 *option,
                                            struct am_engine *engine,
                                            const float *times,
                                            size_t n,
                                            float *boundary);

/**
 * `am_put_greeks` in single precision.
 */
am_status AM_CALL_CONV am_put_greeks_f32(const struct am_model_f32 *model,
                                         const am_option_f32 *option,
                                         struct am_engine *engine,
                                         am_greeks_f32 *out);

/**
 * `am_put_greeks_f32` for a call.
 */
am_status AM_CALL_CONV am_call_greeks_f32(const struct am_model_f32 *model,
                                          const am_option_f32 *option,
                                          struct am_engine *engine,
                                          am_greeks_f32 *out);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#ifdef AM_HAS_PRAGMA_PACK
#pragma pack(pop)
#endif

#endif  /* AMPRICE_H */
