"""A volatility surface from a raw chain."""

import math
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._blocks import blocks
from ._call import check_options, column
from ._columns import common_shape
from ._curve import Curve
from ._failures import Failures
from ._plot import Chain, draw
from ._presets import Preset
from ._quotes import fitted, quotes_of
from ._terms import terms_of
from ._times import Calendar
from ._types import Array, Date, Dividends, Errors, Exercise, Floats, Number, Numbers, Sides, Time, Times

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Ctrl-C is answered between blocks, each of which takes some milliseconds.
_BLOCK_ROWS = 8192


class Expiry(NamedTuple):
    """What a fit found at one expiry. Each of its lines is used, redundant or dropped.

    Attributes
    ----------
    maturity, forward, dividend_yield
        In years; in the units of the spot; and on top of the dividends, so the cost of borrowing the stock.
    yield_implied
        False if the expiry has no usable pair of a put and a call. Its yield then comes from its neighbours, or from
        the fit's `dividend_yield` if no expiry has a pair.
    used, inside
        The lines that the smile was fitted to, and those of them whose spread holds the fitted price.
    redundant
        Sound lines that add nothing, as when the other side of the strike is out of the money and is used.
    dropped
        The bad lines, which the remaining fields count by cause.
    blank, crossed, out_of_bounds, repeated, stale
        The ask is missing or not positive, or the bid is negative; the bid is above the ask; no volatility gives the
        quote, as when it is under the payoff; the same quote came before; it lies far from the smile of its neighbours.
    """

    maturity: float
    forward: float
    dividend_yield: float
    yield_implied: bool
    used: int
    inside: int
    redundant: int
    dropped: int
    blank: int
    crossed: int
    out_of_bounds: int
    repeated: int
    stale: int


class Surface:
    """A forward, a yield and a volatility for every strike and maturity. `fit_surface` makes one.

    The volatility and the yield, given to `price` with the fit's own rate and other terms, give the fitted price.
    Black's prices at those volatilities are convex in the strike, and do not fall with the maturity at a fixed strike
    over forward.

    The methods' arguments broadcast, and take dates if the fit had `today`. Their `errors` is as for `price`. A surface
    is immutable. It pickles, to pass between processes, but that is no format for storage.
    """

    def __init__(self, core: _core.Surface, calendar: Calendar, chain: Chain) -> None:
        self._core, self._calendar, self._chain = core, calendar, chain

    def __repr__(self) -> str:
        used, inside, dropped = (
            sum(getattr(it, name) for it in self.expiries) for name in ("used", "inside", "dropped")
        )
        counts = f"{used} quotes used, {inside} inside the spread, {dropped + self.invalid_lines} dropped"
        return f"<Surface of {len(self.expiries)} expiries: {counts}>"

    @property
    def expiries(self) -> list[Expiry]:
        """Each `Expiry`, by maturity. ``pandas.DataFrame`` makes a table of them."""
        return [
            Expiry._make((*numbers, is_implied, *counts, sum(causes), *causes))
            for numbers, is_implied, counts, causes in self._core.expiries()
        ]

    @property
    def invalid_lines(self) -> int:
        """The lines that belong to no expiry: their side, spot, strike, maturity or rate is missing or invalid."""
        return self._core.invalid_lines()

    @overload
    def vol(self, strike: Number, maturity: Time, *, errors: Errors = ...) -> float: ...
    @overload
    def vol(self, strike: Numbers, maturity: Times, *, errors: Errors = ...) -> Any: ...
    def vol(self, strike: Numbers, maturity: Times, *, errors: Errors = "warn") -> Any:
        """Give the Black-Scholes volatility at positive strikes."""
        return self._read(self._core.vol, errors, strike=strike, maturity=maturity)

    @overload
    def forward(self, maturity: Time, *, errors: Errors = ...) -> float: ...
    @overload
    def forward(self, maturity: Array | list[Any] | tuple[Any, ...], *, errors: Errors = ...) -> Floats: ...
    def forward(self, maturity: Times, *, errors: Errors = "warn") -> Any:
        """Give the forward, which drops at each ex-date."""
        return self._read(self._core.forward, errors, maturity=maturity)

    @overload
    def dividend_yield(self, maturity: Time, *, errors: Errors = ...) -> float: ...
    @overload
    def dividend_yield(self, maturity: Array | list[Any] | tuple[Any, ...], *, errors: Errors = ...) -> Floats: ...
    def dividend_yield(self, maturity: Times, *, errors: Errors = "warn") -> Any:
        """Give the yield from today to the maturity, on top of the dividends: the cost of borrowing the stock."""
        return self._read(self._core.dividend_yield, errors, maturity=maturity)

    def plot(self) -> "Figure":
        """Draw each expiry's bids and asks as volatilities, with the fit.

        It shows the quotes that are out of the money, and the others at strikes that have none. It needs matplotlib,
        which ``pip install "amprice[plot]"`` brings.
        """
        return draw(self, self._chain)

    def _read(self, read: Callable[..., tuple[Floats, NDArray[np.int32]]], errors: Errors, **given: object) -> Any:
        check_options(errors, None)
        columns = [column(name, value, self._calendar) for name, value in given.items()]
        shape, failures = common_shape(columns), Failures()
        result = np.empty(math.prod(shape))
        for block in blocks(shape, _BLOCK_ROWS, 1):
            values, statuses = read(
                *(np.ascontiguousarray(np.broadcast_to(it.flat(block), block.size)) for it in columns)
            )
            result[block.start : block.start + block.size] = values
            if statuses.any():
                failures.add(block.start, statuses)
        if failures and (errors == "raise" or (errors == "warn" and not shape)):
            raise ValueError(failures.first(columns, shape))
        if failures and errors == "warn":
            warnings.warn(failures.summary(columns, shape), RuntimeWarning, stacklevel=3)
        return result.reshape(shape) if shape else float(result[0])


