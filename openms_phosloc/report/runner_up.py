"""Finds the runner-up of a placement, and what the Ascore makes of each at every peak depth."""

import math
from collections.abc import Sequence

import numpy as np

from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.lattice import BARE, LOST
from openms_phosloc.core.match import Match, batches
from openms_phosloc.io.results.records import Placed
from openms_phosloc.methods.ascore import Ascore, Listing


def best_and_runner_up(match: Match, placed: Placed | None, modification: Modification) -> list[Match]:
    """The placement and, if it has one, the best rival for its weakest site, both pinned.

    `match` was made from the localizer's own sequence.
    """
    peptide = match.peptide
    if placed is None or len(placed.sites) != peptide.site_count:
        return [pinned(match)]
    # Unless the input spells them as dehydrated, the localizer does not record which sites were lost.
    known_lost = peptide.lost_sites if placed.sequence.peptide.dehydrated else None
    best = _with_sites(match, placed.sites, known_lost, modification)
    if best is None:
        return [pinned(match)]
    rivals = (_with_sites(match, sites, None, modification) for sites in _rivals(match, placed, modification))
    rival = next(filter(None, rivals), None)
    return [best, rival] if rival else [best]


def pinned(match: Match) -> Match:
    """The match with its own placement as the only one."""
    peptide = match.peptide
    occupied = tuple(sorted(peptide.sites + peptide.lost_sites))
    return match._replace(peptide=peptide._replace(candidates=occupied))


def _rivals(match: Match, placed: Placed, modification: Modification) -> list[tuple[int, ...]]:
    """Placements that leave the weakest site bare, the best first."""
    weakest = min(zip(placed.site_scores, placed.sites, strict=True))[1]
    bare = [position for position in placed.candidates if position not in placed.sites]
    if placed.probabilities:
        chance = dict(zip(placed.candidates, placed.probabilities, strict=True))
        bare.sort(key=lambda position: -chance[position])
    else:
        bare.sort(key=lambda position: abs(position - weakest))
    moves = [tuple(sorted({*placed.sites, position} - {weakest})) for position in bare]
    if placed.probabilities or not bare or _count(match, placed.candidates) > Ascore.max_placements:
        return moves
    # The published scores do not record their runner-up. This is the Ascore's.
    listing = Listing(
        [match._replace(peptide=match.peptide._replace(candidates=placed.candidates))], modification
    )
    occupied, candidates = listing.marks != BARE, np.array(placed.candidates)
    kept = occupied[:, np.isin(candidates, placed.sites)].sum(axis=1)
    order = np.lexsort((-kept, -listing.peptide_score.round(9)))
    order = order[~occupied[order, placed.candidates.index(weakest)]]
    return [tuple(candidates[occupied[index]].tolist()) for index in order[:1]]


def _count(match: Match, candidates: Sequence[int]) -> int:
    intact, lost = len(match.peptide.sites), len(match.peptide.lost_sites)
    return math.comb(len(candidates), intact + lost) * math.comb(intact + lost, lost)


def _with_sites(
    match: Match, sites: tuple[int, ...], known_lost: tuple[int, ...] | None, modification: Modification
) -> Match | None:
    """None if too few of the sites can have lost their modification."""
    peptide = match.peptide
    labile = [site for site in sites if peptide.residues[site] in modification.labile]
    lost = tuple(labile[: len(peptide.lost_sites)]) if known_lost is None else known_lost
    if len(lost) < len(peptide.lost_sites) or not set(lost) <= set(labile):
        return None

    def placed_with(lost: tuple[int, ...]) -> Match:
        intact = tuple(site for site in sites if site not in lost)
        return match._replace(peptide=peptide._replace(candidates=sites, sites=intact, lost_sites=lost))

    if lost and known_lost is None:
        listing = Listing([placed_with(lost)], modification)
        lost = tuple(np.array(sites)[listing.marks[listing.best()[0]] == LOST].tolist())
    return placed_with(lost)


def depth_scores(matches: Sequence[Match], modification: Modification) -> list[list[float]]:
    """The Ascore's peptide score of each pinned match at peak depths 1 to 10."""
    scores: list[list[float]] = []
    for batch in batches(matches):
        listing = Listing(batch, modification)
        is_own = (listing.marks == listing.lattice.input_path()[0][listing.owner]).all(axis=1)
        scores += listing.depth_scores[is_own].round(1).tolist()
    return scores
