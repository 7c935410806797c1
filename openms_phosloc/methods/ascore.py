"""The Ascore (Beausoleil et al., Nat Biotechnol 2006). docs/methods/ascore.md lists the decisions made."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints, group_maxima, starts_of
from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.ions import fragments_of
from openms_phosloc.core.lattice import BARE, INTACT, LOST, Lattice, running_count
from openms_phosloc.core.match import Match
from openms_phosloc.core.paths import is_tied
from openms_phosloc.core.peptide import Peptide
from openms_phosloc.core.status import Status
from openms_phosloc.methods.ascore_peaks import DEPTHS, WINDOW_MZ, ranked_peaks
from openms_phosloc.methods.binomial import binomial_score
from openms_phosloc.methods.localizer import Localization, Localizer, localizations

DEPTH_WEIGHTS = np.array([0.5, 0.75, 1, 1, 1, 1, 0.75, 0.5, 0.25, 0.25])
MAX_ION_MZ = 2000.0
MAX_PLACEMENTS = 1_000_000
# Bounds the memory of one listing, in placements.
_LISTED_AT_ONCE = 20_000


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
        results = [Localization(Status.OVER_LIMIT) for _ in matches]
        limit = min(self.max_placements or MAX_PLACEMENTS, MAX_PLACEMENTS)
        groups: list[list[int]] = [[]]
        listed = 0
        for index, match in enumerate(matches):
            count = _placement_count(match.peptide)
            if count > limit or len(match.peptide.residues) > (self.max_length or math.inf):
                continue
            if listed + count > _LISTED_AT_ONCE:
                groups.append([])
                listed = 0
            groups[-1].append(index)
            listed += count
        for group in filter(None, groups):
            scored = self._score_listed([matches[index] for index in group], modification)
            for index, result in zip(group, scored, strict=True):
                results[index] = result
        return results

    def _score_listed(self, matches: Sequence[Match], modification: Modification) -> list[Localization]:
        listing = Listing(matches, modification)
        best = listing.best()
        results = localizations(
            listing.lattice, listing.marks[best], listing.ascores(best), lambda score: score >= self.threshold
        )
        for result, peptide_score in zip(results, listing.peptide_score[best].tolist(), strict=True):
            result.values["AScore_pep_score"] = peptide_score
            for number, score in enumerate(result.site_scores, start=1):
                result.values[f"AScore_{number}"] = score
        return results


class Rivals(NamedTuple):
    """One entry per site of each match's best placement."""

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
        self.owner, self.marks = _list_placements(self.lattice)
        self.depth_scores = np.concatenate(
            [
                self._depth_scores(np.arange(start, min(start + _LISTED_AT_ONCE, len(self.owner))))
                for start in range(0, len(self.owner), _LISTED_AT_ONCE)
            ]
        )
        self.peptide_score = (self.depth_scores * DEPTH_WEIGHTS).sum(axis=1) / DEPTH_WEIGHTS.sum()

    def _count_ions(self, matches: Sequence[Match]) -> None:
        """`counts[cell]` holds the ions matched at depths 1 to 10, and then the ions tried."""
        ions = fragments_of(self.lattice, matches)
        low, high = np.array([match.spectrum.header.scan_range or (0.0, np.inf) for match in matches]).T
        ions = ions.where(
            (ions.mz < MAX_ION_MZ) & (ions.mz >= low[ions.owner]) & (ions.mz <= high[ions.owner])
        )
        peaks, ranks = ranked_peaks(self.lattice, matches)
        ion, peak = peaks.near(ions.owner, ions.mz)
        first_depth = np.full(len(ions.mz), DEPTHS)
        np.minimum.at(first_depth, ion, ranks[peak])
        size = math.prod(self.lattice.shape) * (DEPTHS + 1)
        counts = np.bincount(self.lattice.cell[ions.node] * (DEPTHS + 1) + first_depth, minlength=size)
        self.counts = np.cumsum(counts.reshape(-1, DEPTHS + 1), axis=1, dtype=np.int32)
        # A tolerance in ppm is taken at the highest m/z, where a chance match is likeliest.
        width = np.array([2 * match.tolerance.at(match.spectrum.mz[-1]) for match in matches])
        self.chance = np.minimum(width[:, None] * np.arange(1, DEPTHS + 1) / WINDOW_MZ, 1.0)

    def _cells(self, placements: Ints) -> Ints:
        """[placement, segment]: the cells that each one passes."""
        marks = self.marks[placements]
        _, segments, intact, lost = self.lattice.shape
        row = self.owner[placements, None] * segments + np.arange(segments)
        return (row * intact + running_count(marks == INTACT)) * lost + running_count(marks == LOST)

    def _depth_scores(self, placements: Ints) -> Floats:
        counts = self.counts[self._cells(placements).T].sum(axis=0)
        return binomial_score(counts[:, :DEPTHS], counts[:, DEPTHS:], self.chance[self.owner[placements]])

    def best(self) -> Ints:
        """Each match's placement with the highest peptide score; on a tie the input's, if among them."""
        is_input = (self.marks == self.lattice.input_path()[0][self.owner]).all(axis=1)
        return _first_best(self.owner, self.peptide_score, len(self.lattice.peptides), preferred=is_input)

    def rivals(self, best: Ints) -> Rivals:
        """For each site the best placement that leaves it bare, and the depth that separates them most."""
        occupied = self.marks[best] != BARE
        owner, candidate = np.nonzero(occupied)
        site_number = np.cumsum(occupied.ravel()).reshape(occupied.shape) - 1
        placement, left_bare = np.nonzero(occupied[self.owner] & (self.marks == BARE))
        site = site_number[self.owner[placement], left_bare]
        # Among equally good rivals, the one that moves the fewest other sites is the closest.
        moved = np.bincount(placement, minlength=len(self.owner))[placement]
        rival = placement[_first_best(site, self.peptide_score[placement], len(owner), preferred=moved == 1)]
        gap = self.depth_scores[best[owner]] - self.depth_scores[rival]
        return Rivals(owner, candidate, rival, is_tied(gap, gap.max(axis=1, keepdims=True)).argmax(axis=1))

    def ascores(self, best: Ints) -> Floats:
        """[match, candidate]: the Ascore of each site of the best placements."""
        rivals = self.rivals(best)
        own, other = self._cells(best[rivals.owner]), self._cells(rivals.placement)
        differs, depth = own != other, rivals.depth[:, None]
        chance = self.chance[rivals.owner, rivals.depth]

        def on_determining_ions(cells: Ints) -> Floats:
            matched, tried = (
                (self.counts[cells, column] * differs).sum(axis=1) for column in (depth, DEPTHS)
            )
            return binomial_score(matched, tried, chance)

        scores = np.zeros(self.lattice.is_candidate.shape)
        scores[rivals.owner, rivals.candidate] = on_determining_ions(own) - on_determining_ions(other)
        return scores


