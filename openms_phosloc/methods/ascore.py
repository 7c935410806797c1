"""The Ascore (Beausoleil et al., Nat Biotechnol 2006). docs/methods/ascore.md lists the decisions made."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints, rows_and_columns
from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.comparison import Comparison
from openms_phosloc.core.ions import Fragments, fragments_of
from openms_phosloc.core.lattice import BARE, Lattice
from openms_phosloc.core.localization import Localization, Localizer, MetaValue, localizations
from openms_phosloc.core.match import Match
from openms_phosloc.core.paths import is_tied
from openms_phosloc.core.peptide import Peptide
from openms_phosloc.core.status import Status
from openms_phosloc.methods.ascore_peaks import DEPTHS, MAX_ION_MZ, WINDOW_MZ, RankedPeaks
from openms_phosloc.methods.binomial import binomial_score
from openms_phosloc.methods.comparing import ScoredIons, compare_ions
from openms_phosloc.methods.placements import (
    best_placements,
    cells_passed,
    first_lowest,
    highest,
    list_placements,
    placement_count,
)

DEPTH_WEIGHTS = np.array([0.5, 0.75, 1, 1, 1, 1, 0.75, 0.5, 0.25, 0.25])
MAX_PLACEMENTS = 1_000_000
# These bound the memory of one listing.
_LISTED_AT_ONCE = 20_000
_MATCHES_AT_ONCE = 1000


@dataclass
class Ascore(Localizer):
    name = "PhosLocAscore"
    extra_values = ("AScore_pep_score",)

    threshold: float = 19.0
    max_length: int = 40
    max_placements: int = 16384
    unambiguous_score: float = 1000.0

    @property
    def score_type(self) -> str:
        return "PhosphoScore"  # PhosphoScoring's name for the Ascore

    def score(self, matches: Sequence[Match], modification: Modification) -> list[Localization]:
        results: dict[int, Localization] = {}
        limit = min(self.max_placements or MAX_PLACEMENTS, MAX_PLACEMENTS)
        groups: list[list[int]] = [[]]
        listed = 0
        longest = self.max_length or math.inf
        for index, peptide in enumerate([match.peptide for match in matches]):
            count = placement_count(*peptide.sizes)
            if count > limit or len(peptide.residues) > longest:
                continue
            if listed + count > _LISTED_AT_ONCE or len(groups[-1]) == _MATCHES_AT_ONCE:
                groups.append([])
                listed = 0
            groups[-1].append(index)
            listed += count
        for group in filter(None, groups):
            scored = self._score_listed([matches[index] for index in group], modification)
            results.update(zip(group, scored, strict=True))
        return [results.get(index) or Localization(Status.OVER_LIMIT) for index in range(len(matches))]

    @classmethod
    def restored(cls, values: Mapping[str, MetaValue]) -> Self:
        return cls(max_length=0)

    def compare(
        self, matches: Sequence[Match], rivals: Sequence[Peptide], modification: Modification
    ) -> list[Comparison]:
        """An ion counts 1 if it has a peak at the depth that separates the two placements most."""
        lattice = Lattice([match.peptide for match in matches], modification)
        ions, peaks = fragments_of(lattice, matches), RankedPeaks(lattice, matches)
        ions = ions.where(_are_tried(ions, matches))
        other = [match._replace(peptide=rival) for match, rival in zip(matches, rivals, strict=True)]
        depth = _most_telling_depth(depth_scores(matches, modification) - depth_scores(other, modification))
        peak = peaks.peaks_within(depth, ions.owner, ions.mz)
        ions, peak = ions.where(peak >= 0), peak[peak >= 0]
        return compare_ions(lattice, rivals, ScoredIons(ions, np.zeros(len(peak)), peak, np.ones(len(peak))))

    def _score_listed(self, matches: Sequence[Match], modification: Modification) -> list[Localization]:
        listing = Listing(matches, modification)
        best = listing.best()
        ascores = listing.ascores(best, self.unambiguous_score)
        results = localizations(
            listing.lattice, listing.marks[best], ascores, lambda score: score >= self.threshold
        )
        names = [*self.extra_values, *(f"AScore_{number}" for number in range(1, ascores.shape[1] + 1))]
        for result, peptide_score in zip(results, listing.peptide_score[best].tolist(), strict=True):
            result.values = dict(zip(names, (peptide_score, *result.site_scores), strict=False))
        return results


def depth_scores(matches: Sequence[Match], modification: Modification) -> Floats:
    """[match, depth]: the peptide score of each match's own placement."""
    listing = Listing(
        [match._replace(peptide=match.peptide.without_rivals()) for match in matches], modification
    )
    is_own = (listing.marks == listing.lattice.input_path()[0][listing.owner]).all(axis=1)
    return listing.depth_scores[is_own]


def _most_telling_depth(gap: Floats) -> Ints:
    """From [pair of placements, depth]: the first depth, from 0, with the widest gap between their scores."""
    return is_tied(gap, gap.max(axis=1, keepdims=True)).argmax(axis=1)


def _are_tried(ions: Fragments, matches: Sequence[Match]) -> Bools:
    is_tried = ions.mz < MAX_ION_MZ
    ranges = [match.spectrum.header.scan_range for match in matches]
    if any(ranges):
        low, high = np.array([each or (0.0, np.inf) for each in ranges]).T
        is_tried &= (ions.mz >= low[ions.owner]) & (ions.mz <= high[ions.owner])
    return is_tried


