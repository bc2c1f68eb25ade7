"""The public functions. Their overloads tell a type checker that scalars give floats, and anything else arrays."""

from operator import itemgetter
from typing import Any, Literal, TypedDict, Unpack, overload

from ._call import call
from ._core import Question
from ._curve import Curve
from ._models import Model
from ._presets import Preset
from ._results import Greeks, ImpliedYield, Risk
from ._types import Date, Dividends, Errors, Exercise, Floats, Number, Numbers, Sides, Time, Times

_ONLY = itemgetter(0)


class _Options(TypedDict, total=False):
    dividends: Dividends
    escrowed: bool
    volatility_curve: Curve | None
    exercise: Exercise
    today: Date | None
    preset: Preset
    errors: Errors
    threads: int | None


@overload
def price(
    side: str,
    spot: Number,
    strike: Number,
    maturity: Time,
    rate: Number | Curve,
    model: Number | Model,
    *,
    dividend_yield: Number | Curve = ...,
    return_status: Literal[False] = ...,
    **options: Unpack[_Options],
) -> float: ...
@overload
def price(
    side: Sides,
    spot: Numbers,
    strike: Numbers,
    maturity: Times,
    rate: Numbers | Curve,
    model: Numbers | Model,
    *,
    dividend_yield: Numbers | Curve = ...,
    return_status: Literal[False] = ...,
    **options: Unpack[_Options],
) -> Floats: ...
@overload
def price(
    side: Sides,
    spot: Numbers,
    strike: Numbers,
    maturity: Times,
    rate: Numbers | Curve,
    model: Numbers | Model,
    *,
    dividend_yield: Numbers | Curve = ...,
    return_status: Literal[True],
    **options: Unpack[_Options],
) -> tuple[Any, Any]: ...
def price(
    side: Sides,
    spot: Numbers,
    strike: Numbers,
    maturity: Times,
    rate: Numbers | Curve,
    model: Numbers | Model,
    *,
    dividend_yield: Numbers | Curve = 0.0,
    dividends: Dividends = (),
    escrowed: bool = False,
    volatility_curve: Curve | None = None,
    exercise: Exercise = "american",
    today: Date | None = None,
    preset: Preset = "accurate",
    errors: Errors = "warn",
    return_status: bool = False,
    threads: int | None = None,
) -> Any:
    """Price American options.

    The arguments up to `dividend_yield` broadcast as in NumPy. Each may be a scalar, a list, an array, or a pandas or
    Polars column, which is read by position. A missing value counts as NaN.

    Parameters
    ----------
    side : str or array_like
        ``"put"``, ``"puts"`` or ``"p"``, or the same for calls, in any case.
    spot, strike : float or array_like
        In the same units as the price.
    maturity : float, duration, date or array_like
        Years to expiry. A year is 365 days of 24 hours. Dates need `today`.
    rate : float, array_like or Curve
        Continuously compounded, where 0.05 is 5%.
    model : float, array_like or Model
        Numbers are Black-Scholes volatilities, where 0.2 is 20%.
    dividend_yield : float, array_like or Curve, default 0
        A continuous yield or cost of borrowing the stock, on top of `dividends`.
    dividends : dict or list, optional
        ``{time: cash}``, or a list of ``(time, cash)`` or ``(time, cash, proportion)``, in any order. The times are
        ex-dates, and only those after today and up to a row's maturity count.
    escrowed : bool, default False
        Hold cash dividends in escrow, under Black-Scholes. Otherwise the spot drops by them.
    volatility_curve : Curve, optional
        Term factors on the model's sigma.
    exercise : {"american", "european"} or list, default "american"
        A list has the times at which the option may be exercised before expiry, and ``(first, last)`` pairs for
        windows, in any order. They must not overlap.
    today : date, datetime, datetime64 or str, optional
        With it, any time may be of these types. Text is in ISO form. Either all of them have a zone, or none has.
    preset : {"accurate", "fast", "precise"} or Paper
        The promise of accuracy. For a Black-Scholes price it is 1e-6, 1e-4 or 1e-8 of max(spot, strike).
    errors : {"warn", "raise", "ignore"}
        A row with no good value gives NaN, and the call one ``RuntimeWarning`` that counts such rows by cause.
        ``"raise"`` names the first in a ``ValueError``, and ``"ignore"`` is silent. A call on scalars raises in place
        of the warning.
    return_status : bool, default False
        Return each row's `Status` too, in place of the warning. An inaccurate row then keeps its best value.
    threads : int, optional
        The most threads to use. By default a large call uses all the process's cores.

    Returns
    -------
    price : float or ndarray
        A float if every argument is a scalar.
    status : Status or ndarray of int32
        Only with `return_status`.

    Raises
    ------
    TypeError, ValueError
        Whatever `errors` is, if an entry has the wrong type, the shapes do not broadcast, or a dividend, a curve or a
        window is invalid.

    Examples
    --------
    >>> round(am.price("put", 40, 45, 0.5833, 0.0488, 0.2), 3)
    5.267
    >>> am.price(["put", "call"], 100, 100, 1, 0.05, 0.3, dividends={0.15: 1, 0.4: 1, 0.65: 1, 0.9: 1}).round(3)
    array([11.371, 12.263])
    >>> am.price("put", 40, [45, -1], 0.5833, 0.0488, 0.2, errors="raise")
    Traceback (most recent call last):
    ValueError: strike=-1 in row 1: the strike is negative
    """
    return call(Question.PRICE, _ONLY, locals())