def _first_best(group: Ints, score: Floats, size: int, preferred: np.ndarray) -> Ints:
    """The index of each group's highest score: the first preferred one, else the first."""
    top = np.flatnonzero(is_tied(score, group_maxima(group, score, size, -np.inf)[group]))
    chosen = np.full(size, 2 * len(score))
    np.minimum.at(chosen, group[top], top + len(score) * ~preferred[top])
    return chosen % len(score)


def _placement_count(peptide: Peptide) -> int:
    sites = peptide.site_count
    return math.comb(len(peptide.candidates), sites) * math.comb(sites, len(peptide.lost_sites))


def _list_placements(lattice: Lattice) -> tuple[Ints, Ints]:
    """Each placement's match and marks."""
    kinds = zip(lattice.candidate_count.tolist(), lattice.intact.tolist(), lattice.lost.tolist(), strict=True)
    patterns = [_patterns(*kind) for kind in kinds]
    sizes = np.array([len(pattern) for pattern in patterns])
    owner = np.repeat(np.arange(len(patterns)), sizes)
    marks = np.zeros((len(owner), lattice.is_candidate.shape[1]), np.int8)
    for start, pattern in zip(starts_of(sizes).tolist(), patterns, strict=False):
        marks[start : start + len(pattern), : pattern.shape[1]] = pattern
    if lattice.lost.any():
        possible = ~((marks == LOST) & ~lattice.is_labile[owner]).any(axis=1)
        return owner[possible], marks[possible]
    return owner, marks


@lru_cache(maxsize=256)
def _patterns(candidates: int, intact: int, lost: int) -> Ints:
    """All ways to mark the candidates, the most N-terminal first."""
    sites: np.ndarray = np.fromiter(
        combinations(range(candidates), intact + lost), np.dtype((np.uint8, (intact + lost,)))
    )
    choices = list(combinations(range(intact + lost), lost))
    marks = np.zeros((len(sites), len(choices), candidates), np.int8)
    for column, choice in enumerate(choices):
        kinds = [LOST if i in choice else INTACT for i in range(intact + lost)]
        np.put_along_axis(marks[:, column], sites, np.array(kinds, np.int8), axis=1)
    return marks.reshape(-1, candidates)
