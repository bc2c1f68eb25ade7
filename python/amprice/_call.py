"""The one path from a function's arguments to its result."""

import warnings
from collections.abc import Callable
from functools import partial
from numbers import Integral
from typing import Any

from ._columns import Column, common_shape
from ._containers import has_zone
from ._core import Question
from ._curve import Curve
from ._elements import ElementError, shown
from ._models import Model
from ._numbers import number, numbers
from ._sides import side, sides
from ._status import Status
from ._table import Table
from ._terms import Terms, terms_of
from ._times import Calendar

# The arguments that the library takes for each row, in its order, besides the side and a Black-Scholes volatility.
_CONTRACT = ("strike", "maturity", "rate", "dividend_yield")
_NUMBERS = {
    Question.PRICE: ("spot", *_CONTRACT),
    Question.GREEKS: ("spot", *_CONTRACT),
    Question.RISK: ("spot", *_CONTRACT),
    Question.BOUNDARY: ("time", *_CONTRACT),
    Question.IMPLIED_VOL: ("spot", *_CONTRACT, "price"),
    Question.IMPLIED_YIELD: ("spot", *_CONTRACT, "put_price", "call_price"),
}
_TIMES = ("time", "maturity")
_IMPLIED = (Question.IMPLIED_VOL, Question.IMPLIED_YIELD)


def call(question: Question, pack: Callable[[Any], Any], arguments: dict[str, Any]) -> Any:
    """Answer the question. `arguments` are a public function's, by name, and `pack` makes a result of its outputs."""
    errors, return_status, threads = arguments["errors"], arguments["return_status"], arguments["threads"]
    check_options(errors, threads)
    terms = terms_of(arguments)
    spelling, given = arguments.get("side", "put"), _row_arguments(question, arguments)

    if terms.brief_rows and (outputs := _good_row(question, terms, spelling, given)):
        return (pack(outputs), Status.OK) if return_status else pack(outputs)

    columns = [Column("side", spelling, sides), *(column(name, value, terms.calendar) for name, value in given.items())]
    shape = common_shape(columns)
    raises = errors == "raise" or (errors == "warn" and not shape and not return_status)
    table = Table(question, terms, columns, shape, return_status)
    table.fill(threads, stops_at_failure=raises)

    if table.failures:
        # The zeros that stand in for curves, and the side of a pair, are not the user's.
        named = [it for it in columns if it.name in arguments and not isinstance(arguments[it.name], Curve)]
        if raises:
            raise ValueError(table.failures.first(named, shape))
        if errors == "warn" and not return_status:
            warnings.warn(table.failures.summary(named, shape), RuntimeWarning, stacklevel=3)
    result = pack(table.outputs if shape else [float(output) for output in table.outputs])
    if table.statuses is None:
        return result
    return result, table.statuses if shape else Status(int(table.statuses))


def check_options(errors: object, threads: object) -> None:
    """Refuse a bad `errors` or `threads`."""
    if not isinstance(errors, str) or errors not in ("warn", "raise", "ignore"):
        raise ValueError(f'errors={shown(errors)}: expected "warn", "raise" or "ignore"')
    if threads is not None and (isinstance(threads, bool) or not isinstance(threads, Integral) or int(threads) < 1):
        raise ValueError(f"threads={shown(threads)}: expected a positive integer, or None for all the cores")


def _row_arguments(question: Question, arguments: dict[str, Any]) -> dict[str, Any]:
    given, model = {name: arguments[name] for name in _NUMBERS[question]}, arguments["model"]
    for name in ("rate", "dividend_yield"):
        # The library adds a curve to the row's own rate.
        if isinstance(given[name], Curve):
            given[name] = 0.0
    if not isinstance(model, Model) and not (model is None and question in _IMPLIED):
        given["model"] = model
    return given


def _good_row(question: Question, terms: Terms, spelling: object, given: dict[str, Any]) -> list[float] | None:
    """Answer a call on scalars without NumPy's overhead. Arrays and failures give None, and go the long way."""
    if not isinstance(spelling, str):
        return None
    try:
        row = [
            value if type(value) is float else terms.calendar.time(value) if name in _TIMES else number(value)
            for name, value in given.items()
        ]
    except ElementError:
        return None
    outputs, status = terms.pricer.row(question, side(spelling), row)
    return None if status else outputs


def column(name: str, value: object, calendar: Calendar) -> Column:
    """Make a column of numbers, or of times if the argument is one."""
    return Column(name, value, partial(calendar.times, is_zoned=has_zone(value)) if name in _TIMES else numbers)