@overload
def greeks(
    side: str,
    spot: Number,
    strike: Number,
    maturity: Time,
    rate: Number | Curve,
    model: Number | Model,
    *,
    dividend_yield: Number | Curve = ...,
    return_status: Literal[False] = ...,
    **options: Unpack[_Options],
) -> Greeks[float]: ...
@overload
def greeks(
    side: Sides,
    spot: Numbers,
    strike: Numbers,
    maturity: Times,
    rate: Numbers | Curve,
    model: Numbers | Model,
    *,
    dividend_yield: Numbers | Curve = ...,
    return_status: Literal[False] = ...,
    **options: Unpack[_Options],
) -> Greeks[Floats]: ...
@overload
def greeks(
    side: Sides,
    spot: Numbers,
    strike: Numbers,
    maturity: Times,
    rate: Numbers | Curve,
    model: Numbers | Model,
    *,
    dividend_yield: Numbers | Curve = ...,
    return_status: Literal[True],
    **options: Unpack[_Options],
) -> tuple[Greeks[Any], Any]: ...
def greeks(
    side: Sides,
    spot: Numbers,
    strike: Numbers,
    maturity: Times,
    rate: Numbers | Curve,
    model: Numbers | Model,
    *,
    dividend_yield: Numbers | Curve = 0.0,
    dividends: Dividends = (),
    escrowed: bool = False,
    volatility_curve: Curve | None = None,
    exercise: Exercise = "american",
    today: Date | None = None,
    preset: Preset = "accurate",
    errors: Errors = "warn",
    return_status: bool = False,
    threads: int | None = None,
) -> Any:
    """Give the price, the European price and the Greeks, from one solve.

    The arguments are those of `price`.

    Returns
    -------
    Greeks
        A named tuple of floats or of arrays.

    Examples
    --------
    >>> am.greeks(["put", "call"], 100, 100, 1, 0.05, 0.3).delta.round(2)
    array([-0.41,  0.62])
    """
    return call(Question.GREEKS, Greeks._make, locals())


@overload
def risk(
    side: str,
    spot: Number,
    strike: Number,
    maturity: Time,
    rate: Number | Curve,
    model: Number | Model,
    *,
    dividend_yield: Number | Curve = ...,
    return_status: Literal[False] = ...,
    **options: Unpack[_Options],
) -> Risk[float]: ...
@overload
def risk(
    side: Sides,
    spot: Numbers,
    strike: Numbers,
    maturity: Times,
    rate: Numbers | Curve,
    model: Numbers | Model,
    *,
    dividend_yield: Numbers | Curve = ...,
    return_status: Literal[False] = ...,
    **options: Unpack[_Options],
) -> Risk[Floats]: ...
@overload
def risk(
    side: Sides,
    spot: Numbers,
    strike: Numbers,
    maturity: Times,
    rate: Numbers | Curve,
    model: Numbers | Model,
    *,
    dividend_yield: Numbers | Curve = ...,
    return_status: Literal[True],
    **options: Unpack[_Options],
) -> tuple[Risk[Any], Any]: ...
def risk(
    side: Sides,
    spot: Numbers,
    strike: Numbers,
    maturity: Times,
    rate: Numbers | Curve,
    model: Numbers | Model,
    *,
    dividend_yield: Numbers | Curve = 0.0,
    dividends: Dividends = (),
    escrowed: bool = False,
    volatility_curve: Curve | None = None,
    exercise: Exercise = "american",
    today: Date | None = None,
    preset: Preset = "accurate",
    errors: Errors = "warn",
    return_status: bool = False,
    threads: int | None = None,
) -> Any:
    """Give the Greeks, with vanna, volga, charm and the dividend risk, for three to four times their cost.

    The arguments are those of `price`.

    Returns
    -------
    Risk
        A named tuple of floats or of arrays.

    Examples
    --------
    >>> found = am.risk("call", 100, 100, 1, 0.05, 0.3)
    >>> round(found.delta, 2), round(found.vanna, 2)
    (0.62, -0.02)
    """
    return call(Question.RISK, Risk._make, locals())


