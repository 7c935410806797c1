"""PhosSA (Saeed et al., Proteome Sci 2013). docs/methods/phossa.md lists the decisions made."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self, cast

import numpy as np

from openms_phosloc.core.arrays import Bools, Ints
from openms_phosloc.core.chemistry import AMMONIA, WATER, Activation, Modification
from openms_phosloc.core.comparison import Comparison
from openms_phosloc.core.ions import (
    HYDROGEN_TRANSFER,
    MAX_FRAGMENT_CHARGE,
    Fragments,
    can_lose_modification,
    fragments_of,
    precursor_mz,
)
from openms_phosloc.core.lattice import Lattice
from openms_phosloc.core.localization import Localization, Localizer, MetaValue, Outcome, localizations
from openms_phosloc.core.match import Match
from openms_phosloc.core.paths import lead
from openms_phosloc.core.peaks import Peaks
from openms_phosloc.core.peptide import Peptide
from openms_phosloc.core.scales import PUBLISHED_FLOORS
from openms_phosloc.core.status import Status
from openms_phosloc.methods.comparing import ScoredIons, compare_ions
from openms_phosloc.methods.distinct_peaks import best_by_distinct_peaks

PHI = "PhosLocPhosSA_phi"
REDUNDANCY = "PhosLocPhosSA_redundancy"

_SMALL_LOSSES = np.array([0.0, WATER, AMMONIA])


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
        peaks = Peaks.of(matches)
        peaks = peaks.where(self._are_above_floor(peaks, matches))
        best = best_by_distinct_peaks(lattice, peaks, *_determining_peaks(lattice, matches, peaks))
        phi = best.score[:, None]
        dcn = np.divide(lead(phi, best.without), phi, out=np.zeros(best.without.shape), where=phi > 0)
        dcn[np.isinf(best.without)] = self.unambiguous_score
        results = localizations(lattice, best.marks, dcn, lambda score: score > self.threshold)
        for result, value in zip(results, best.score.tolist(), strict=True):
            result.values[PHI] = value
        return results

    def search_values(self, modification: Modification) -> dict[str, MetaValue]:
        floors = {"hcd": self.floor_hcd, "cid": self.floor_cid}
        return {f"{self.name}_intensity_floor_{key}": 100 * floor for key, floor in floors.items()}

    @classmethod
    def restored(cls, values: Mapping[str, MetaValue]) -> Self:
        hcd, cid = (
            float(cast(float, values.get(f"{cls.name}_intensity_floor_{key}", floor))) / 100
            for key, floor in PUBLISHED_FLOORS.items()
        )
        return cls(threshold=0.0, redundancy=0, floor_hcd=hcd, floor_cid=cid)

    def compare(
        self, matches: Sequence[Match], rivals: Sequence[Peptide], modification: Modification
    ) -> list[Comparison]:
        """A site-determining peak weighs its intensity."""
        lattice, every = Lattice([match.peptide for match in matches], modification), Peaks.of(matches)
        is_kept = self._are_above_floor(every, matches)
        peaks = every.where(is_kept)
        ions, shifts, found = zip(*_matched_ions(lattice, matches, peaks), strict=True)
        fragments, peak = Fragments(*map(np.concatenate, zip(*ions, strict=True))), np.concatenate(found)
        shift = np.repeat(shifts, list(map(len, found)))
        is_determining = np.isin(peak, _determining_peaks(lattice, matches, peaks)[0])
        weight = peaks.intensity[peak].astype(float) * is_determining
        scored = ScoredIons(fragments, shift, every.places[is_kept][peak], weight)
        return compare_ions(lattice, rivals, scored, counts_peaks_once=True)

    def _are_above_floor(self, peaks: Peaks, matches: Sequence[Match]) -> Bools:
        beam_type = np.array([match.activation in (Activation.HCD, Activation.EThcD) for match in matches])
        floor = (np.where(beam_type, self.floor_hcd, self.floor_cid) * peaks.base_peak).astype(np.float32)
        return peaks.intensity >= floor[peaks.owner]

    def conclude(self, outcomes: Sequence[Outcome]) -> Iterator[tuple[int, dict[str, MetaValue]]]:
        """The redundancy criterion. A tie only keeps the input's placement, so it has no vote."""
        settled, localized = Status.UNAMBIGUOUS, Status.LOCALIZED
        contested = {i: outcome for i, outcome in enumerate(outcomes) if outcome.status != settled}
        spectra: defaultdict[str, set[Hashable]] = defaultdict(set)
        for outcome in contested.values():
            if outcome.is_first and outcome.score:
                spectra[outcome.placed].add(outcome.spectrum)
        for index, outcome in contested.items():
            votes = len(spectra[outcome.placed])
            values: dict[str, MetaValue] = {REDUNDANCY: votes}
            if outcome.score and 0 < self.redundancy <= votes and outcome.status != localized:
                values[f"{self.name}_status"] = localized.value
            yield index, values


