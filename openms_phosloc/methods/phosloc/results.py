"""The calls of a batch as the values that are written into its hits."""

import logging
from collections import Counter
from collections.abc import Iterable

import numpy as np

from openms_phosloc.core.arrays import split_rows
from openms_phosloc.core.error_rates import probability
from openms_phosloc.core.lattice import BARE, Lattice
from openms_phosloc.core.localization import Localization, MetaValue, lost_sites_of, statuses_by
from openms_phosloc.core.status import Status
from openms_phosloc.methods.phosloc.calls import NO_PHOSPHATE, Calls

log = logging.getLogger(__name__)

PROBABILITY = "PhosLoc_probability"
SPECTRUM_PROBABILITY = "PhosLoc_spectrum_probability"
SPECTRUM_SITE_SCORES = "PhosLoc_spectrum_site_scores"
SPECTRUM_SITE_PROBABILITIES = "PhosLoc_spectrum_site_probabilities"
SECOND_SITE_SCORES = "PhosLoc_second_site_scores"
DOUBT = "PhosLoc_doubt"
DOUBT_SITE = "PhosLoc_doubt_site"

_TWO_ISOMERS = "two_isomers"
_MANY_SHARE, _MANY_MATCHES = 0.01, 3
"""Doubts of one kind draw a warning when they reach both."""


def localizations_of(calls: Calls, lattice: Lattice, min_probability: float) -> list[Localization]:
    """A hit is localized if its spectrum is sure enough, until the FLR of the run is known."""
    results = _placed(calls, lattice, min_probability)
    for row, sites, log_odds in calls.second_isomers():
        results[row].second_sites, results[row].finding = sites, _TWO_ISOMERS
        results[row].values[SECOND_SITE_SCORES] = log_odds
    for row, doubt in calls.doubts():
        result = results[row]
        result.status, result.finding = Status.AMBIGUOUS, doubt.reason
        result.values[DOUBT] = doubt.reason
        if doubt.position is not None:
            result.values[DOUBT_SITE] = doubt.position + 1
            result.finding = lattice.peptides[row].residues[doubt.position]
    return results


def _placed(calls: Calls, lattice: Lattice, min_probability: float) -> list[Localization]:
    overall, by_spectrum = calls.overall, calls.by_spectrum
    is_site, is_candidate = calls.marks != BARE, lattice.is_candidate
    sites, site_scores, own_scores = (
        split_rows(each[is_site], lattice.intact + lattice.lost)
        for each in (lattice.position, overall.site_log_odds, by_spectrum.site_log_odds)
    )
    by_site, own_by_site = (
        split_rows(probability(each.site_log_odds[is_candidate]), lattice.candidate_count)
        for each in (overall, by_spectrum)
    )
    chances, own_chances = (probability(each.log_odds).tolist() for each in (overall, by_spectrum))
    values: list[dict[str, MetaValue]] = [
        {
            PROBABILITY: chance,
            SPECTRUM_PROBABILITY: own_chance,
            SPECTRUM_SITE_SCORES: scores,
            SPECTRUM_SITE_PROBABILITIES: probabilities,
        }
        for chance, own_chance, scores, probabilities in zip(
            chances, own_chances, own_scores, own_by_site, strict=True
        )
    ]
    statuses = statuses_by(np.array(own_chances) >= min_probability)
    candidates = [peptide.candidates for peptide in lattice.peptides]
    columns = sites, lost_sites_of(lattice, calls.marks), overall.log_odds.tolist(), site_scores, values
    return list(map(Localization, statuses, *columns, candidates, by_site))


def log_findings(findings: Iterable[str]) -> None:
    """From the finding of every confident match, which is empty for most."""
    counts = Counter(findings)
    total = counts.total()

    def log_doubts(count: int, cause: str) -> None:
        level = logging.WARNING if count >= max(_MANY_SHARE * total, _MANY_MATCHES) else logging.INFO
        log.log(level, "%d of %d confident matches are ambiguous because %s", count, total, cause)

    del counts[""]
    if isomers := counts.pop(_TWO_ISOMERS, 0):
        log.info("%d of %d confident matches show a second isomer.", isomers, total)
    if bare := counts.pop(NO_PHOSPHATE, 0):
        log_doubts(
            bare,
            "their fragments carry no phosphate. They may be sulfated: search again with Sulfo (Y) as a "
            "variable modification and a narrow precursor tolerance.",
        )
    if counts:
        by_letter = ", ".join(f"{counts[letter]} on {letter}" for letter in sorted(counts))
        log_doubts(
            counts.total(),
            f"the phosphate seems to be on another residue ({by_letter}). If your sample can hold such "
            f"sites, add {''.join(sorted(counts))} to -residues.",
        )
