"""PhosSA (Saeed et al., Proteome Sci 2013). docs/methods/phossa.md lists the decisions made."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints
from openms_phosloc.core.chemistry import AMMONIA, HYDROGEN, WATER, Activation, Modification
from openms_phosloc.core.ions import Fragments, Series, can_lose_modification, fragments_of
from openms_phosloc.core.lattice import Lattice
from openms_phosloc.core.match import Match
from openms_phosloc.core.paths import best_paths, lead
from openms_phosloc.core.peaks import Peaks
from openms_phosloc.core.status import Status
from openms_phosloc.methods.localizer import Localization, Localizer, MetaValue, Outcome, localizations

PHI = "PhosLocPhosSA_phi"
REDUNDANCY = "PhosLocPhosSA_redundancy"


@dataclass
class PhosSA(Localizer):
    """The floors are fractions of the base peak."""

    name = "PhosLocPhosSA"
    extra_values = (PHI, REDUNDANCY)

    threshold: float
    redundancy: int
    floor_hcd: float
    floor_cid: float
    unambiguous_score: float = 1.0

    def score(self, matches: Sequence[Match], modification: Modification) -> list[Localization]:
        lattice = Lattice([match.peptide for match in matches], modification)
        peaks = self._above_floor(matches)
        fragments = fragments_of(lattice, matches)
        fragment, mz = _ion_types(lattice, fragments)
        peak = peaks.strongest(fragments.owner[fragment], mz)
        node, peak = fragments.node[fragment[peak >= 0]], peak[peak >= 0]
        # The coincidence rules: a peak that an ion of every placement explains says nothing of the site.
        is_common = np.zeros(len(peaks.mz), bool)
        is_common[peak[~lattice.is_determining[node]]] = True
        counted = ~is_common[peak]
        best = best_paths(lattice, lattice.table(node[counted], peaks.intensity[peak[counted]]))
        phi = best.score[:, None]
        dcn = np.divide(lead(phi, best.without), phi, out=np.zeros(best.without.shape), where=phi > 0)
        results = localizations(lattice, best.marks, dcn, lambda score: score > self.threshold)
        for result, value in zip(results, best.score.tolist(), strict=True):
            result.values[PHI] = value
        return results

    def _above_floor(self, matches: Sequence[Match]) -> Peaks:
        peaks = Peaks.of(matches)
        beam_type = np.array([match.activation in (Activation.HCD, Activation.EThcD) for match in matches])
        floor = (np.where(beam_type, self.floor_hcd, self.floor_cid) * peaks.base_peak).astype(np.float32)
        return peaks.where(peaks.intensity >= floor[peaks.owner])

    def conclude(self, outcomes: Sequence[Outcome]) -> Iterator[tuple[int, dict[str, MetaValue]]]:
        """The redundancy criterion. A tie only keeps the input's placement, so it has no vote."""
        contested = {i: outcome for i, outcome in enumerate(outcomes) if outcome.status != Status.UNAMBIGUOUS}
        spectra: defaultdict[str, set[Hashable]] = defaultdict(set)
        for outcome in contested.values():
            if outcome.is_first and outcome.score:
                spectra[outcome.placed].add(outcome.spectrum)
        for index, outcome in contested.items():
            votes = len(spectra[outcome.placed])
            values: dict[str, MetaValue] = {REDUNDANCY: votes}
            if outcome.score and 0 < self.redundancy <= votes:
                values[f"{self.name}_status"] = Status.LOCALIZED.value
            yield index, values


def _ion_types(lattice: Lattice, fragments: Fragments) -> tuple[Ints, Floats]:
    """Each ion's fragment and m/z: for b and y the paper's twelve types, for c and z a hydrogen transfer."""
    collisional, labile = fragments.is_collisional, can_lose_modification(lattice, fragments)
    loss = lattice.modification.loss
    types = [
        (np.ones(len(labile), bool), 0.0),
        (collisional, -WATER),
        (collisional, -AMMONIA),
        (labile, -loss),
        (labile, -loss - WATER),
        (labile, -loss - AMMONIA),
        (fragments.series == Series.c, -HYDROGEN),
        (fragments.series == Series.z, HYDROGEN),
    ]
    fragment, kind = np.nonzero(np.stack([applies for applies, _ in types], axis=1))
    shift = np.array([shift for _, shift in types])[kind]
    return fragment, fragments.mz[fragment] + shift / fragments.charge[fragment]
