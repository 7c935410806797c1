"""The figures at the top of the report. They count confident matches, each spectrum once."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import combinations
from statistics import median
from typing import Any, NamedTuple

from openms_phosloc.core.scales import Scale
from openms_phosloc.core.status import Status
from openms_phosloc.report import charts
from openms_phosloc.report.fragments import explain
from openms_phosloc.report.rows import Row
from openms_phosloc.report.runner_up import pinned
from openms_phosloc.run.paired_run import Run
from openms_phosloc.sites.inference import GRADES, Site
from openms_phosloc.sites.observations import DECOY, REPEATED, UNCONFIDENT, USED

_STATUS_COLOURS: dict[str, str] = {
    Status.LOCALIZED: "best",
    Status.UNAMBIGUOUS: "light",
    Status.AMBIGUOUS: "doubt",
}


class Bar(NamedTuple):
    label: str
    value: int
    colour: str


class Agreement(NamedTuple):
    """Of two methods, over the matches with rival sites that both scored."""

    methods: tuple[str, str]
    scored: int
    same: int
    localized: int
    """By both."""
    same_localized: int


class DecoyCheck(NamedTuple):
    agrees: bool
    residues: str
    matches: int
    rates: dict[str, tuple[float, float]]
    """By probabilities and by decoys, for all and for the accepted matches."""


class MassErrors(NamedTuple):
    chart: str
    median: str
    ions: int


def overview(run: Run, rows: Sequence[Row], sites: Sequence[Site], scale: Scale) -> dict[str, Any]:
    used = [(row, placed) for row in rows if row.seen.outcome == USED and (placed := row.seen.placed)]
    contested = [placed for _, placed in used if placed.status != Status.UNAMBIGUOUS]
    passes = [placed.status == Status.LOCALIZED for placed in contested]
    grades = Counter(site.grade for site in sites)
    residues = Counter(
        site.assignments[0].form.letters[site.assignments[0].site] for site in sites if site.grade == "I"
    )
    return {
        "matches": len(used),
        "contested": len(contested),
        "localized": sum(passes),
        "moved": sum(row.is_moved for row, _ in used),
        "sites": len(sites),
        "accepted_sites": sum(site.is_accepted for site in sites),
        "statuses": _statuses(rows),
        "grades": [
            Bar(f"class {grade}", grades[grade], "doubt" if grade != "I" else "best") for grade in GRADES
        ],
        "residues": [Bar(letter, residues[letter], "best") for letter in run.modification.residues],
        "score_chart": contested and charts.score_chart([each.score for each in contested], passes, scale),
        "site_chart": _site_chart(sites, scale),
        "decoy_checks": _decoy_checks(run),
        "mass_errors": _mass_errors(run),
        "agreements": _agreements([row for row, _ in used]),
    }


def _statuses(rows: Sequence[Row]) -> list[Bar]:
    counts = Counter(row.status if row.seen.outcome == USED else row.seen.outcome for row in rows)
    left_out = [UNCONFIDENT, DECOY, REPEATED]
    order = [*_STATUS_COLOURS, *sorted(counts.keys() - {*_STATUS_COLOURS, *left_out}), *left_out]
    return [
        Bar(name.replace("_", " "), counts[name], _STATUS_COLOURS.get(name, "unexplained"))
        for name in order
        if counts[name] or name in _STATUS_COLOURS
    ]


def _site_chart(sites: Sequence[Site], scale: Scale) -> str:
    if scale.has_probabilities:
        rates = [site.flr or 0.0 for site in sites]
        return charts.flr_chart(rates, sum(site.is_accepted for site in sites)) if rates else ""
    scores = [site.assignments[0].best_match.score for site in sites if site.has_rivals]
    return charts.threshold_chart(scores, scale) if scores else ""


def _decoy_checks(run: Run) -> list[DecoyCheck]:
    """More than one if runs were localized apart and merged afterwards."""
    checks = []
    for search in run.identifications.runs:
        value = search.getSearchParameters().getMetaValue
        try:
            rates = {
                part: (float(value(f"PhosLoc_model_flr_{part}")), float(value(f"PhosLoc_decoy_flr_{part}")))
                for part in ("accepted", "all")
            }
            matches = int(value("PhosLoc_decoy_matches"))
        except (TypeError, ValueError):
            continue
        check = DecoyCheck(
            value("PhosLoc_decoy_check") == "agrees", value("PhosLoc_decoy_residues"), matches, rates
        )
        if check not in checks:
            checks.append(check)
    return checks


def _mass_errors(run: Run) -> list[MassErrors]:
    """One entry per unit of tolerance, from the run's sample."""
    errors, limits = defaultdict[str, list[float]](list), defaultdict[str, float](float)
    explanations = explain([pinned(match) for match in run.sample], run.modification)
    for match, explanation in zip(run.sample, explanations, strict=True):
        limit, unit = match.tolerance
        errors[unit] += [ion.error for ion in explanation.ions if ion.series is not None and not ion.is_loss]
        limits[unit] = max(limits[unit], limit)
    return [
        MassErrors(
            charts.error_chart(values, limits[unit], unit),
            f"{median(values):z.{1 if unit == 'ppm' else 3}f} {unit}".replace("-", "\N{MINUS SIGN}"),
            len(values),
        )
        for unit, values in sorted(errors.items())
        if values
    ]


def _agreements(rows: Sequence[Row]) -> list[Agreement]:
    counts = defaultdict[tuple[str, str], Counter[tuple[bool, bool]]](Counter)
    for row in rows:
        contested = [(name, call) for name, call in row.calls.items() if call.status != Status.UNAMBIGUOUS]
        for (one, first), (other, second) in combinations(contested, 2):
            both_localized = first.status == second.status == Status.LOCALIZED
            counts[one, other][both_localized, first.sites == second.sites] += 1
    return [
        Agreement(
            pair, n.total(), n[True, True] + n[False, True], n[True, True] + n[True, False], n[True, True]
        )
        for pair, n in counts.items()
    ]
