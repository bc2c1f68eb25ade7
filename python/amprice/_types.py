"""The types of arguments and results, for annotations."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray


class Array(Protocol):
    """A NumPy array, or a column of pandas, Polars or Arrow."""

    def __array__(self) -> NDArray[Any]: ...


class Mapping(Protocol):
    """A dict, or a pandas Series."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


Number: TypeAlias = float | Decimal | Fraction | np.floating[Any] | np.integer[Any]
Date: TypeAlias = date | np.datetime64 | str
Time: TypeAlias = Number | Date | timedelta | np.timedelta64

Numbers: TypeAlias = Number | Array | Sequence[Any] | None
Times: TypeAlias = Time | Numbers
Sides: TypeAlias = Array | Sequence[Any] | None

Pillars: TypeAlias = Mapping | Iterable[Iterable[Time]]
Dividends: TypeAlias = Pillars | None
Exercise: TypeAlias = Literal["american", "european"] | Array | Sequence[Time | Sequence[Time]]
Errors: TypeAlias = Literal["warn", "raise", "ignore"]

Floats: TypeAlias = NDArray[np.float64]
