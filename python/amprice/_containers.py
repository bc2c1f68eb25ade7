"""Lists, and the columns of pandas, Polars and Arrow. They are told by their attributes, so none is imported."""

from contextlib import suppress
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Where pandas, Polars and Arrow keep a column's zone. NumPy has none, so they may hand it bare times in UTC.
_ZONES = [
    attrgetter(path)
    for path in ("dtype.tz", "dtype.time_zone", "dtype.pyarrow_dtype.tz", "type.tz", "type.value_type.tz")
]


def has_zone(value: Any) -> bool:
    """Tell whether a column, or a Polars or Arrow table, is of times with a zone."""
    if hasattr(value, "columns") and hasattr(value, "schema"):
        return any(has_zone(value[column] if isinstance(column, str) else column) for column in value.columns)
    for zone_of in _ZONES:
        with suppress(AttributeError):
            return zone_of(value) is not None
    return False


def sliceable(value: Any) -> Any:
    """Give an array if that takes no copy, and otherwise, if possible, a flat sequence that can be sliced."""
    if isinstance(value, np.ndarray):
        return value if type(value) is np.ndarray or np.ma.isMaskedArray(value) else np.asarray(value)
    if isinstance(value, list | tuple):
        if not value or np.ndim(value[0]) == 0:
            return value
        # NumPy would make text of every entry if one were text.
        nested = np.ma.array(value)
        return np.ma.array(value, object) if nested.dtype.kind in "SU" else nested
    if not hasattr(value, "columns"):
        if hasattr(value, "to_numpy") and hasattr(value, "isna") and not isinstance(value.dtype, np.dtype):
            # A pandas column of a type that NumPy lacks. Its array is sliced by position, whatever its index.
            return getattr(value, "array", value)
        if hasattr(value, "null_count"):
            # A Polars or Arrow column.
            return value
    return np.asarray(value)


def factorized(part: Any) -> tuple[Any, NDArray[np.intp] | None]:
    """Give the distinct entries of a pandas column of text or categories, and which of them each row has.

    That spares an object for each row. Anything else comes back as it is, with no codes.
    """
    if hasattr(part, "factorize") and part.dtype.kind in "OU":
        codes, distinct = part.factorize(use_na_sentinel=False)
        return distinct, codes
    return part, None


def as_array(part: Any) -> NDArray[Any]:
    """Make an array of a slice of what `sliceable` gave."""
    if isinstance(part, np.ndarray):
        return part
    if isinstance(part, list | tuple):
        return np.fromiter(part, object, len(part))
    # Left to itself, pandas makes an object of each zoned time.
    array = np.asarray(part, "M8[us]" if getattr(getattr(part, "dtype", None), "tz", None) else None)
    # Polars makes a second axis of a column whose entries are arrays or structs.
    return array if array.ndim == 1 else as_array(list(array))
