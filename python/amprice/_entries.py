"""Lists whose entries start with a time: dividends and the pillars of curves."""

from collections.abc import Iterable
from typing import Any

from ._elements import ElementError, shown
from ._numbers import number
from ._times import Calendar


def entries(name: str, given: Any, form: str, lengths: tuple[int, ...]) -> list[tuple[Any, ...]]:
    """Read a mapping, a pandas Series, a table, or a list of tuples. `form` says what an entry must be."""
    if hasattr(given, "columns"):
        rows = zip(*(given[column] for column in given.columns), strict=True)
    else:
        rows = given.items() if hasattr(given, "items") else given
    if not _is_list(rows):
        raise TypeError(f"{name}={shown(given)}: expected a dict, or a list of {form}")
    found: list[tuple[Any, ...]] = []
    for row in rows:
        entry = tuple(row) if _is_list(row) and not hasattr(row, "keys") else ()
        if len(entry) not in lengths:
            raise TypeError(f"{name} has {shown(row)} in row {len(found)}: expected {form}")
        found.append(entry)
    return found


def in_years(name: str, given: Iterable[tuple[Any, ...]], calendar: Calendar) -> list[tuple[float, ...]]:
    """Convert each entry's time and numbers."""
    found = []
    for entry in given:
        try:
            found.append((calendar.time(entry[0]), *map(number, entry[1:])))
        except ElementError as error:
            raise error.kind(f"{name} has {shown(entry)} in row {len(found)}: {error}") from None
    return found


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)
