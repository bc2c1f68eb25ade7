"""Arguments that broadcast. They are converted a block at a time, so none is ever copied whole."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._blocks import Block
from ._containers import as_array, factorized, sliceable
from ._elements import ElementError, shown

Convert = Callable[[NDArray[Any]], NDArray[Any]]


class Column:
    """One argument, with the function that converts arrays of its entries."""

    def __init__(self, name: str, value: object, convert: Convert) -> None:
        self.name, self._convert = name, convert
        try:
            self._source = sliceable(value)
        except ValueError as error:
            raise ValueError(f"{name}={shown(value)}: {error}") from None
        is_array = isinstance(self._source, np.ndarray)
        self.shape: tuple[int, ...] = self._source.shape if is_array else (len(self._source),)
        self._only = self._read(tuple(slice(0, 1) for _ in self.shape)) if math.prod(self.shape) == 1 else None

    def flat(self, block: Block) -> NDArray[Any]:
        """Give a contiguous array with an entry for each of the block's rows, or one for all."""
        values = self._read(self._own(block.slices)) if self._only is None else self._only
        if values.size not in (1, block.size):
            values = np.broadcast_to(values, block.shape)
        return values.ravel() if values.flags.aligned else values.flatten()

    def describe(self, row: tuple[int, ...]) -> str:
        """Name the argument and its value in a row of the result."""
        index = self._own(tuple(slice(at, at + 1) for at in row))
        return f"{self.name}={shown(as_array(self._part(index)).ravel()[0])}"

    def _own(self, index: tuple[slice, ...]) -> tuple[slice, ...]:
        """Turn an index into the result into one into this argument."""
        spans = index[len(index) - len(self.shape) :]
        return tuple(slice(0, 1) if length == 1 else span for span, length in zip(spans, self.shape, strict=True))

    def _part(self, index: tuple[slice, ...]) -> Any:
        return self._source[index[0] if len(index) == 1 else (*index, ...)]

    def _read(self, index: tuple[slice, ...]) -> NDArray[Any]:
        part = self._part(index)
        try:
            distinct, codes = factorized(part)
            values = self._converted(as_array(distinct))
            return values if codes is None else values[codes]
        except ElementError:
            entries = as_array(part)
            for at in np.ndindex(entries.shape):
                try:
                    self._converted(entries[(*at, ...)])
                except ElementError as error:
                    row = tuple(span.start + step for span, step in zip(index, at, strict=True))
                    raise error.named(self.name, entries[at], place(row)) from None
            raise

    def _converted(self, entries: NDArray[Any]) -> NDArray[Any]:
        if type(entries) is np.ndarray:
            return self._convert(entries)
        is_present = ~np.ma.getmaskarray(entries)
        values = np.full(entries.shape, self._convert(np.array(None)))
        if is_present.any():
            values[is_present] = self._convert(np.asarray(entries)[is_present])
        return values


def place(row: tuple[int, ...]) -> str:
    """Say where in an array a row is. A scalar has no place."""
    return f" in row {row[0] if len(row) == 1 else row}" if row else ""


def common_shape(columns: list[Column]) -> tuple[int, ...]:
    """Broadcast the arguments' shapes."""
    try:
        return np.broadcast_shapes(*{column.shape for column in columns})
    except ValueError:
        shapes = ", ".join(f"{column.name} {column.shape}" for column in columns if column.shape)
        raise ValueError(f"these shapes do not broadcast together: {shapes}") from None
