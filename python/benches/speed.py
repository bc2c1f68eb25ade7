"""Times the package beside the C library and QuantLib's Python package, and prints Markdown tables.

Usage: speed.py TABLE_FOLDER SHARED_LIBRARY
"""

import ctypes
import math
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import QuantLib as ql

import amprice as am

STRIKE = 100.0
# The portfolio is repeated this often for the large calls.
REPEATS = 50
ROUNDS = 7

Task = Callable[[], object]


def best_seconds(tasks: dict[str, Task], clock: Callable[[], float]) -> dict[str, float]:
    """Run the tasks in turn, so that a change in the machine's speed falls on them all."""
    best = dict.fromkeys(tasks, math.inf)
    for _ in range(ROUNDS):
        for name, task in tasks.items():
            start = clock()
            task()
            best[name] = min(best[name], clock() - start)
    return best


def from_c(path: str, puts: pd.DataFrame) -> Task:
    """Prepare one call of am_batch, which prices each row as am_put_price does."""

    def opaque(words: int) -> type[ctypes.Structure]:
        return type("Opaque", (ctypes.Structure,), {"_fields_": [("words", ctypes.c_uint64 * words)]})

    library, count = ctypes.CDLL(path), len(puts)
    # The sizes of am_model and am_option in amprice.h.
    model, option = opaque(32), opaque(16)
    library.am_model_gbm.argtypes, library.am_model_gbm.restype = [ctypes.c_double], model
    library.am_option_new.argtypes, library.am_option_new.restype = [ctypes.c_double] * 5, option
    models = (model * count)(*map(library.am_model_gbm, puts.sigma))
    options = (option * count)(
        *map(library.am_option_new, puts.spot, puts.strike, puts.maturity, puts.rate, puts.dividend_yield)
    )
    sides, prices = (ctypes.c_uint32 * count)(), (ctypes.c_double * count)()

    def task() -> object:
        if status := library.am_batch(models, options, None, sides, ctypes.c_size_t(count), prices, None):
            raise ValueError(am.Status(status).message)
        return prices

    return task


def from_quantlib(puts: pd.DataFrame, scheme: object) -> Task:
    """Prepare QuantLib's quickest use: one instrument, whose quotes change.

    QuantLib counts whole days, so each option is stretched to a year, with its rates and variance slowed to match.
    """
    today, days = ql.Date(2, 1, 2026), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    quotes = [ql.SimpleQuote(1) for _ in range(4)]
    spot, rate, dividend_yield, sigma = map(ql.QuoteHandle, quotes)
    curves = (ql.YieldTermStructureHandle(ql.FlatForward(today, level, days)) for level in (dividend_yield, rate))
    volatility = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), sigma, days))
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, STRIKE), ql.AmericanExercise(today, today + 365))
    option.setPricingEngine(ql.QdFpAmericanEngine(ql.BlackScholesMertonProcess(spot, *curves, volatility), scheme))
    years = puts.maturity
    rows = np.column_stack(
        [puts.spot, puts.rate * years, puts.dividend_yield * years, puts.sigma * years**0.5]
    ).tolist()

    def price(row: list[float]) -> float:
        for quote, value in zip(quotes, row, strict=True):
            quote.setValue(value)
        return option.NPV()

    return lambda: list(map(price, rows))


def on_arrays(puts: pd.DataFrame, sides: object, threads: int = 1) -> Task:
    """Prepare one call on the columns."""
    terms = puts.spot, puts.strike, puts.maturity, puts.rate, puts.sigma
    return lambda: am.price(sides, *terms, dividend_yield=puts.dividend_yield, errors="raise", threads=threads)


def on_scalars(puts: pd.DataFrame) -> Task:
    """Prepare a call for each row."""
    rows = puts[["spot", "strike", "maturity", "rate", "sigma", "dividend_yield"]].to_numpy().tolist()
    return lambda: [am.price("put", *terms, dividend_yield=dividend_yield) for *terms, dividend_yield in rows]


