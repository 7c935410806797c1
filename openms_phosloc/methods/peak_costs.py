"""PhosphoScore's cost function (Ruttenberg et al. 2008), on peaks that are matched once.

A peak costs match_weight * match_term(d) + intensity_weight * (1 - P) ** exponent. Here d is its mass error
over half the tolerance, and P is 1 - rank / peaks, or its height relative to the base peak. An ion costs as
much as its cheapest peak, and at most default_cost.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from openms_phosloc.core.arrays import Floats, group_maxima
from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.ions import MAX_FRAGMENT_CHARGE, fragments_of
from openms_phosloc.core.lattice import Lattice
from openms_phosloc.core.match import Match
from openms_phosloc.core.paths import BestPaths, best_paths, lead
from openms_phosloc.core.peaks import Peaks
from openms_phosloc.methods.comparing import ScoredIons
from openms_phosloc.methods.placements import first_lowest


@dataclass(frozen=True)
class Costs:
    match_weight: float
    intensity_weight: float
    default_cost: float
    exponent: float


def match_term(deviations: Floats) -> Floats:
    """Twice the area between a normal curve and its peak height, from its mean to `deviations` sigma."""
    # Importing SciPy for its erf would take longer than this does on a whole run.
    area = np.fromiter(map(math.erf, (deviations / math.sqrt(2)).tolist()), float, len(deviations))
    return 2 * deviations / math.sqrt(2 * math.pi) - area


class IonPeakPairs:
    """Every pair of an ion and a peak within tolerance, ready to be priced with any `Costs`."""

    def __init__(self, matches: Sequence[Match], modification: Modification, by_rank: bool) -> None:
        self.lattice = Lattice([match.peptide for match in matches], modification)
        max_charge = np.clip([match.charge for match in matches], 1, MAX_FRAGMENT_CHARGE)
        ions, peaks = fragments_of(self.lattice, matches, max_charge), Peaks.of(matches)
        ion, peak = peaks.near(ions.owner, ions.mz)
        owner, mz = ions.owner[ion], ions.mz[ion]
        self._mass_term = match_term(np.abs(peaks.mz[peak] - mz) / (peaks.half_width(owner, mz) / 2))
        if by_rank:
            self._weakness = peaks.ranks[peak] / peaks.counts[owner]
        else:
            self._weakness = 1 - peaks.intensity[peak].astype(float) / peaks.base_peak[owner]
        is_matched = np.zeros(len(ions.mz), bool)
        is_matched[ion] = True
        self._ion = (np.cumsum(is_matched) - 1)[ion]
        self._ions, self._peaks, self._peak = ions.where(is_matched), peaks, peak
        # Every path of a match has the same number of ions.
        cuts = self.lattice.owner * self.lattice.letters.shape[1] + self.lattice.cut
        first_of_cut = np.diff(cuts, prepend=-1) != 0
        self.ions_per_path = np.bincount(ions.owner[first_of_cut[ions.node]], minlength=len(matches))

    def _saved_by_pair(self, costs: Costs) -> Floats:
        cost = costs.match_weight * self._mass_term + costs.intensity_weight * self._weakness**costs.exponent
        return costs.default_cost - cost

    def savings(self, costs: Costs) -> Floats:
        """A table of how much cheaper than the default cost the peaks are."""
        saved = group_maxima(self._ion, self._saved_by_pair(costs), len(self._ions.node))
        return self.lattice.table(self._ions.node, saved)

    def scored_ions(self, costs: Costs) -> ScoredIons:
        """Each ion with its cheapest peak, if that is cheaper than none."""
        saved = self._saved_by_pair(costs)
        pair = first_lowest(self._ion, -saved, len(self._ions.node))
        pair = pair[saved[pair] > 0]
        ions, peak = self._ions.where(self._ion[pair]), self._peaks.places[self._peak[pair]]
        return ScoredIons(ions, np.zeros(len(pair)), peak, saved[pair])

    def d_scores(self, costs: Costs, savings: Floats) -> tuple[BestPaths, Floats]:
        """The cheapest paths, and per candidate (cheapest without it - cheapest) / cheapest.

        That is infinite for a site that every path occupies.
        """
        best = best_paths(self.lattice, savings)
        cheapest = np.maximum(self.ions_per_path * costs.default_cost - best.score, 1e-9)
        return best, lead(best.score[:, None], best.without) / cheapest[:, None]

    def dc_distance(self, best: BestPaths) -> Floats:
        """How far the cheapest path's average cost lies below the default cost."""
        return best.score / np.maximum(self.ions_per_path, 1)
