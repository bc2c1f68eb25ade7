"""Dates, times and durations as years from today.

Every form goes through whole microseconds, so an ex-date and an expiry at one instant get the very same number.
"""

import math
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._elements import ElementError, converted, is_missing, unwrapped
from ._numbers import number, plain_numbers

_MICROSECOND = timedelta(microseconds=1)
_YEAR = timedelta(days=365) / _MICROSECOND
_EPOCH = datetime(1970, 1, 1)
_FINER_UNITS = ("ns", "ps", "fs", "as")


class Calendar:
    """Counts years of 365 days from `today`, which may be None."""

    def __init__(self, today: object) -> None:
        self._today, self._is_zoned = None, False
        if today is None:
            return
        try:
            instant = _instant(unwrapped(today))
            if instant is None or math.isnan(instant[0]):
                raise ElementError(TypeError, "expected one date; for a date in each row, pass durations as the times")
        except ElementError as error:
            raise error.named("today", today) from None
        self._today, self._is_zoned = instant

    def time(self, value: object) -> float:
        """Convert one time."""
        if isinstance(value, (float, int)):
            return number(value)
        value = unwrapped(value)
        if isinstance(value, timedelta):
            return float(value // _MICROSECOND) / _YEAR
        if isinstance(value, np.timedelta64):
            return float(self.times(np.asarray(value)))
        if (instant := _instant(value)) is None:
            return number(value)
        microseconds, is_zoned = instant
        return math.nan if math.isnan(microseconds) else (microseconds - self._origin(is_zoned)) / _YEAR

    def times(self, values: NDArray[Any], is_zoned: bool = False) -> NDArray[np.float64]:
        """Convert an array of times. `is_zoned` tells that datetime64 values are in UTC."""
        if values.dtype.kind in "mM":
            microseconds = _microseconds(values)
            is_dated = values.dtype.kind == "M" and not np.isnan(microseconds).all()
            return np.asarray((microseconds - (self._origin(is_zoned) if is_dated else 0)) / _YEAR)
        plain = plain_numbers(values)
        return converted(values, self.time, np.float64) if plain is None else plain

    def _origin(self, is_zoned: bool) -> float:
        if self._today is None:
            raise ElementError(ValueError, "this is a date, so the call needs today=, or give years from today")
        if is_zoned != self._is_zoned:
            has = "this has a time zone and today has none" if is_zoned else "today has a time zone and this has none"
            raise ElementError(ValueError, f"{has}: give both a zone, or neither")
        return self._today


def _instant(value: object) -> tuple[float, bool] | None:
    """Give the microseconds since 1970 and whether there is a zone, or None if the value is not of a date's type."""
    if isinstance(value, str | bytes):
        text = (value.decode("latin-1") if isinstance(value, bytes) else value).strip()
        try:
            value = None if text in ("", "NaT") else datetime.fromisoformat(text)
        except ValueError:
            raise ElementError(ValueError, "text must be an ISO date or time, such as 2026-03-20") from None
    if is_missing(value):
        return math.nan, False
    if isinstance(value, np.datetime64):
        return float(_microseconds(np.asarray(value))), False
    if isinstance(value, datetime):
        is_zoned = value.utcoffset() is not None
        return float((value - (_EPOCH.replace(tzinfo=UTC) if is_zoned else _EPOCH)) // _MICROSECOND), is_zoned
    if isinstance(value, date):
        return float(timedelta(value.toordinal() - _EPOCH.toordinal()) // _MICROSECOND), False
    return None


def _microseconds(values: NDArray[Any]) -> NDArray[np.float64]:
    """Convert datetime64 or timedelta64. Coarse units are scaled as floats, since integers would wrap around."""
    kind, (unit, _), is_absent = values.dtype.kind, np.datetime_data(values.dtype), np.isnat(values)
    if is_absent.all():
        return np.full(values.shape, math.nan)
    if unit in ("Y", "M", "generic"):
        if kind == "m":
            raise ElementError(ValueError, "a duration needs a unit of fixed length, such as days")
        values = values.astype("M8[D]")
    elif unit in _FINER_UNITS:
        values = values.astype(f"{kind}8[us]")
    unit, count = np.datetime_data(values.dtype)
    tick = count * float(np.array(1, f"m8[{unit}]") / np.timedelta64(1, "us"))
    return np.where(is_absent, math.nan, values.astype(np.int64) * tick)
