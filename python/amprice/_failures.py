"""Counts the rows that have no good value, and says why."""

from collections import Counter
from threading import Lock

import numpy as np
from numpy.typing import NDArray

from ._columns import Column, place
from ._status import Status

# The arguments that a status is about, by the start of its name. Any other status is about the whole row.
_AT_FAULT = {
    "UNKNOWN_SIDE": ("side",),
    "SPOT_": ("spot",),
    "ESCROW_EXCEEDS_SPOT": ("spot",),
    "STRIKE_": ("strike",),
    "MATURITY_": ("maturity",),
    "TIME_": ("time", "maturity"),
    "RATE_": ("rate",),
    "DIVIDEND_YIELD_": ("dividend_yield",),
    "SIGMA_": ("model",),
    "WEIGHT_": ("weights",),
    "PRICE_": ("price", "put_price", "call_price"),
}
_ADVICE = {Status.MATURITY_TOO_LONG: "; if it is a date, pass it as a date or as ISO text, with today="}


class Failures:
    """The count of rows with each status but OK, and the first of them. Threads may share it."""

    def __init__(self) -> None:
        self._counts: Counter[Status] = Counter()
        self._firsts: dict[Status, int] = {}
        self._lock = Lock()

    def __bool__(self) -> bool:
        return bool(self._counts)

    def add(self, start: int, statuses: NDArray[np.int32]) -> None:
        """Take in the statuses of the rows from `start` on."""
        numbers, firsts, counts = np.unique(statuses, return_index=True, return_counts=True)
        with self._lock:
            for status, first, count in zip(map(Status, numbers), start + firsts, counts.tolist(), strict=True):
                if status != Status.OK:
                    self._counts[status] += count
                    self._firsts[status] = min(first, self._firsts.get(status, first))

    def first(self, columns: list[Column], shape: tuple[int, ...]) -> str:
        """Describe the first bad row."""
        status = min(self._firsts, key=self._firsts.__getitem__)
        return f"{self._culprit(status, columns, shape)}: {_reason(status)}"

    def summary(self, columns: list[Column], shape: tuple[int, ...]) -> str:
        """Count the bad rows by cause, with the first of each."""
        lines = [f"{self._counts.total()} of {np.prod(shape)} rows have no good value, and are NaN:"]
        for status in sorted(self._counts):
            first = self._culprit(status, columns, shape)
            lines.append(f"  {self._counts[status]} x {status.name}: {_reason(status)} (first: {first})")
        return "\n".join(lines)

    def _culprit(self, status: Status, columns: list[Column], shape: tuple[int, ...]) -> str:
        row = tuple(map(int, np.unravel_index(self._firsts[status], shape)))
        names = next((names for start, names in _AT_FAULT.items() if status.name.startswith(start)), ())
        at_fault = [column for column in columns if column.name in names] or columns
        return ", ".join(column.describe(row) for column in at_fault) + place(row)


def _reason(status: Status) -> str:
    return status.message + _ADVICE.get(status, "")
