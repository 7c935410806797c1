"""Decides which measurements are one molecule's, and which placement each of them gets."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from statistics import median
from typing import NamedTuple

from openms_phosloc.io.consensus import Consensus
from openms_phosloc.quantities.matches import Match, Placement, Precursor
from openms_phosloc.quantities.samples import Samples
from openms_phosloc.sites.evidence import FormKey

SAME_PEAK_S = 2.0
"""No chromatography parts two peaks that are this close."""

_Rows = dict[int, list[Match]]


class Signal(NamedTuple):
    """A chromatographic peak followed through the runs or, if isobaric, one spectrum's reporter ions."""

    placement: Placement
    elements: Sequence[int]
    rows: Sequence[int]
    matches: Sequence[Match]


@dataclass(slots=True)
class _Peak:
    """In one run. It stands in several rows if it was identified with several placements."""

    element: int
    time: float
    rows: list[int]
    matches: list[Match]


def find_signals(
    consensus: Consensus, samples: Samples, by_row: Mapping[int, list[Match]], tolerance: float
) -> list[Signal]:
    """`tolerance` is the time in seconds within which placements are taken to elute together."""
    # Times compare within one run or, once ProteomicsLFQ has aligned them, within one fraction.
    comparable = defaultdict[int, list[int]](list)
    for row in sorted(by_row):
        if elements := _in_design(consensus, samples, row):
            column = consensus.element_columns[elements[0]]
            run, fraction = consensus.columns[column].run, samples.entries[column].fraction
            comparable[run if consensus.is_isobaric else fraction].append(row)
    signals_of = _reporter_signals if consensus.is_isobaric else _label_free_signals
    signals: list[Signal] = []
    for rows in comparable.values():
        by_precursor = defaultdict[Precursor, _Rows](dict)
        for row in rows:
            if matches := _of_one_precursor(by_row[row]):
                by_precursor[matches[0].placement.precursor][row] = matches
        for own in by_precursor.values():
            signals += signals_of(consensus, samples, own, tolerance)
    return signals


def _in_design(consensus: Consensus, samples: Samples, row: int) -> Sequence[int]:
    elements = consensus.elements_of(row)
    if len(samples.entries) == len(consensus.columns):
        return elements
    return [each for each in elements if consensus.element_columns[each] in samples.entries]


def _of_one_precursor(matches: list[Match]) -> list[Match]:
    """A row that two peptides claim goes to the one with more spectra, and in a tie to neither."""
    (best, count), *others = Counter(match.placement.precursor for match in matches).most_common(2)
    if not others:
        return matches
    return [match for match in matches if match.placement.precursor == best and count > others[0][1]]


def _best_placement(matches: Iterable[Match]) -> Placement:
    """Each spectrum votes with its score, so that one that is sure outweighs many that guess."""
    votes = defaultdict[FormKey, list[Match]](list)
    for match in matches:
        votes[match.placement.form].append(match)
    ranked = [(sum(max(match.score, 0.0) for match in own), len(own), form) for form, own in votes.items()]
    return max(votes[max(ranked)[2]], key=lambda match: (match.score, match.placement)).placement


def _reporter_signals(
    consensus: Consensus, samples: Samples, rows: _Rows, tolerance: float
) -> Iterator[Signal]:
    """A spectrum that cannot place the phosphate follows those that were taken from the same peak."""
    ordered = sorted(rows, key=consensus.row_times.__getitem__)
    times = [consensus.row_times[row] for row in ordered]
    for row, time in zip(ordered, times, strict=True):
        voters = rows[row]
        if not any(match.is_localized for match in voters):
            near = ordered[bisect_left(times, time - tolerance) : bisect_right(times, time + tolerance)]
            voters = [match for other in near for match in rows[other]]
        yield Signal(_best_placement(voters), _in_design(consensus, samples, row), (row,), rows[row])


def _label_free_signals(
    consensus: Consensus, samples: Samples, rows: _Rows, tolerance: float
) -> Iterator[Signal]:
    elements = {row: _in_design(consensus, samples, row) for row in rows}
    times = {row: median(consensus.element_times[each] for each in elements[row]) for row in rows}
    # A peak in several rows stays in the one whose other peaks it elutes with.
    owned = defaultdict[int, list[_Peak]](list)
    for peak in _distinct_peaks(consensus, elements, rows):
        owner = min(peak.rows, key=lambda row: (len(elements[row]) == 1, abs(times[row] - peak.time)))
        owned[owner].append(peak)
    for peaks in _joined(consensus, list(owned.values()), tolerance):
        joined_rows = sorted({row for peak in peaks for row in peak.rows})
        matches = [match for peak in peaks for match in peak.matches]
        placement = _best_placement(matches or (match for row in joined_rows for match in rows[row]))
        yield Signal(placement, sorted(peak.element for peak in peaks), joined_rows, matches)


def _distinct_peaks(consensus: Consensus, elements: Mapping[int, Sequence[int]], rows: _Rows) -> list[_Peak]:
    by_run = defaultdict[int, list[_Peak]](list)
    for row, own in elements.items():
        matches = defaultdict[int, list[Match]](list)
        for match in rows[row]:
            matches[match.run].append(match)
        for element in own:
            run, time = consensus.run_of(element), consensus.element_times[element]
            peak = next((each for each in by_run[run] if abs(each.time - time) <= SAME_PEAK_S), None)
            if peak is None:
                by_run[run].append(_Peak(element, time, [row], matches[run]))
                continue
            peak.element = max(peak.element, element, key=consensus.element_intensities.__getitem__)
            peak.rows.append(row)
            peak.matches = list(dict.fromkeys([*peak.matches, *matches[run]]))
    return [peak for peaks in by_run.values() for peak in peaks]


def _joined(consensus: Consensus, groups: list[list[_Peak]], tolerance: float) -> list[list[_Peak]]:
    """Join the rows that elute together, the nearest first, unless a run shows them as two peaks."""
    times = [median(peak.time for peak in peaks) for peaks in groups]
    runs = [{consensus.run_of(peak.element) for peak in peaks} for peaks in groups]
    home = list(range(len(groups)))
    pairs = sorted(combinations(home, 2), key=lambda pair: abs(times[pair[0]] - times[pair[1]]))
    for first, second in pairs:
        one, other = home[first], home[second]
        if abs(times[one] - times[other]) <= tolerance and runs[one].isdisjoint(runs[other]):
            groups[one] += groups[other]
            runs[one] |= runs[other]
            times[one] = median(peak.time for peak in groups[one])
            home = [one if each == other else each for each in home]
    return [groups[each] for each in sorted(set(home))]