@overload
def boundary(
    side: str,
    time: Time,
    strike: Number,
    maturity: Time,
    rate: Number | Curve,
    model: Number | Model,
    *,
    dividend_yield: Number | Curve = ...,
    return_status: Literal[False] = ...,
    **options: Unpack[_Options],
) -> float: ...
@overload
def boundary(
    side: Sides,
    time: Times,
    strike: Numbers,
    maturity: Times,
    rate: Numbers | Curve,
    model: Numbers | Model,
    *,
    dividend_yield: Numbers | Curve = ...,
    return_status: Literal[False] = ...,
    **options: Unpack[_Options],
) -> Floats: ...
@overload
def boundary(
    side: Sides,
    time: Times,
    strike: Numbers,
    maturity: Times,
    rate: Numbers | Curve,
    model: Numbers | Model,
    *,
    dividend_yield: Numbers | Curve = ...,
    return_status: Literal[True],
    **options: Unpack[_Options],
) -> tuple[Any, Any]: ...
def boundary(
    side: Sides,
    time: Times,
    strike: Numbers,
    maturity: Times,
    rate: Numbers | Curve,
    model: Numbers | Model,
    *,
    dividend_yield: Numbers | Curve = 0.0,
    dividends: Dividends = (),
    escrowed: bool = False,
    volatility_curve: Curve | None = None,
    exercise: Exercise = "american",
    today: Date | None = None,
    preset: Preset = "accurate",
    errors: Errors = "warn",
    return_status: bool = False,
    threads: int | None = None,
) -> Any:
    """Give the spot beyond which exercise is optimal at a time.

    The other arguments are those of `price`. Rows that differ only in the time share a solve.

    Parameters
    ----------
    time : float, duration, date or array_like
        From today to the maturity. At an ex-date the boundary is the one just before the drop, and at the maturity it
        is the limit from the left.

    Returns
    -------
    float or ndarray
        Where exercise is never optimal it is 0 for a put and infinite for a call. Of two boundaries it is the one
        nearer the strike. With two factors it is at today's level of the second.

    Examples
    --------
    >>> am.boundary("put", [0, 0.145825, 0.5833], 40, 0.5833, 0.0488, 0.2).round(1)
    array([33.2, 33.7, 40. ])
    """
    return call(Question.BOUNDARY, _ONLY, locals())