def fit_surface(
    side: Sides,
    spot: Numbers,
    strike: Numbers,
    maturity: Times,
    rate: Numbers | Curve,
    bid: Numbers,
    ask: Numbers,
    *,
    dividend_yield: Numbers = 0.0,
    dividends: Dividends = (),
    escrowed: bool = False,
    exercise: Exercise = "american",
    today: Date | None = None,
    preset: Preset = "accurate",
    errors: Errors = "warn",
    threads: int | None = None,
) -> Surface:
    """Fit an arbitrage-free volatility surface, and each expiry's cost of borrowing, to a raw chain.

    The chain may be in any order, and has at most 250,000 quotes and 256 expiries. A bad line is dropped, and
    `Surface.expiries` counts such lines by cause.

    Parameters
    ----------
    side, spot, strike, maturity, rate, dividends, escrowed, exercise, today, preset
        As for `price`. There is one spot, and one rate for each expiry.
    bid, ask : array_like
        A missing bid counts as 0, which makes the ask only an upper bound.
    dividend_yield : float or array_like, default 0
        Used only if no expiry has a usable pair of a put and a call.
    errors, threads
        Taken so that one set of options serves every function. A bad line gives no warning, and a fit uses one thread.

    Raises
    ------
    TypeError, ValueError
        As for `price`, and if the chain has nothing usable or is past a limit.

    Examples
    --------
    These quotes are made up.

    >>> sides, strikes = ["put", "put", "call", "call"], [90, 100, 100, 110]
    >>> surface = am.fit_surface(sides, 100, strikes, 0.5, 0.04, [2.55, 6.05, 7.6, 3.35], [2.65, 6.2, 7.75, 3.45])
    >>> surface.vol([85, 105], 0.5).round(2)
    array([0.26, 0.24])
    """
    arguments = locals() | {"model": None, "volatility_curve": None}
    terms = terms_of(arguments)
    quotes = quotes_of(arguments, ("bid", "ask"), terms)
    core = fitted(quotes, lambda _: terms.pricer.fit_surface(quotes.size, quotes.sides, quotes.numbers))
    columns = (np.broadcast_to(it, quotes.size).copy() for it in (quotes.sides, *quotes.numbers))
    return Surface(core, terms.calendar, Chain(terms.lists, *columns))
