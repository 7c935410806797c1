"""What one placement of each match makes of its spectrum."""

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints
from openms_phosloc.methods.phosloc.placements import PlacementList
from openms_phosloc.methods.phosloc.scoring import Scores


class Reading:
    """`marks` is [match, candidate]."""

    def __init__(self, scores: Scores, marks: Ints) -> None:
        self.scores, ions = scores, scores.ions
        evidence = ions.evidence
        self.placements = PlacementList(scores.lattice, np.arange(len(marks)), marks)
        self.weighed = weighed = scores.weigh(self.placements)
        is_passed = np.zeros(len(scores.common), bool)
        is_passed[self.placements.segments[2]] = True
        self.has_fragment: Bools = is_passed.take(scores.lattice.cell).take(evidence.fragments.node)

        # The sides that are not the placement's get the regimes of one that is.
        by_match = np.zeros((len(weighed.regimes), len(marks)))
        by_match[:, weighed.group // weighed.has_lability.shape[1]] = weighed.regimes[:, weighed.group]
        regimes = np.repeat(by_match, scores.by_regime.shape[1] // len(marks), axis=1)
        regimes[:, weighed.side] = weighed.regimes[:, weighed.group]
        side = scores.side[ions.labile_ion % max(len(scores.side), 1)]
        self.ratios: Floats = scores.ratios.copy()
        """Per pair: the odds that the peak is the ion's, with as much loss as this placement shows."""
        self.ratios[ions.labile_pairs] *= (regimes.take(side, axis=1) * scores.regime_factors).sum(axis=0)
        self.own_ratios: Floats = self.ratios * self.has_fragment.take(evidence.pairs.fragment)
        """The same, but 0 for the ions of other placements."""
        self.explained: np.ndarray = np.bincount(evidence.pairs.peak, self.own_ratios, len(evidence.peaks.mz))
        """Per peak: the odds that it is one of this placement's ions."""
