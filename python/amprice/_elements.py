"""Single entries of lists and of arrays of objects."""

import reprlib
from collections.abc import Callable
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

# Equal values of these types mean the same. That is not so of True and 1, or of the two 01:30s when clocks go back.
_INTERCHANGEABLE = {str, bytes, date, float, type(None)}


class ElementError(Exception):
    """An entry cannot be converted. Whoever knows the argument and the row raises `named` in its place."""

    def __init__(self, kind: type[TypeError] | type[ValueError], reason: str) -> None:
        super().__init__(reason)
        self.kind = kind

    def named(self, name: str, value: object, place: str = "") -> Exception:
        """Make the error that the user sees."""
        return self.kind(f"{name}={shown(value)}{place}: {self}")


def shown(value: object) -> str:
    """Write a value for a message."""
    if isinstance(value, np.generic):
        value = str(value) if isinstance(value, np.datetime64 | np.timedelta64) else value.item()
    brief = reprlib.Repr()
    brief.maxstring = brief.maxother = 200
    return brief.repr(value)


def unwrapped(value: object) -> object:
    """Take the scalar out of an array with no dimensions."""
    return value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value


def is_missing(value: object) -> bool:
    """Tell None, pandas's NA and NaT, and NumPy's masked, without importing pandas."""
    return value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")


def converted(values: NDArray[Any], convert: Callable[[Any], float], dtype: DTypeLike) -> NDArray[Any]:
    """Convert each entry. A chain repeats its sides and dates, so each distinct one is converted once."""
    entries = values.ravel().tolist()
    if set(map(type, entries)) <= _INTERCHANGEABLE:
        convert = {entry: convert(entry) for entry in set(entries)}.__getitem__
    return np.fromiter(map(convert, entries), dtype, len(entries)).reshape(values.shape)
