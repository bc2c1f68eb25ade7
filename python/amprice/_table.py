"""Solves the rows of a call, a block at a time and on all the cores."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _threads
from ._blocks import Block, blocks
from ._columns import Column
from ._core import Question, Stop, cores
from ._failures import Failures
from ._status import Status
from ._terms import Terms

# A block's rows can share solves, so it is long enough for a chain. Where rows are quick it is longer, until the tens
# of microseconds that Python spends on it are about 1% of its time.
_BLOCK_ROWS = 512
_BRIEFS_IN_A_BLOCK = 8


class Table:
    """The outputs of all the rows, filled a block at a time."""

    def __init__(
        self, question: Question, terms: Terms, columns: list[Column], shape: tuple[int, ...], keeps_statuses: bool
    ) -> None:
        self._question, self._terms, self._columns, self._shape = question, terms, columns, shape
        self._stop = Stop()
        self.outputs = [np.empty(shape) for _ in range(question.outputs)]
        self.statuses = np.empty(shape, np.int32) if keeps_statuses else None
        self.failures = Failures()

    def fill(self, threads: int | None, stops_at_failure: bool) -> None:
        """Solve every row. The blocks depend only on the arguments, so equal calls agree exactly."""
        rows, brief = math.prod(self._shape), self._terms.brief_rows
        if rows <= brief:
            for task in self._tasks(blocks(self._shape, max(brief, 1), 1), stops_at_failure):
                task()
            return
        threads = min(int(threads or cores()), rows // max(brief, 1))
        most = min(max(_BLOCK_ROWS, _BRIEFS_IN_A_BLOCK * brief), math.ceil(rows / threads))
        tasks = self._tasks(blocks(self._shape, most, threads), stops_at_failure)
        _threads.run(tasks, threads, self._stop.request)

    def _tasks(self, parts: Iterator[Block], stops_at_failure: bool) -> Iterator[Callable[[], None]]:
        for block in parts:
            if stops_at_failure and self.failures:
                return
            yield partial(self._solve, block, [column.flat(block) for column in self._columns])

    def _solve(self, block: Block, inputs: list[NDArray[Any]]) -> None:
        values, statuses = self._terms.pricer.rows(self._question, block.size, inputs[0], inputs[1:], self._stop)
        values = values.reshape(-1, block.size)
        if statuses.any():
            self.failures.add(block.start, statuses)
            if self.statuses is None:
                # With no status beside it, an inaccurate value would pass for a good one.
                values[:, statuses != Status.OK] = math.nan
        rows = slice(block.start, block.start + block.size)
        for output, part in zip(self.outputs, values, strict=True):
            output.reshape(-1)[rows] = part
        if self.statuses is not None:
            self.statuses.reshape(-1)[rows] = statuses
