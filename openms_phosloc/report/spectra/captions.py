"""The words of an annotated spectrum: which one it is, and what its call rests on."""

import math
from collections.abc import Iterator, Sequence

from openms_phosloc.core.chemistry import PROTON, Modification
from openms_phosloc.core.comparison import Comparison, WeighedPeak
from openms_phosloc.core.match import Match
from openms_phosloc.core.status import Status
from openms_phosloc.io.results.records import LocalizedMatch, Placed
from openms_phosloc.methods.phosloc.calls import NO_PHOSPHATE
from openms_phosloc.report.spectra.fragments import ion_name, is_loss

LEAST_LOG_ODDS = math.log(2)
"""PhosLoc gives many a peak a little weight. One is marked if it at least doubles the odds."""
SEPARATOR = "  ·  "
_LONGEST_ODDS = 1000


def details(record: LocalizedMatch, match: Match, run: str, modification: Modification) -> str:
    header = match.spectrum.header
    measured = header.precursors[0].mz if header.precursors and header.ms_level == 2 else 0.0
    measured = measured or record.query.mz
    calculated = match.peptide.mass(modification) / match.charge + PROTON
    minutes = record.query.retention_time / 60
    parts = [
        f"run {run}",
        header.native_id or record.query.reference,
        f"{minutes:.2f} min" * (minutes >= 0),
        f"precursor m/z {measured:.4f} measured, " * (measured > 0) + f"{calculated:.4f} calculated",
        f"charge {match.charge}",
        f"{record.search_score.kind.name or 'search score'} {record.search_score.value:.4g}",
        match.activation.name + f" MS{header.ms_level}" * (header.ms_level > 2),
        f"tolerance {match.tolerance}",
    ]
    return SEPARATOR.join(filter(None, parts))


def count_of(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'s' * (number > 1)}"


def is_marked(peak: WeighedPeak, placed: Placed) -> bool:
    return abs(peak.weight) >= LEAST_LOG_ODDS if placed.probabilities else peak.weight != 0


def grounds(
    record: LocalizedMatch, match: Match, comparison: Comparison | None, bare_fragments: int
) -> Iterator[str]:
    """Sentences that say what the call rests on, and what speaks against it."""
    placed = record.placed
    if placed is None:
        yield "Not localized: the sequence is the search engine's."
        return
    marked = [peak for peak in comparison.peaks if is_marked(peak, placed)] if comparison else []
    own, against = [each for each in marked if each.weight > 0], sum(each.weight < 0 for each in marked)
    if placed.doubt == NO_PHOSPHATE:
        yield (
            "In doubt: the fragments that should carry the phosphate lack it "
            f"({count_of(bare_fragments, 'peak')}), as they do when the modification is a sulfate."
        )
    elif comparison is None:
        if len(placed.sites) == len(placed.candidates):
            yield "The peptide has no other candidate residue."
    elif placed.second:
        yield (
            f"The spectrum holds two isomers: the more abundant has {count_of(len(own), 'peak')} in its "
            f"favour, and the second {against or 'none'}."
        )
    elif placed.doubt_site is not None:
        yield (
            f"In doubt: the modification may be on {record.letters[placed.doubt_site]}, residue "
            f"{placed.doubt_site + 1} of the peptide, which the search did not allow. That has "
            f"{count_of(against, 'peak')} in its favour, and the best candidate {len(own) or 'none'}."
        )
    else:
        yield _against_runner_up(own, comparison, placed, match)
        if against:
            yield f"The runner-up has {count_of(against, 'peak')} in its favour."


def _against_runner_up(
    own: Sequence[WeighedPeak], comparison: Comparison, placed: Placed, match: Match
) -> str:
    reasons = [(sum(each.weight for each in own), _peaks(own, match))] if own else []
    if placed.probabilities:
        faint = sum(each.weight for each in comparison.peaks if not is_marked(each, placed))
        others = (
            (comparison.other_weight + faint, "missing ions and faint peaks"),
            (comparison.prior_weight, "how often this kind of site is modified in the run"),
        )
        reasons += [each for each in others if each[0] >= LEAST_LOG_ODDS]
        reasons = [(weight, f"{text} ({_odds(weight)})") for weight, text in sorted(reasons, reverse=True)]
    opening = (
        "The call rests"
        if placed.status == Status.LOCALIZED
        else "The placement is ambiguous. Its lead rests"
    )
    if not reasons:
        return "No peak speaks for the best placement rather than the runner-up."
    return f"{opening} {'only ' * (not own)}on {', and on '.join(text for _, text in reasons)}."


def _peaks(own: Sequence[WeighedPeak], match: Match) -> str:
    ions = [each.ion for each in own if each.ion]
    shared = sum(each.ion is not None and each.rival_ion not in (None, each.ion) for each in own)
    if len(own) == len(ions) == 1:
        height = match.spectrum.intensity[own[0].peak] / match.spectrum.intensity.max()
        name = ion_name(ions[0], len(match.peptide.residues))
        text = f"one peak, {name} at {max(height, 0.01):.0%} of the base peak"
        return text + ", a neutral loss" * is_loss(ions[0]) + ", with two readings" * shared
    text = count_of(len(own), "peak") + ", only neutral losses" * all(map(is_loss, ions))
    return text + f", {'all' if shared == len(own) else shared} with two readings" * (shared > 0)


def _odds(log_odds: float) -> str:
    if log_odds > math.log(_LONGEST_ODDS):
        return f"odds over {_LONGEST_ODDS:,} to 1"
    return f"odds {float(f'{math.exp(log_odds):.2g}'):g} to 1"
