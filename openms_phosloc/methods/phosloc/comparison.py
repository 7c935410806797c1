"""Breaks the lead of one placement over another down into what each peak adds to it."""

from collections.abc import Sequence

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints
from openms_phosloc.core.comparison import Comparison, Ion, WeighedPeak
from openms_phosloc.core.ions import Series
from openms_phosloc.core.lattice import Lattice
from openms_phosloc.core.peptide import Peptide
from openms_phosloc.methods.phosloc.evidence import Channel
from openms_phosloc.methods.phosloc.model import Marker
from openms_phosloc.methods.phosloc.reading import Reading
from openms_phosloc.methods.phosloc.scoring import Scores
from openms_phosloc.methods.phosloc.site_odds import SiteOdds

_LEAST_WEIGHT = 0.05
"""In log odds. Peaks that add less are not listed."""


def comparisons(scores: Scores, rivals: Sequence[Peptide], odds: SiteOdds) -> list[Comparison]:
    """Each match's input placement against that of its rival. The weights add up to the log odds."""
    lattice, peaks = scores.lattice, scores.ions.evidence.peaks
    own, rival = (_PeakWeights(scores, each) for each in (lattice, Lattice(rivals, lattice.modification)))
    lead = own.score - rival.score
    log_odds = scores.log_odds_of(lead)
    # A long lead is shortened as a whole, so all its peaks are by the same factor.
    factor = np.divide(log_odds, lead, out=np.ones(len(lead)), where=lead != 0)
    weights = (own.by_peak - rival.by_peak) * factor[peaks.owner]
    listed = np.flatnonzero((np.abs(weights) >= _LEAST_WEIGHT) & _tells_apart(own, rival, scores))
    found: list[list[WeighedPeak]] = [[] for _ in rivals]
    columns = listed - peaks.starts[peaks.owner[listed]], weights[listed]
    weighed = map(WeighedPeak, *(each.tolist() for each in columns), own.ions(listed), rival.ions(listed))
    for owner, peak in zip(peaks.owner[listed].tolist(), weighed, strict=True):
        found[owner].append(peak)
    rest = log_odds - np.bincount(peaks.owner[listed], weights[listed], len(lead))
    site_odds = odds.of(lattice)
    prior = own.placements.sum_of_sites(site_odds) - rival.placements.sum_of_sites(site_odds)
    return list(map(Comparison, found, rest.tolist(), prior.tolist()))


class _PeakWeights:
    """What one placement of each match makes of the peaks."""

    def __init__(self, scores: Scores, placed: Lattice) -> None:
        self._ions = ions = scores.ions
        pairs, peak_count = ions.evidence.pairs, len(ions.evidence.peaks.mz)
        reading = Reading(scores, placed.input_path()[0])
        self.placements, weighed, ratios = reading.placements, reading.weighed, reading.own_ratios
        self.score, self.has_lability = weighed.scores, weighed.has_lability
        self.by_peak: Floats = np.log1p(reading.explained)
        self.best_pair = np.full(peak_count, -1)
        ascending = np.argsort(ratios, kind="stable")[(ratios == 0).sum() :]
        self.best_pair[pairs.peak[ascending]] = ascending
        self._markers: dict[int, Ion] = {}
        loss = scores.lattice.modification.loss
        for marker, weight in zip(
            Marker, scores.marker_scores(self.placements, weighed.has_lability), strict=True
        ):
            owner = np.flatnonzero(ions.marker_level[marker] > 0)
            peak = ions.marker_peak[marker, owner]
            self.by_peak[peak] += weight[owner]
            for at, charge in zip(peak.tolist(), ions.evidence.charge[owner].tolist(), strict=True):
                self._markers[at] = (
                    Ion(None, 0, 0) if marker == Marker.IMMONIUM else Ion(None, 0, charge, -loss)
                )

    def ions(self, peaks: Ints) -> list[Ion | None]:
        """What each of these peaks is most likely to be."""
        evidence, pair = self._ions.evidence, self.best_pair[peaks]
        fragment, channel = evidence.pairs.fragment[pair[pair >= 0]], evidence.pairs.channel[pair[pair >= 0]]
        fragments = evidence.fragments.where(fragment)
        shift = (evidence.mz_of(fragment, channel) - fragments.mz) * fragments.charge
        columns = evidence.lattice.cut[fragments.node], fragments.charge, shift.round(6)
        ions = map(Ion, map(Series, fragments.series.tolist()), *(each.tolist() for each in columns))
        found = [next(ions) if each >= 0 else None for each in pair.tolist()]
        return [self._markers.get(peak, ion) for peak, ion in zip(peaks.tolist(), found, strict=True)]


def _tells_apart(own: _PeakWeights, rival: _PeakWeights, scores: Scores) -> Bools:
    """Per peak. An ion of both placements does not, unless it is a loss and their residues differ."""
    evidence = scores.ions.evidence
    is_loss = np.append(evidence.pairs.channel == Channel.LOSS, False)[own.best_pair]
    residues_differ = (own.has_lability != rival.has_lability).any(axis=1)[evidence.peaks.owner]
    return (own.best_pair != rival.best_pair) | (own.best_pair < 0) | (is_loss & residues_differ)
