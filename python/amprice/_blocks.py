"""Cuts an array's shape into blocks of rows."""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple


class Block(NamedTuple):
    """Rows that follow each other in C order, and that slices can select."""

    slices: tuple[slice, ...]
    shape: tuple[int, ...]
    size: int
    start: int  # The first row's place in C order.


def blocks(shape: tuple[int, ...], most: int, threads: int) -> Iterator[Block]:
    """Cut the shape into blocks of at most `most` rows, in C order, that the threads can share evenly."""
    if not shape:
        yield Block((), (), 1, 0)
    if not shape or 0 in shape:
        return
    # The axes before this one are taken an entry at a time, and those after it whole.
    axis = next(axis for axis in range(len(shape)) if math.prod(shape[axis + 1 :]) <= most)
    outer, length, inner = shape[:axis], shape[axis], shape[axis + 1 :]
    stride, whole = math.prod(inner), tuple(slice(0, count) for count in inner)
    pieces = math.ceil(length / (most // stride))
    if not outer:
        pieces = min(length, math.ceil(pieces / threads) * threads)
    start = 0
    for *leading, piece in product(*map(range, outer), range(pieces)):
        first, end = length * piece // pieces, length * (piece + 1) // pieces
        slices = (*(slice(at, at + 1) for at in leading), slice(first, end), *whole)
        yield Block(slices, (*(1 for _ in outer), end - first, *inner), (end - first) * stride, start)
        start += (end - first) * stride
