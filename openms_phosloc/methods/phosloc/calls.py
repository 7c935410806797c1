"""Calls the sites of a batch: its placements, weighed by the spectra and by the odds of the sites."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints
from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.error_rates import probability
from openms_phosloc.core.lattice import BARE
from openms_phosloc.core.match import Match, batches
from openms_phosloc.methods.phosloc.alternatives.likelihood import (
    Alternatives,
    AlternativeShares,
    Explanations,
)
from openms_phosloc.methods.phosloc.evidence import PeakEvidence
from openms_phosloc.methods.phosloc.ions import Ions
from openms_phosloc.methods.phosloc.model import FORMAT_VERSION, Profile
from openms_phosloc.methods.phosloc.placements import (
    MAX_LISTED,
    PlacementList,
    promising_placements,
)
from openms_phosloc.methods.phosloc.posterior import called_placements, posterior
from openms_phosloc.methods.phosloc.scoring import PlacementScores, Scores
from openms_phosloc.methods.phosloc.site_odds import EVEN, SiteOdds
from openms_phosloc.methods.placements import placement_count

OTHER_RESIDUE, NO_PHOSPHATE = "other_residue", "no_phosphate_on_fragments"
"""The reasons for a doubt."""

_LEAST_DOUBT = 0.25
"""From this probability that no candidate is right, none can reach the 0.75 of class I."""
_LEAST_FOR_SECOND = 0.75
"""The probability from which a second isomer is named."""
_BATCH_MARKS = 500_000
"""A batch ends early at this size of its padded list of placements."""


def scores_of(matches: Sequence[Match], modification: Modification, profile: Profile) -> PlacementScores:
    if profile.format_version == 1:
        from openms_phosloc.methods.phosloc.format1.scoring import Format1Scores

        return Format1Scores(matches, modification, profile)
    if profile.format_version == 2:
        from openms_phosloc.methods.phosloc.format2.scoring import Format2Scores

        return Format2Scores(PeakEvidence(matches, modification, any_charge=True), profile)
    return Scores(Ions(PeakEvidence(matches, modification)), profile)


def listable_batches(matches: Iterable[Match]) -> Iterator[list[Match]]:
    """Consecutive groups whose lattices and lists of placements stay small."""
    for batch in batches(matches):
        start = listed = widest = 0
        for index, match in enumerate(batch):
            count, width = (
                min(placement_count(*match.peptide.sizes), MAX_LISTED),
                len(match.peptide.candidates),
            )
            listed, widest = listed + count, max(width, widest)
            if listed * widest > _BATCH_MARKS:
                yield batch[start:index]
                start, listed, widest = index, count, width
        yield batch[start:]


class Listed(NamedTuple):
    """The placements of a batch, each with the log odds that its spectrum gives it against the best."""

    matches: Sequence[Match]
    profile: Profile
    placements: PlacementList
    scores: Floats
    alternatives: Alternatives

    @classmethod
    def of(
        cls, matches: Sequence[Match], modification: Modification, profile: Profile, shares: AlternativeShares
    ) -> "Listed":
        scores = scores_of(matches, modification, profile)
        placements = promising_placements(scores.lattice, scores.rough_scores)
        leads = -placements.below_best(scores.of(placements))
        del placements.segments  # The largest part, and a whole sample is held at once.
        if isinstance(scores, Scores) and profile.format_version == FORMAT_VERSION:
            alternatives = Alternatives.of(scores, placements, leads, shares)
        else:
            alternatives = Alternatives.none(len(matches))
        return cls(matches, profile, placements, scores.log_odds_of(leads), alternatives)

    def explanations(self, odds: SiteOdds, shares: AlternativeShares) -> Explanations:
        log_prior = self.placements.sum_of_sites(odds.of(self.placements.lattice))
        return Explanations(self.placements, self.scores, log_prior, self.alternatives, shares)


class Doubt(NamedTuple):
    reason: str
    position: int | None
    """Of the other residue, if that is the reason."""


class Calls:
    """The best placement of each match. A second isomer and a doubt need the spectrum's own evidence."""

    def __init__(self, listed: Listed, odds: SiteOdds, shares: AlternativeShares) -> None:
        self._listed, placements = listed, listed.placements
        self._explanations = by_spectrum = listed.explanations(EVEN, shares)
        overall = by_spectrum if odds == EVEN else listed.explanations(odds, shares)
        self._best = best = called_placements(placements, overall.scores())
        self.marks: Ints = placements.marks[best]
        doubt = by_spectrum.doubt()
        self.is_doubted: Bools = probability(doubt) > _LEAST_DOUBT
        doubt[~self.is_doubted] = -np.inf
        self.overall = posterior(placements, overall.scores(best), best).with_doubt(doubt)
        self.by_spectrum = posterior(placements, by_spectrum.scores(best), best).with_doubt(doubt)
        """The same placement's, with even odds for all sites."""

    def second_isomers(self) -> Iterator[tuple[int, list[int], list[float]]]:
        """The match, the second isomer's sites, and the log odds that the spectrum holds each."""
        placements = self._listed.placements
        for partner in self._explanations.partners(self._best, _LEAST_FOR_SECOND).tolist():
            row, is_site = int(placements.owner[partner]), placements.marks[partner] != BARE
            sites, log_odds = placements.lattice.position[row], self._explanations.site_log_odds(row)
            yield row, sites[is_site].tolist(), log_odds[is_site].tolist()

    def doubts(self) -> Iterator[tuple[int, Doubt]]:
        *_, other_residue, no_phosphate = self._explanations.totals
        for row in np.flatnonzero(self.is_doubted).tolist():
            if other_residue[row] > no_phosphate[row]:
                yield row, Doubt(OTHER_RESIDUE, int(self._listed.alternatives.other_residues.position[row]))
            else:
                yield row, Doubt(NO_PHOSPHATE, None)
