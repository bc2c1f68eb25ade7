"""Lists whose entries start with a time: dividends, the pillars of curves, and exercise windows."""

from collections.abc import Iterable, Mapping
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


def windows(given: Any) -> list[tuple[Any, ...]] | None:
    """Read `exercise` as pairs of times. American exercise has no list, and European an empty one."""
    form = "a time or (first, last)"
    if isinstance(given, str) and given.lower() in ("american", "european"):
        return None if given.lower() == "american" else []
    if not _is_list(given) or isinstance(given, Mapping):
        kind = ValueError if isinstance(given, str) else TypeError
        raise kind(f'exercise={shown(given)}: expected "american", "european", or a list with {form} in each row')
    rows = given if hasattr(given, "columns") else [row if _is_list(row) else (row, row) for row in given]
    return entries("exercise", rows, form, (2,))


def in_years(name: str, given: Iterable[tuple[Any, ...]], calendar: Calendar) -> list[tuple[float, ...]]:
    """Convert each entry's time and numbers."""
    found, convert = [], calendar.time if name == "exercise" else number
    for entry in given:
        try:
            found.append((calendar.time(entry[0]), *map(convert, entry[1:])))
        except ElementError as error:
            raise error.kind(f"{name} has {shown(entry)} in row {len(found)}: {error}") from None
    return found


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)
