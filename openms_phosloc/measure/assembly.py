"""Puts the consensus together, some rows at a time."""

import logging
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints
from openms_phosloc.io.consensus import Column, Consensus, Link
from openms_phosloc.measure.confident_matches import RunToMeasure
from openms_phosloc.measure.elution import Elution

log = logging.getLogger(__name__)

NO_ROW = -1
_MUCH_LEFT_OUT = 0.3


class Measurement(NamedTuple):
    consensus: Consensus
    elution: Elution
    runs: Sequence[RunToMeasure]
    rows: list[Ints]
    """By run, the row of each match, or NO_ROW."""


class Elements(NamedTuple):
    """Intensities in order of row and column."""

    row_sizes: Ints
    columns: Ints
    intensities: Floats
    times: Floats | None = None


class _LinksOnDemand(defaultdict[int, Iterable[Link]]):
    """A run's links are made when they are asked for, and not kept: all of them would take much memory."""

    def __init__(self, runs: Sequence[RunToMeasure], rows: Sequence[Ints]) -> None:
        super().__init__()
        self._runs, self._rows = runs, rows

    def __missing__(self, run: int) -> list[Link]:
        matches, rows = self._runs[run].matches, self._rows[run].tolist()
        texts = matches.texts()
        links = map(Link, rows, texts.references, texts.letters, *matches.recorded.T.tolist())
        return [link for link in links if link.row != NO_ROW]


class Assembly:
    def __init__(self, runs: Sequence[RunToMeasure], columns: list[Column]) -> None:
        consensus = Consensus(
            "the measured runs", bool(columns[0].channel), [run.path for run in runs], columns
        )
        rows: list[Ints] = [np.full(len(run.matches.times), NO_ROW, np.int32) for run in runs]
        consensus.links = _LinksOnDemand(runs, rows)
        self.measurement = Measurement(consensus, {}, runs, rows)
        self._left_out: Counter[str] = Counter()

    def add_rows(self, times: Floats, mz: Floats, charges: Ints, elements: Elements) -> int:
        """Returns the number of the first of them."""
        consensus = self.measurement.consensus
        first = len(consensus.row_ids)
        consensus.row_ids += [f"e_{row + 1}" for row in range(first, first + len(times))]
        _extend(consensus.row_times, times)
        _extend(consensus.row_mz, mz)
        _extend(consensus.row_charges, charges)
        _extend(consensus.row_bounds, consensus.row_bounds[-1] + elements.row_sizes.cumsum())
        _extend(consensus.element_columns, elements.columns)
        _extend(consensus.element_intensities, elements.intensities)
        if elements.times is not None:
            _extend(consensus.element_times, elements.times)
        return first

    def link(self, number: int, rows: Ints, left_out: Counter[str]) -> None:
        """`rows` has the row of each of the run's matches; `left_out` counts the others by their cause."""
        run = self.measurement.runs[number]
        unusable = run.matches.unusable
        self.measurement.rows[number] = rows
        left_out = left_out + Counter({"have no spectrum, charge or mass": unusable})
        self._left_out += left_out
        if left_out.total() > _MUCH_LEFT_OUT * (total := len(rows) + unusable):
            log.warning(
                "%d of the %d confident matches of '%s' give no intensity: %s.",
                *(left_out.total(), total, run.path, _listed(left_out)),
            )

    def finish(self) -> Measurement:
        linked = sum(np.count_nonzero(rows != NO_ROW) for rows in self.measurement.rows)
        causes = f" Of the others, {_listed(self._left_out)}." if self._left_out else ""
        log.info(
            "%d of %d confident matches were measured.%s", linked, linked + self._left_out.total(), causes
        )
        return self.measurement


def _extend(values: "array[int] | array[float]", more: np.ndarray) -> None:
    values.frombytes(np.ascontiguousarray(more, values.typecode).view(np.uint8).data)


def _listed(causes: Counter[str]) -> str:
    return "; ".join(f"{count} {cause}" for cause, count in causes.most_common())