def _determining_peaks(lattice: Lattice, matches: Sequence[Match], peaks: Peaks) -> tuple[Ints, Ints]:
    """The distinct pairs of a site-determining peak and a cell that explains it, in ascending order."""
    ions, _, found = zip(*_matched_ions(lattice, matches, peaks), strict=True)
    node, peak = np.concatenate([each.node for each in ions]), np.concatenate(found)
    size, states = math.prod(lattice.shape), math.prod(lattice.shape[2:])
    pairs = np.sort(peak * size + lattice.cell[node])
    pairs = pairs[np.diff(pairs, prepend=-1) != 0]
    peak, cell = np.divmod(pairs, size)
    # Rules 1 and 2: a peak that every cell of a segment explains is there for any placement. Besides the
    # cuts that all placements share, this catches b-H3PO4 against the b-H2O of the rival.
    is_passed = np.zeros(size, bool)
    is_passed[lattice.cell] = True
    cells_in_segment = is_passed.reshape(-1, states).sum(axis=1)
    first = np.flatnonzero(np.diff(pairs // states, prepend=-1))
    explained_by_all = np.diff(first, append=len(pairs)) == cells_in_segment[cell[first] // states]
    is_common = _whole_peptide_peaks(lattice, matches, peaks)
    is_common[peak[first[explained_by_all]]] = True
    kept = np.flatnonzero(~is_common[peak])
    return peak[kept], cell[kept]


def _matched_ions(
    lattice: Lattice, matches: Sequence[Match], peaks: Peaks
) -> Iterator[tuple[Fragments, float, Ints]]:
    """For each type of ion: the fragments that have a peak, their shift in Da, and their strongest peaks.

    b and y come in the paper's twelve types; c and z may pass on a hydrogen atom instead.
    """
    max_charge = np.clip([match.charge for match in matches], 1, MAX_FRAGMENT_CHARGE)
    fragments, loss = fragments_of(lattice, matches, max_charge), lattice.modification.loss
    types = [
        (fragments.is_collisional, -_SMALL_LOSSES),
        (can_lose_modification(lattice, fragments), -loss - _SMALL_LOSSES),
        *((fragments.series == each, np.array([0.0, shift])) for each, shift in HYDROGEN_TRANSFER.items()),
    ]
    for applies, shifts in types:
        ions = fragments.where(applies)
        for shift in shifts:
            peak = peaks.strongest(ions.owner, ions.shifted(shift))
            matched = np.flatnonzero(peak >= 0)
            yield ions.where(matched), float(shift), peak[matched]


def _whole_peptide_peaks(lattice: Lattice, matches: Sequence[Match], peaks: Peaks) -> Bools:
    """The peaks of the last b and y ion of equation 4, that is, of the precursor and its losses."""
    mz, charge = precursor_mz(lattice, matches)
    losses = np.concatenate((_SMALL_LOSSES, _SMALL_LOSSES + WATER))
    can_lose = (lattice.intact > 0) & lattice.is_labile.any(axis=1)
    lost = losses + np.outer(can_lose, (0.0, lattice.modification.loss))[:, :, None]
    owner = np.repeat(np.arange(len(matches)), lost[0].size)
    peak = peaks.strongest(owner, mz[owner] - lost.ravel() / charge[owner])
    explained = np.zeros(len(peaks.mz), bool)
    explained[peak[peak >= 0]] = True
    return explained
