"""What the two fits share: they take all their quotes at once, on a thread that Ctrl-C need not wait for."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _threads
from ._blocks import blocks
from ._call import check_options, column
from ._columns import Column, common_shape
from ._core import MOST_QUOTES, RefusalError, Stop
from ._curve import Curve
from ._failures import Failures
from ._sides import sides
from ._status import Status
from ._terms import Terms

T = TypeVar("T")


class Quotes(NamedTuple):
    """The rows of a fit. Each array has an entry for each row, or one for all."""

    shape: tuple[int, ...]
    columns: list[Column]
    sides: NDArray[Any]
    # The spot, strike, maturity, rate and dividend yield, and then the fit's own two.
    numbers: list[NDArray[Any]]

    @property
    def size(self) -> int:
        """The number of rows."""
        return math.prod(self.shape)


def quotes_of(arguments: dict[str, Any], own: tuple[str, str], terms: Terms) -> Quotes:
    """Broadcast and convert a fit's arguments, of which `own` names the last two."""
    check_options(arguments["errors"], arguments["threads"])
    names = ("spot", "strike", "maturity", "rate", "dividend_yield", *own)
    # The library adds a curve to the row's own rate.
    given = {
        name: 0.0 if name in names[3:5] and isinstance(arguments[name], Curve) else arguments[name] for name in names
    }
    columns = [
        Column("side", arguments["side"], sides),
        *(column(name, value, terms.calendar) for name, value in given.items()),
    ]
    shape = common_shape(columns)
    if not 0 < math.prod(shape) <= MOST_QUOTES:
        raise ValueError(Status.TOO_MANY_QUOTES.message if math.prod(shape) else "there are no quotes")
    (whole,) = blocks(shape, MOST_QUOTES, 1)
    first, *rest = (it.flat(whole) for it in columns)
    return Quotes(shape, columns, first, rest)


def fitted(quotes: Quotes, fit: Callable[[Stop], T]) -> T:
    """Run a fit. A refusal always raises, and names the row if one is at fault."""
    stop, results = Stop(), []
    try:
        _threads.run(iter([lambda: results.append(fit(stop))]), 1, stop.request)
    except RefusalError as refusal:
        status, *row = refusal.args
        if not row:
            raise ValueError(Status(status).message) from None
        failures = Failures()
        failures.add(row[0], np.array([status], np.int32))
        raise ValueError(failures.first(quotes.columns, quotes.shape)) from None
    return results[0]
