"""Finds room for the upright labels of a spectrum's peaks. page/labels.js does the same in the browser.

Lengths are in points from the lower left corner of the box that holds the peaks.
"""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats

_GAP = 5
"""Between a peak, with its marker, and a label."""
_SLOPE, _MOST_RISE = 0.5, 24
"""Of the lines that lead from peaks to labels which had to move aside."""
_TALLEST, _LEAST_TALLEST = 0.8, 0.3
"""The tallest peak, as a share of the box."""
_MOST_LIFT = 12
"""A minor label is left out rather than put further above its peak."""


class WantedLabel(NamedTuple):
    x: float
    share: float
    """Its peak's height, as a share of the tallest."""
    length: float
    is_major: bool
    """Such a label is never left out, unless the box is too narrow for all."""


class _Row(NamedTuple):
    """Major labels that stand side by side, in the order of their peaks."""

    members: list[int]
    left: float


def place_labels(
    wanted: Sequence[WantedLabel], x: Floats, shares: Floats, size: tuple[float, float], thickness: float
) -> tuple[float, dict[int, tuple[float, float]]]:
    """The height of the tallest peak, and by index the foot of each label that has room.

    `wanted` has the most important first. `x` and `shares` are of all peaks.
    """
    width, height = size
    peaks = np.zeros(int(width) + 1)
    np.maximum.at(peaks, x.astype(int), shares)
    rows = _rows(wanted, width, thickness)
    spans = [slice(int(row.left), int(row.left + thickness * len(row.members)) + 1) for row in rows]
    middles = {n: row.left + (at + 0.5) * thickness for row in rows for at, n in enumerate(row.members)}
    rises = [
        _GAP + min(_SLOPE * max(abs(middles[n] - wanted[n].x) for n in row.members), _MOST_RISE)
        for row in rows
    ]
    fitting = [
        (height - rise - max(wanted[n].length for n in row.members)) / max(peaks[span].max(), 0.01)
        for row, span, rise in zip(rows, spans, rises, strict=True)
    ]
    tallest = max(min([_TALLEST * height, *fitting]), _LEAST_TALLEST * height)
    filled, feet = peaks * tallest, dict[int, tuple[float, float]]()
    for row, span, rise in zip(rows, spans, rises, strict=True):
        feet |= {n: (middles[n], float(peaks[span].max()) * tallest + rise) for n in row.members}
        filled[span] = height
    for number, label in enumerate(wanted):
        for middle in () if label.is_major else (label.x + step * thickness / 2 for step in (0, -1, 1)):
            span = slice(max(int(middle - thickness / 2), 0), int(middle + thickness / 2) + 1)
            foot = max(label.share * tallest, float(filled[span].max(initial=0))) + _GAP
            if foot - label.share * tallest <= _GAP + _MOST_LIFT and foot + label.length <= height:
                filled[span], feet[number] = height, (middle, foot)
                break
    return tallest, feet


def _rows(wanted: Sequence[WantedLabel], width: float, thickness: float) -> list[_Row]:
    """Labels that would overlap are joined into a row, which is centred on their peaks."""

    def row_of(members: list[int]) -> _Row:
        room = thickness * len(members)
        return _Row(members, min(max(fmean(wanted[n].x for n in members) - room / 2, 0), width - room))

    major = [number for number, label in enumerate(wanted) if label.is_major][: int(width / thickness)]
    rows: list[_Row] = []
    for number in sorted(major, key=lambda n: wanted[n].x):
        row = row_of([number])
        while rows and rows[-1].left + thickness * len(rows[-1].members) > row.left:
            row = row_of(rows.pop().members + row.members)
        rows.append(row)
    return rows
