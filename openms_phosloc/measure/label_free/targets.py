"""What to look for in each label-free run of a fraction: the precursors of all its runs, at aligned times."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints, evenly_spaced
from openms_phosloc.core.peptide import as_leucine
from openms_phosloc.measure.confident_matches import ConfidentMatches, RunToMeasure
from openms_phosloc.measure.label_free.alignment import Anchors, align
from openms_phosloc.measure.statistics import group_medians

UNPLACED = -1
_MARGIN_SPREADS = 4.0
_SAME_SPAN_S = 60.0
_MOST_DECOYS = 2000
_DECOY_SHIFT_DA = 11 * 1.0005
"""Peptides' masses cluster at multiples of 1.0005 Da, so a decoy meets as many ions as its target does."""


class PeptideIon(NamedTuple):
    """A peptide at one charge, wherever its modifications are."""

    letters: str
    multiplicity: int
    charge: int
    mz: float


class Spans(NamedTuple):
    """Stretches of time in seconds, in order of precursor and start."""

    precursors: Ints
    starts: Floats
    ends: Floats

    def widened(self, margin: float) -> "Spans":
        """Those of one precursor that then overlap become one."""
        is_first = np.ones(len(self.starts), bool)
        is_first[1:] = (np.diff(self.precursors) != 0) | (self.starts[1:] - self.ends[:-1] > 2 * margin)
        is_last = np.roll(is_first, -1)
        return Spans(self.precursors[is_first], self.starts[is_first] - margin, self.ends[is_last] + margin)

    def part(self, chosen: slice | Bools) -> "Spans":
        return Spans(self.precursors[chosen], self.starts[chosen], self.ends[chosen])

    def of(self, precursors: Ints) -> "Spans":
        return self.part(np.isin(self.precursors, precursors))


class SurveyJob(NamedTuple):
    """The work on one label-free run. Times are the run's own."""

    path: str
    mz: Floats
    """By precursor, as are the next two."""
    charges: Ints
    needs_trace: Bools
    spans: Spans
    match_precursors: Ints
    """The precursor of each of the run's matches."""
    match_times: Floats


class Targets:
    """Precursors are numbered from 0. After them come decoys: some of them again, at a false m/z."""

    def __init__(self, runs: Sequence[RunToMeasure], match_between_runs: bool) -> None:
        self.runs, self.ions = runs, list[PeptideIon]()
        self._numbers: dict[tuple[str, int, float], int] = {}
        self._placement_numbers: dict[str, int] = {}
        self.match_precursors = [self._number_ions(run.matches) for run in runs]
        """By run, the precursor of each match."""
        self.placements = [self._number_placements(run.matches) for run in runs]
        """By run, a number for each match's placement, or UNPLACED if it is not localized."""
        self.matches_between_runs = match_between_runs and len(runs) > 1
        sought = np.arange(len(self.ions) * self.matches_between_runs)
        self.decoy_sources = sought[evenly_spaced(len(sought), _MOST_DECOYS)]
        """The precursor that each decoy stands in for."""
        sources = np.concatenate([np.arange(len(self.ions)), self.decoy_sources])
        self.charges = np.array([ion.charge for ion in self.ions], int)[sources]
        self.mz = np.array([ion.mz for ion in self.ions])[sources]
        self.mz[len(self.ions) :] += _DECOY_SHIFT_DA / self.charges[len(self.ions) :]
        self._has_isomers = self._find_isomers()
        self.alignments = align([self._anchors(number) for number in range(len(runs))])
        self._spans = self._common_spans()

    def job(self, number: int) -> SurveyJob:
        run, alignment, spans = self.runs[number], self.alignments[number], self._spans
        if not (self.matches_between_runs and alignment.is_fitted):
            spans = spans.of(self.match_precursors[number])
        own = Spans(spans.precursors, alignment.to_own(spans.starts), alignment.to_own(spans.ends))
        return SurveyJob(
            path=run.path,
            mz=self.mz,
            charges=self.charges,
            needs_trace=self._has_isomers,
            spans=own.widened(_MARGIN_SPREADS * alignment.spread),
            match_precursors=self.match_precursors[number],
            match_times=run.matches.times,
        )

    def molecules(self, precursors: Ints, placements: Ints) -> Ints:
        """Numbers for aligning by: the precursor's or, if it has isomers, the placement's or UNPLACED."""
        by_placement = np.where(placements == UNPLACED, UNPLACED, len(self.ions) + placements)
        return np.where(self._has_isomers[precursors], by_placement, precursors)

    def _number_ions(self, matches: ConfidentMatches) -> Ints:
        numbers = []
        columns = matches.multiplicities.tolist(), matches.charges.tolist(), matches.mz.tolist()
        for letters, multiplicity, charge, mz in zip(matches.texts().letters, *columns, strict=True):
            key = as_leucine(letters), charge, round(mz, 3)
            numbers.append(self._numbers.setdefault(key, len(self.ions)))
            if numbers[-1] == len(self.ions):
                self.ions.append(PeptideIon(letters, multiplicity, charge, mz))
            elif multiplicity > self.ions[numbers[-1]].multiplicity:
                # A match that could not be scored has none.
                self.ions[numbers[-1]] = PeptideIon(letters, multiplicity, charge, mz)
        return np.array(numbers, np.int32)

    def _number_placements(self, matches: ConfidentMatches) -> Ints:
        known = self._placement_numbers
        numbers = [known.setdefault(text, len(known)) for text in matches.texts().sequences]
        return np.where(matches.is_localized, numbers, UNPLACED).astype(np.int32)

    def _anchors(self, number: int) -> Anchors:
        times = self.runs[number].matches.times
        molecules = self.molecules(self.match_precursors[number], self.placements[number])
        is_usable = np.isfinite(times) & (molecules != UNPLACED)
        return Anchors(*group_medians(molecules[is_usable], times[is_usable]))

    def _find_isomers(self) -> Bools:
        match_precursors, placements = np.concatenate(self.match_precursors), np.concatenate(self.placements)
        is_placed = placements != UNPLACED
        pairs = np.unique(match_precursors[is_placed].astype(np.int64) << 32 | placements[is_placed])
        has_isomers = np.bincount(pairs >> 32, minlength=len(self.mz)) > 1
        has_isomers[
            match_precursors[np.concatenate([run.matches.has_second_isomer for run in self.runs])]
        ] = True
        return has_isomers

    def _common_spans(self) -> Spans:
        """Around the matches of all runs."""
        pairs = zip(self.runs, self.alignments, strict=True)
        times = np.concatenate([alignment.to_common(run.matches.times) for run, alignment in pairs])
        match_precursors = np.concatenate(self.match_precursors)
        order = np.lexsort((times, match_precursors))
        order = order[np.isfinite(times[order])]
        margin = _SAME_SPAN_S / 2
        precursors, starts, ends = Spans(match_precursors[order], times[order], times[order]).widened(margin)
        spans = Spans(precursors, starts + margin, ends - margin)
        decoys = spans.of(self.decoy_sources)
        numbers = len(self.ions) + np.searchsorted(self.decoy_sources, decoys.precursors)
        return Spans(
            np.append(precursors, numbers),
            np.append(spans.starts, decoys.starts),
            np.append(spans.ends, decoys.ends),
        )