class RivalPlacements(NamedTuple):
    """One entry per site of each match's best placement that some placement leaves bare.

    Only a site that has lost its modification can lack one: it may be the last labile residue.
    """

    owner: Ints
    candidate: Ints
    placement: Ints
    depth: Ints
    """From 0."""


class Listing:
    """Every placement of a batch, with its score at each peak depth."""

    def __init__(self, matches: Sequence[Match], modification: Modification) -> None:
        self.lattice = Lattice([match.peptide for match in matches], modification)
        self._count_ions(matches)
        self.owner, self.marks = list_placements(self.lattice, np.arange(len(matches)))
        self.depth_scores = np.concatenate(
            [
                self._depth_scores(np.arange(start, min(start + _LISTED_AT_ONCE, len(self.owner))))
                for start in range(0, len(self.owner), _LISTED_AT_ONCE)
            ]
        )
        self.peptide_score = (self.depth_scores * DEPTH_WEIGHTS).sum(axis=1) / DEPTH_WEIGHTS.sum()

    def _count_ions(self, matches: Sequence[Match]) -> None:
        """`_counts[_row[cell]]` holds the ions matched at depths 1 to 10, and then the ions tried."""
        ions, peaks = fragments_of(self.lattice, matches), RankedPeaks(self.lattice, matches)
        is_tried = _are_tried(ions, matches)
        # Most of the padded table has no node. All such cells share row 0, which stays empty.
        has_node = np.zeros(math.prod(self.lattice.shape), bool)
        has_node[self.lattice.cell] = True
        cells = np.flatnonzero(has_node)
        self._row = np.zeros(len(has_node), np.int32)
        self._row[cells] = np.arange(1, len(cells) + 1)
        slots = self._row[self.lattice.cell][ions.node] * (DEPTHS + 1) + peaks.first_depths(
            ions.owner, ions.mz
        )
        counts = np.bincount(slots[is_tried], minlength=(len(cells) + 1) * (DEPTHS + 1))
        self._counts = np.cumsum(counts.reshape(-1, DEPTHS + 1), axis=1, dtype=np.int16)
        # A tolerance in ppm is taken at the highest m/z, where a chance match is likeliest.
        width = 2 * peaks.tolerance_at(np.arange(len(matches)), peaks.highest_mz)
        self.chance = np.minimum(width[:, None] * np.arange(1, DEPTHS + 1) / WINDOW_MZ, 1.0)

    def _rows(self, placements: Ints) -> Ints:
        """[placement, segment]: the rows of `_counts` that each one passes."""
        marks = self.marks.take(placements, axis=0)
        return self._row[cells_passed(self.lattice, self.owner[placements], marks)]

    def _depth_scores(self, placements: Ints) -> Floats:
        counts = self._counts.take(self._rows(placements).T, axis=0).sum(axis=0, dtype=np.int16)
        chance = self.chance.take(self.owner[placements], axis=0)
        return binomial_score(counts[:, :DEPTHS], counts[:, DEPTHS:], chance)

    def best(self) -> Ints:
        """Each match's placement with the highest peptide score; on a tie the input's, if among them."""
        return best_placements(self.owner, self.marks, self.peptide_score, self.lattice.input_path()[0])

    def rivals(self, best: Ints) -> RivalPlacements:
        """For each site the best placement that leaves it bare, and the depth that separates them most."""
        is_site = (self.marks[best] != BARE).take(self.owner, axis=0)
        placement, left_bare = rows_and_columns(is_site & (self.marks == BARE))
        contested = np.zeros(self.lattice.is_candidate.shape, bool)
        contested[self.owner[placement], left_bare] = True
        owner, candidate = np.nonzero(contested)
        site_number = np.cumsum(contested.ravel()).reshape(contested.shape) - 1
        site = site_number[self.owner[placement], left_bare]
        top = highest(site, self.peptide_score[placement], len(owner))
        site, tied = site[top], placement[top]
        # Of equally good rivals the closest counts: it moves the fewest sites, and those the least far.
        change = (self.marks[tied] != BARE).view(np.int8) - (self.marks[best[owner[site]]] != BARE)
        shift = np.abs((change * self.lattice.position[owner[site]]).sum(axis=1))
        distance = np.count_nonzero(change, axis=1) * (shift.max(initial=0) + 1) + shift
        rival = tied[first_lowest(site, distance, len(owner))]
        gap = self.depth_scores[best[owner]] - self.depth_scores[rival]
        return RivalPlacements(owner, candidate, rival, _most_telling_depth(gap))

    def ascores(self, best: Ints, without_rival: float = Localizer.unambiguous_score) -> Floats:
        """[match, candidate]: the Ascore of each site of the best placements."""
        rivals = self.rivals(best)
        own, other = self._rows(best[rivals.owner]), self._rows(rivals.placement)
        differs, depth = own != other, rivals.depth[:, None]
        chance = self.chance[rivals.owner, rivals.depth]
        cells: Ints = np.stack([own, other]) * (DEPTHS + 1)
        matched, tried = (
            (self._counts.take(cells + column) * differs).sum(axis=2) for column in (depth, DEPTHS)
        )
        own_score, rival_score = binomial_score(matched, tried, chance)
        scores = np.where(self.marks[best] != BARE, without_rival, 0.0)
        scores[rivals.owner, rivals.candidate] = own_score - rival_score
        return scores
