"""Array types, and helpers for flat arrays that hold many matches."""

import math
from collections.abc import Mapping, Sequence, Sized
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]
Number = TypeVar("Number", bound=np.number)

_SORTED_AT_ONCE = 192


@cache
def keep_freed_memory() -> None:
    """glibc returns a batch's arrays to the system, and the next batch then waits for fresh pages.

    It stops doing so for arrays up to the size of the largest that it has seen freed, if below 32 MiB.
    """
    np.empty(30 << 20, np.uint8)


def sizes_of(groups: Sequence[Sized]) -> Ints:
    return np.fromiter(map(len, groups), int, len(groups))


def starts_of(sizes: NDArray[Number]) -> NDArray[Number]:
    """Where each of consecutive groups starts, followed by the total size."""
    return np.concatenate(([0], np.cumsum(sizes)))


def split_rows(values: np.ndarray, sizes: Ints) -> list[list[Any]]:
    """Consecutive groups of these sizes, as plain lists."""
    flat = values.tolist()
    return [flat[start:end] for start, end in pairwise(starts_of(sizes).tolist())]


def evenly_spaced(count: int, most: int) -> slice:
    """Takes at most so many of `count` items, at equal steps from the first."""
    return slice(0, count, max(math.ceil(count / most), 1))


def rows_and_columns(flags: Bools) -> tuple[Ints, Ints]:
    """As np.nonzero for two axes, but faster."""
    flat = np.flatnonzero(flags)
    rows = flat // max(flags.shape[1], 1)
    return rows, flat - rows * flags.shape[1]


def flat_indices(shapes: Mapping[str, tuple[int, ...]], **columns: tuple[np.ndarray, ...]) -> dict[str, Ints]:
    """For each named table, one index into its flat form from an index for each of its axes."""
    indices = {}
    for name, (index, *others) in columns.items():
        for column, size in zip(others, shapes[name][1:], strict=True):
            index = index * size + column
        indices[name] = index
    return indices


def group_maxima(groups: Ints, values: NDArray[Number], size: int, empty: float = 0.0) -> NDArray[Number]:
    """The largest value of each of `size` groups, and at least `empty`."""
    maxima = np.full(size, empty, dtype=values.dtype)
    np.maximum.at(maxima, groups, values)
    return maxima


def sort_within(keys: Ints, group_starts: Ints) -> None:
    """Sort in place keys whose groups are in order already. `group_starts` is that of each key's group.

    NumPy sorts short stretches several times faster than the whole.
    """
    for start, end in pairwise([*group_starts[::_SORTED_AT_ONCE].tolist(), len(keys)]):
        keys[start:end].sort()


def ranks_within(groups: Ints, values: Floats) -> Ints:
    """Each positive value's rank in its group, 0 for the largest. Groups must be in ascending order.

    Equal values are ranked in the order in which they stand.
    """
    # The bits of a positive float sort as the float does, so one integer key sorts by group and value.
    descending = np.int64(2**31 - 1) - values.astype(np.float32).view(np.int32)
    position = np.arange(len(groups))
    starts = np.flatnonzero(np.concatenate(([True], groups[1:] != groups[:-1])))
    first = np.repeat(starts, np.diff(starts, append=len(groups)))
    offset = position - first
    offset_bits = int(offset.max(initial=0)).bit_length()
    if int(groups.max(initial=0)).bit_length() + 31 + offset_bits < 63:
        keys = (((groups.astype(np.int64) << 31) | descending) << offset_bits) | offset
        sort_within(keys, first)
        order = first + (keys & ((1 << offset_bits) - 1))
    else:
        order = np.lexsort((descending, groups))
    ranks = np.empty_like(position)
    ranks[order] = offset
    return ranks
