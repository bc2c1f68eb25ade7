"""Numbers of any type as float64."""

import math
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._elements import ElementError, converted, is_missing, unwrapped

_PLAIN = {float, int, np.float64}


def number(value: Any) -> float:
    """Convert one number. A missing one is NaN. Text, truth values and durations are refused."""
    if type(value) not in _PLAIN:
        value = unwrapped(value)
        if is_missing(value) or (isinstance(value, Decimal) and value.is_nan()):
            return math.nan
        if not isinstance(value, Real | Decimal) or isinstance(value, bool | np.timedelta64):
            raise ElementError(TypeError, f"expected a real number, not a {type(value).__name__}")
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def named_number(name: str, value: object) -> float:
    """Convert one number, and name it in any error."""
    try:
        return number(value)
    except ElementError as error:
        raise error.named(name, value) from None


def plain_numbers(values: NDArray[Any]) -> NDArray[np.float64] | None:
    """Convert an array if NumPy can be trusted to."""
    if values.dtype == np.float64:
        return values
    if values.dtype.kind in "fiu" or (values.dtype == object and set(map(type, values.ravel().tolist())) <= _PLAIN):
        try:
            with np.errstate(all="ignore"):
                return values.astype(np.float64)
        except OverflowError:
            pass
    return None


def numbers(values: NDArray[Any]) -> NDArray[np.float64]:
    """Convert an array of numbers."""
    if (plain := plain_numbers(values)) is not None:
        return plain
    if values.dtype.kind in "mM":
        raise ElementError(TypeError, f"expected a real number, not a {values.dtype}")
    return converted(values, number, np.float64)