def one_core(puts: pd.DataFrame, many: pd.DataFrame, library: str) -> None:
    """Print the CPU time and the error of each way to call."""
    part = puts[::20]
    ways = {
        "C, `am_batch`": (puts, from_c(library, puts)),
        "arrays": (many, on_arrays(many, np.full(len(many), "put"))),
        "arrays, with the sides in a pandas column": (many, on_arrays(many, pd.Series(["put"] * len(many)))),
        "a call on scalars for each": (puts, on_scalars(puts)),
        "QuantLib, fast scheme": (puts, from_quantlib(puts, ql.QdFpAmericanEngine.fastScheme())),
        "QuantLib, accurate scheme": (part, from_quantlib(part, ql.QdFpAmericanEngine.accurateScheme())),
    }
    seconds = best_seconds({name: task for name, (_, task) in ways.items()}, time.process_time)
    each = {name: seconds[name] / len(rows) for name, (rows, _) in ways.items()}
    print(f"\nBlack-Scholes puts struck at 100 on one core, beside QuantLib {ql.__version__}\n")
    print("| call | puts | time, µs | times C's | RMSE |\n| --- | ---: | ---: | ---: | ---: |")
    for name, (rows, task) in ways.items():
        rmse = np.sqrt(np.mean((np.asarray(task()) - rows.american.to_numpy()) ** 2))
        print(
            f"| {name} | {len(rows)} | {each[name] * 1e6:.2f} | {each[name] / each['C, `am_batch`']:.2f} | {rmse:.1e} |"
        )


def two_threads(many: pd.DataFrame) -> None:
    """Print the gain from a second thread, which needs an idle machine."""
    sides = np.full(len(many), "put")
    one, two = best_seconds({str(count): on_arrays(many, sides, count) for count in (1, 2)}, time.perf_counter).values()
    print(f"\nBy the clock, on {len(many)} puts\n")
    print("| one thread, ms | two threads, ms | speed-up |\n| ---: | ---: | ---: |")
    print(f"| {one * 1e3:.0f} | {two * 1e3:.0f} | {one / two:.2f} |")


def fits() -> None:
    """Print the CPU time of the two fits, on a made-up chain of prices under Bates's model."""
    maturity = np.array([7, 14, 30, 60, 91, 182, 365, 730])[:, None] / 365
    strike = STRIKE * np.exp(np.linspace(-0.6, 0.3, 60) * maturity**0.5)
    sides, dividends = np.array(["put", "call"])[:, None, None], {0.06 + quarter / 4: 0.5 for quarter in range(8)}
    bates = am.Bates(0.04, 2, 0.05, 0.8, -0.6, 0.3, -0.15, 0.15)
    prices = am.price(sides, STRIKE, strike, maturity, 0.04, bates, dividends=dividends, preset="fast")
    chain = sides, STRIKE, strike, maturity, 0.04, 0.995 * prices - 0.005, 1.005 * prices + 0.005
    surface = am.fit_surface(*chain, dividends=dividends)
    puts = "put", STRIKE, strike[:, :40:8], maturity, 0.04, prices[0, :, :40:8]
    tasks: dict[str, tuple[int, Task]] = {
        "`fit_surface`": (prices.size, lambda: am.fit_surface(*chain, dividends=dividends)),
        "`Surface.vol`": (strike.size, lambda: surface.vol(strike, 0.9 * maturity)),
        "`calibrate`, Heston": (
            puts[-1].size,
            lambda: am.calibrate(*puts, am.Heston(0.04, 2, 0.04, 0.6, -0.5), dividends=dividends),
        ),
    }
    seconds = best_seconds({name: task for name, (_, task) in tasks.items()}, time.process_time)
    print("\nA made-up chain with quarterly cash dividends\n")
    print("| call | rows | time, ms | for each row, µs |\n| --- | ---: | ---: | ---: |")
    for name, (rows, _) in tasks.items():
        print(f"| {name} | {rows} | {seconds[name] * 1e3:.1f} | {seconds[name] / rows * 1e6:.1f} |")


def main(folder: str, library: str) -> None:
    """Use Andersen, Lake and Offengenden's puts, shuffled so that neighbours share nothing."""
    puts = pd.read_csv(Path(folder) / "gbm_portfolio.csv", dtype=float).assign(strike=STRIKE)
    puts = puts.sample(frac=1, random_state=1)
    many = pd.concat([puts] * REPEATS)
    one_core(puts, many, library)
    two_threads(many)
    fits()


if __name__ == "__main__":
    main(*sys.argv[1:])
