"""Calls the sites of a batch: its placements, weighed by the spectra and by the odds of the sites."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints
from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.match import Match, batches
from openms_phosloc.methods.phosloc.evidence import Evidence
from openms_phosloc.methods.phosloc.ions import Ions
from openms_phosloc.methods.phosloc.model import Profile
from openms_phosloc.methods.phosloc.placements import (
    MAX_LISTED,
    Placements,
    list_placements,
    placement_counts,
)
from openms_phosloc.methods.phosloc.posterior import Posterior, best_placements, posterior
from openms_phosloc.methods.phosloc.scoring import PlacementScores, Scores
from openms_phosloc.methods.phosloc.site_odds import SiteOdds

_BATCH_MARKS = 500_000
"""A batch ends early at this size of its padded list of placements."""


def scores_of(matches: Sequence[Match], modification: Modification, profile: Profile) -> PlacementScores:
    if profile.format_version == 1:
        from openms_phosloc.methods.phosloc.format1.scoring import Format1Scores

        return Format1Scores(matches, modification, profile)
    return Scores(Ions(Evidence(matches, modification)), profile)


def listable_batches(matches: Iterable[Match]) -> Iterator[list[Match]]:
    """Consecutive groups whose lattices and lists of placements stay small."""
    for batch in batches(matches):
        start = listed = widest = 0
        peptides = [match.peptide for match in batch]
        for index, count in enumerate(placement_counts(peptides)):
            count, width = count if count < MAX_LISTED else MAX_LISTED, len(peptides[index].candidates)
            listed, widest = listed + count, width if width > widest else widest
            if listed * widest > _BATCH_MARKS:
                yield batch[start:index]
                start, listed, widest = index, count, width
        yield batch[start:]


class Listed(NamedTuple):
    """The placements of a batch, each with the log odds that its spectrum gives it against the best."""

    matches: Sequence[Match]
    profile: Profile
    placements: Placements
    scores: Floats

    @classmethod
    def of(cls, matches: Sequence[Match], modification: Modification, profile: Profile) -> "Listed":
        scores = scores_of(matches, modification, profile)
        placements = list_placements(scores.lattice, scores.rough_scores)
        log_odds = -scores.log_odds_of(placements.below_best(scores.of(placements)))
        del placements.segments  # The largest part, and a whole sample is held at once.
        return cls(matches, profile, placements, log_odds)


class Calls(NamedTuple):
    """The best placement of each match."""

    marks: Ints
    overall: Posterior
    by_spectrum: Posterior
    """The same placement's, with even odds for all sites."""

    @classmethod
    def of(cls, listed: Listed, odds: SiteOdds) -> "Calls":
        placements = listed.placements
        scores = listed.scores + placements.sum_of_sites(odds.of(placements.lattice))
        best = best_placements(placements, scores)
        by_spectrum = posterior(placements, listed.scores, best)
        overall = (
            by_spectrum if np.array_equal(scores, listed.scores) else posterior(placements, scores, best)
        )
        return cls(placements.marks[best], overall, by_spectrum)