@overload
def implied_vol(
    side: str,
    spot: Number,
    strike: Number,
    maturity: Time,
    rate: Number | Curve,
    price: Number,
    *,
    model: Number | Model | None = ...,
    dividend_yield: Number | Curve = ...,
    return_status: Literal[False] = ...,
    **options: Unpack[_Options],
) -> float: ...
@overload
def implied_vol(
    side: Sides,
    spot: Numbers,
    strike: Numbers,
    maturity: Times,
    rate: Numbers | Curve,
    price: Numbers,
    *,
    model: Numbers | Model = ...,
    dividend_yield: Numbers | Curve = ...,
    return_status: Literal[False] = ...,
    **options: Unpack[_Options],
) -> Floats: ...
@overload
def implied_vol(
    side: Sides,
    spot: Numbers,
    strike: Numbers,
    maturity: Times,
    rate: Numbers | Curve,
    price: Numbers,
    *,
    model: Numbers | Model = ...,
    dividend_yield: Numbers | Curve = ...,
    return_status: Literal[True],
    **options: Unpack[_Options],
) -> tuple[Any, Any]: ...
def implied_vol(
    side: Sides,
    spot: Numbers,
    strike: Numbers,
    maturity: Times,
    rate: Numbers | Curve,
    price: Numbers,
    *,
    model: Numbers | Model = None,
    dividend_yield: Numbers | Curve = 0.0,
    dividends: Dividends = (),
    escrowed: bool = False,
    volatility_curve: Curve | None = None,
    exercise: Exercise = "american",
    today: Date | None = None,
    preset: Preset = "accurate",
    errors: Errors = "warn",
    return_status: bool = False,
    threads: int | None = None,
) -> Any:
    """Find the sigma at which an option has the price.

    The other arguments are those of `price`. A chain is quickest in order of expiry and then of strike.

    Parameters
    ----------
    price : float or array_like
        The quote.
    model : Model, optional
        Black-Scholes by default. Its own sigma is at most a start for the search.

    Returns
    -------
    float or ndarray
        The model's sigma; under Heston and Bates, the root of v0. It gives the price back within the preset's promise,
        and is itself within 1%, or 5% at the fast preset.

    Examples
    --------
    >>> sigmas, statuses = am.implied_vol("put", 40, 45, 0.5833, 0.0488, [5.267, 4], return_status=True)
    >>> sigmas.round(3)
    array([0.2, nan])
    >>> am.Status(statuses[1]).name
    'PRICE_TOO_LOW'
    """
    return call(Question.IMPLIED_VOL, _ONLY, locals())


@overload
def implied_yield(  # type: ignore[overload-overlap]  # A NumPy scalar is also an Array, and gives floats.
    spot: Number,
    strike: Number,
    maturity: Time,
    rate: Number | Curve,
    put_price: Number,
    call_price: Number,
    *,
    model: Number | Model | None = ...,
    dividend_yield: Number | Curve = ...,
    return_status: Literal[False] = ...,
    **options: Unpack[_Options],
) -> ImpliedYield[float]: ...
@overload
def implied_yield(
    spot: Numbers,
    strike: Numbers,
    maturity: Times,
    rate: Numbers | Curve,
    put_price: Numbers,
    call_price: Numbers,
    *,
    model: Numbers | Model = ...,
    dividend_yield: Numbers | Curve = ...,
    return_status: Literal[False] = ...,
    **options: Unpack[_Options],
) -> ImpliedYield[Floats]: ...
@overload
def implied_yield(
    spot: Numbers,
    strike: Numbers,
    maturity: Times,
    rate: Numbers | Curve,
    put_price: Numbers,
    call_price: Numbers,
    *,
    model: Numbers | Model = ...,
    dividend_yield: Numbers | Curve = ...,
    return_status: Literal[True],
    **options: Unpack[_Options],
) -> tuple[ImpliedYield[Any], Any]: ...
def implied_yield(
    spot: Numbers,
    strike: Numbers,
    maturity: Times,
    rate: Numbers | Curve,
    put_price: Numbers,
    call_price: Numbers,
    *,
    model: Numbers | Model = None,
    dividend_yield: Numbers | Curve = 0.0,
    dividends: Dividends = (),
    escrowed: bool = False,
    volatility_curve: Curve | None = None,
    exercise: Exercise = "american",
    today: Date | None = None,
    preset: Preset = "accurate",
    errors: Errors = "warn",
    return_status: bool = False,
    threads: int | None = None,
) -> Any:
    """Find the sigma and the dividend yield at which a put and a call of one strike have their prices.

    The other arguments are those of `price`. Strikes near the money fix the yield best.

    Parameters
    ----------
    put_price, call_price : float or array_like
        The quotes.
    model : Model, optional
        As for `implied_vol`.
    dividend_yield : Curve, optional
        The yield found is on top of a curve. It takes the place of a number.

    Returns
    -------
    ImpliedYield
        ``(sigma, dividend_yield)``, as floats or arrays.

    Examples
    --------
    >>> put, call = am.price(["put", "call"], 100, 100, 1, 0.05, 0.3, dividend_yield=0.02)
    >>> sigma, borrow = am.implied_yield(100, 100, 1, 0.05, put, call)
    >>> round(sigma, 3), round(borrow, 3)
    (0.3, 0.02)
    """
    return call(Question.IMPLIED_YIELD, ImpliedYield._make, locals())
