"""Sides in any spelling as the C interface's numbers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._elements import converted, unwrapped

# The library gives a row with this side the status UNKNOWN_SIDE.
UNKNOWN = 2
_SIDES = {"put": 0, "puts": 0, "p": 0, "call": 1, "calls": 1, "c": 1}
# Enough rows to show the one or two spellings that a column usually has.
_SAMPLE = 8


def side(value: object) -> int:
    """Convert one side."""
    if isinstance(value, str):
        return _SIDES.get(value.strip().lower(), UNKNOWN)
    value = unwrapped(value)
    if isinstance(value, bytes):
        value = value.decode("latin-1")
    return side(value) if isinstance(value, str) else UNKNOWN


def sides(values: NDArray[Any]) -> NDArray[np.uint8]:
    """Convert an array of sides."""
    if values.dtype.kind not in "SU" or values.size <= _SAMPLE:
        return converted(values, side, np.uint8)
    # Comparing whole arrays is several times quicker than making a string of each row.
    found = np.full(values.shape, UNKNOWN, np.uint8)
    for spelling in set(values.flat[:: values.size // _SAMPLE].tolist()):
        np.putmask(found, values == spelling, side(spelling))
    if (rest := found == UNKNOWN).any():
        found[rest] = converted(values[rest], side, np.uint8)
    return found
