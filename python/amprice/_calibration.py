"""A model's parameters from American prices."""

import dataclasses
import warnings
from collections.abc import Iterable
from typing import Generic, TypeVar

import numpy as np

from ._curve import Curve
from ._elements import shown
from ._models import Model, parameter_names
from ._presets import Preset
from ._quotes import fitted, quotes_of
from ._status import Status
from ._terms import terms_of
from ._types import Date, Dividends, Errors, Exercise, Floats, Numbers, Sides, Times

M = TypeVar("M", bound=Model)


@dataclasses.dataclass(frozen=True, eq=False)
class Fit(Generic[M]):
    """What `calibrate` found. It pickles, to pass between processes, but that is no format for storage.

    Attributes
    ----------
    model : Model
        Of the start's class.
    rmse : float
        The root of the mean of (weight * price error)^2 over the quotes that were not left out, at the fit's preset.
    residuals : ndarray
        Each fitted price less its quote, with no weight, in the shape of the arguments. NaN for a quote left out.
    converged : bool
        False if the search ran out of steps, or could go no further, before it reached a minimum.
    on_bound : tuple of str
        The free parameters that ended at an end of the range that is searched.
    status : Status
        ``INACCURATE`` if the preset could not confirm its promise for a fitted price, and otherwise ``OK``.
    """

    model: M
    rmse: float
    residuals: Floats = dataclasses.field(repr=False)
    converged: bool
    on_bound: tuple[str, ...]
    status: Status


def calibrate(
    side: Sides,
    spot: Numbers,
    strike: Numbers,
    maturity: Times,
    rate: Numbers | Curve,
    price: Numbers,
    model: M,
    *,
    weights: Numbers = None,
    fixed: str | Iterable[str] = (),
    dividend_yield: Numbers | Curve = 0.0,
    dividends: Dividends = (),
    escrowed: bool = False,
    volatility_curve: Curve | None = None,
    exercise: Exercise = "american",
    today: Date | None = None,
    preset: Preset = "accurate",
    errors: Errors = "warn",
    threads: int | None = None,
) -> Fit[M]:
    """Fit a model's parameters to at most 250,000 quoted prices, by weighted least squares.

    A quote with a missing number is left out. Ctrl-C ends a long fit.

    Parameters
    ----------
    side, spot, strike, maturity, rate, dividend_yield, dividends, escrowed, volatility_curve, exercise, today, preset
        As for `price`.
    price : array_like
        The quotes.
    model : Model
        The start.
    weights : array_like, optional
        Factors on the price errors, such as one over vega. None may be negative.
    fixed : str or sequence of str
        The names of the model's fields to hold at their start.
    errors : {"warn", "raise", "ignore"}
        What to do if the fit has not converged, or its prices are inaccurate.
    threads : int, optional
        Taken so that one set of options serves every function. A fit uses one thread.

    Raises
    ------
    TypeError, ValueError
        As for `price`, and if a quote is out of range or there are fewer usable quotes than free parameters.

    Examples
    --------
    >>> strikes = [80, 90, 100, 110]
    >>> prices = am.price("put", 100, strikes, 1, 0.05, am.Cev(2.5, 1))
    >>> fit = am.calibrate("put", 100, strikes, 1, 0.05, prices, am.Cev(0.3, 2))
    >>> round(fit.model.sigma, 2), round(fit.model.alpha, 2), fit.converged
    (2.5, 1.0, True)
    """
    arguments = locals() | {"weights": 1.0 if weights is None else weights}
    if not isinstance(model, Model):
        raise TypeError(f"model={shown(model)}: expected a Model to start from, such as Gbm(0.2)")
    names, terms = parameter_names(model), terms_of(arguments)
    held = [_library_name(name, names) for name in ([fixed] if isinstance(fixed, str) else fixed)]
    quotes = quotes_of(arguments, ("price", "weights"), terms)
    parameters, rmse, converged, flat, status = fitted(
        quotes, lambda stop: terms.pricer.calibrate(quotes.size, quotes.sides, quotes.numbers, held, stop)
    )
    values = {name: value for name, (value, _) in zip(names, parameters, strict=True)}
    on_bound = tuple(name for name, (_, is_on_bound) in zip(names, parameters, strict=True) if is_on_bound)
    residuals = np.reshape(flat, quotes.shape)
    residuals.flags.writeable = False
    fit = Fit(dataclasses.replace(model, **values), rmse, residuals, converged, on_bound, Status(status))
    if errors != "ignore" and (status or not converged):
        reason = "the preset could not confirm its promise for a fitted price" if converged else "it has not converged"
        if errors == "raise":
            raise ValueError(f"{fit!r}: {reason}")
        warnings.warn(f"{fit!r}: {reason}", RuntimeWarning, stacklevel=2)
    return fit


def _library_name(name: object, names: tuple[str, ...]) -> str:
    """Take ``lambda`` with its underscore or without."""
    if not isinstance(name, str) or not {name, name + "_"} & set(names):
        raise ValueError(f"fixed has {shown(name)}: the model's parameters are {', '.join(names)}")
    return name.rstrip("_")
