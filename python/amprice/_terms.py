"""What the rows of one call share: the model, the preset, and the dividends, curves and windows."""

from bisect import bisect_left
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ._core import Pricer, RefusalError
from ._curve import Curve
from ._elements import shown
from ._entries import entries, in_years, windows
from ._models import Bates, Dmr, Gbm, Heston, Model, description
from ._presets import Paper, method
from ._status import Status
from ._times import Calendar

# The entries of each list as the user gave them, by the name of its argument.
Lists = dict[str, list[tuple[Any, ...]]]

_DIVIDEND = "(time, cash) or (time, cash, proportion)"

# The argument at fault when a model does not take a list.
_NOT_TAKEN = {
    Status.DIVIDENDS_NOT_ALLOWED: "dividends",
    Status.ESCROW_NEEDS_GBM: "escrowed",
    Status.YIELD_CURVE_NOT_ALLOWED: "dividend_yield",
    Status.VOLATILITY_CURVE_NOT_ALLOWED: "volatility_curve",
}

# Stands for Black-Scholes where each row has its own sigma, or sigma is sought.
_BLACK_SCHOLES = Gbm(0)


class Terms(NamedTuple):
    """The shared arguments, checked."""

    pricer: Pricer
    calendar: Calendar
    # How many rows are too little work for a thread of their own, and too little to delay Ctrl-C.
    brief_rows: int
    # The keywords that gave the pricer its lists.
    lists: dict[str, Any]


def terms_of(arguments: dict[str, Any]) -> Terms:
    """Check a function's shared arguments. A fault in them is no row's, so it always raises."""
    model, preset, escrowed, today = arguments["model"], arguments["preset"], arguments["escrowed"], arguments["today"]
    lists = _lists(arguments)
    if isinstance(model, Model):
        return _terms(model, preset, lists, escrowed, today)
    if not lists and today is None and escrowed is False and type(preset) is str:
        return _plain_terms(preset)
    return _terms(_BLACK_SCHOLES, preset, lists, escrowed, today)


@cache
def _plain_terms(preset: str) -> Terms:
    """Keep these, since making them takes several times as long as a price under them."""
    return _terms(_BLACK_SCHOLES, preset, {}, False, None)


def _terms(model: Model, preset: object, lists: Lists, escrowed: object, today: object) -> Terms:
    if not isinstance(escrowed, bool | np.bool_):
        raise TypeError(f"escrowed={shown(escrowed)}: expected True or False")
    calendar = Calendar(today)
    ordered: dict[str, Any] = {name: _by_time(name, given, calendar)[1] for name, given in lists.items()}
    try:
        pricer = Pricer(*description(model), *method(preset), escrowed=bool(escrowed), **ordered)
    except RefusalError as refusal:
        status = Status(*refusal.args)
        culprit = _entry_at_fault(status, lists, bool(escrowed), calendar)
        culprit = culprit or f"{_NOT_TAKEN.get(status, 'the call')} with model={model!r}"
        raise ValueError(f"{culprit}: {status.message}") from None
    return Terms(pricer, calendar, _brief_rows(model, preset, bool(lists)), ordered | {"escrowed": bool(escrowed)})


def _lists(arguments: dict[str, Any]) -> Lists:
    lists, dividends = {}, arguments["dividends"]
    is_default = type(dividends) is tuple and not dividends
    if not is_default and dividends is not None and (paid := entries("dividends", dividends, _DIVIDEND, (2, 3))):
        lists["dividends"] = paid
    for name in ("rate", "dividend_yield", "volatility_curve"):
        if isinstance(arguments[name], Curve):
            lists[name] = list(arguments[name].pillars)
    if arguments["volatility_curve"] is not None and "volatility_curve" not in lists:
        raise TypeError(f"volatility_curve={shown(arguments['volatility_curve'])}: expected a Curve")
    if (allowed := windows(arguments["exercise"])) is not None:
        lists["exercise"] = allowed
    return lists


def _by_time(name: str, given: list[tuple[Any, ...]], calendar: Calendar) -> tuple[list[int], list[tuple[float, ...]]]:
    """Give the entries' rows and their numbers, in order of time. A dividend with no proportion gets one of 0."""
    converted = in_years(name, given, calendar)
    if name == "dividends":
        converted = [(*entry, 0.0)[:3] for entry in converted]
    # Dividends of one date apply in the order given, and a date comes before the window that it starts.
    rows = sorted(range(len(converted)), key=lambda row: converted[row][: 2 if name == "exercise" else 1])
    return rows, [converted[row] for row in rows]


def _entry_at_fault(status: Status, lists: Lists, escrowed: bool, calendar: Calendar) -> str | None:
    """Name the last entry of the shortest start of a list to which the library gives this status."""

    def is_refused(name: str, ordered: list[tuple[float, ...]], last: int) -> bool:
        start: dict[str, Any] = {name: ordered[: last + 1]}
        try:
            Pricer(*description(_BLACK_SCHOLES), escrowed=escrowed, **start)
        except RefusalError as refusal:
            return refusal.args == (status,)
        return False

    for name, given in lists.items():
        rows, ordered = _by_time(name, given, calendar)
        if (at := bisect_left(range(len(rows)), True, key=partial(is_refused, name, ordered))) < len(rows):
            return f"{name} has {shown(given[rows[at]])} in row {rows[at]}"
    return None


def _brief_rows(model: Model, preset: object, has_lists: bool) -> int:
    """Allow rows whose prices take about as long as starting a few threads, by the times in docs/performance.md.

    The implied yields or the risk of hard options take some hundreds of times longer, which is still under a second.
    """
    if isinstance(model, Gbm) and not isinstance(preset, Paper):
        return 4 if has_lists or preset == "precise" else 1024
    return 0 if isinstance(preset, Paper) or isinstance(model, Dmr | Heston | Bates) else 1
