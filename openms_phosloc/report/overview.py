"""The figures at the top of the report. They count confident matches, each spectrum once."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations
from statistics import median
from typing import Any, NamedTuple

from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.scales import SCALES, Scale
from openms_phosloc.core.status import Status
from openms_phosloc.io.results.decoy_checks import DecoyCheck
from openms_phosloc.io.results.records import DECOY, REPEATED, UNCONFIDENT, USED, LocalizedFile, Placed
from openms_phosloc.report import charts
from openms_phosloc.report.rows import moved_from
from openms_phosloc.report.runs import RunQuality, Verdict, verdict_of
from openms_phosloc.sites.site import GRADES, Site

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


class ErrorHistogram(NamedTuple):
    chart: str
    median: str
    ions: int


class Overview:
    """Sums the matches up file by file."""

    def __init__(self) -> None:
        self.runs: list[RunQuality] = []
        self._statuses: Counter[str] = Counter()
        self._moved = 0
        self._scores, self._are_localized = array("d"), array("b")
        self._pairs = defaultdict[tuple[str, str], Counter[tuple[bool, bool]]](Counter)
        """By two methods: the matches, by whether both localize them and whether they agree."""

    def add(self, file: LocalizedFile, runs: Sequence[RunQuality]) -> None:
        self.runs += runs
        for match in file.matches:
            if match.outcome != USED or not (placed := match.placed):
                self._statuses[match.outcome] += 1
                continue
            self._statuses[match.status] += 1
            self._moved += bool(moved_from(match.searched_text, match.text))
            if placed.status != Status.UNAMBIGUOUS:
                self._scores.append(placed.score)
                self._are_localized.append(placed.status == Status.LOCALIZED)
            if match.other_placements:
                self._compare({file.localizer: placed, **match.other_placements})

    def _compare(self, placements: Mapping[str, Placed]) -> None:
        names = [
            name for name in SCALES if name in placements and placements[name].status != Status.UNAMBIGUOUS
        ]
        for pair in combinations(names, 2):
            first, second = map(placements.__getitem__, pair)
            both_localized = first.status == second.status == Status.LOCALIZED
            self._pairs[pair][both_localized, first.sites == second.sites] += 1

    def figures(self, sites: Sequence[Site], scale: Scale, modification: Modification) -> dict[str, Any]:
        """As page/report.html.j2 reads them."""
        residues = modification.residues
        modified_name = "Phosphopeptides" if modification.is_phosphate else "Modified peptides"
        grades = Counter(site.grade for site in sites)
        letters = Counter(site.letter for site in sites if site.grade == "I")
        passes = list(map(bool, self._are_localized))
        return {
            "matches": sum(run.matches for run in self.runs),
            "contested": len(passes),
            "localized": sum(passes),
            "moved": self._moved,
            "sites": len(sites),
            "accepted_sites": sum(site.is_accepted for site in sites),
            "rated_sites": sum(site.q_value is not None for site in sites),
            "statuses": self._status_bars(),
            "grades": [
                Bar(f"class {grade}", grades[grade], "doubt" if grade != "I" else "best") for grade in GRADES
            ],
            "residues": [Bar(letter, letters[letter], "best") for letter in residues],
            "score_chart": passes and charts.score_chart(self._scores, passes, scale),
            "site_chart": _site_chart(sites, scale),
            "runs": self.runs,
            "modified_name": modified_name,
            "run_charts": charts.run_charts(self.runs, residues, modified_name) if len(self.runs) > 1 else [],
            "checks": _checks_shown_in_full(self.runs),
            "verdicts": _verdict_bars(self.runs),
            "mass_errors": _mass_errors(self.runs),
            "agreements": self._agreements(),
        }

    def _status_bars(self) -> list[Bar]:
        counts, left_out = self._statuses, [UNCONFIDENT, DECOY, REPEATED]
        order = [*_STATUS_COLOURS, *sorted(counts.keys() - {*_STATUS_COLOURS, *left_out}), *left_out]
        return [
            Bar(name.replace("_", " "), counts[name], _STATUS_COLOURS.get(name, "unexplained"))
            for name in order
            if counts[name] or name in _STATUS_COLOURS
        ]

    def _agreements(self) -> list[Agreement]:
        return [
            Agreement(
                pair, n.total(), n[True, True] + n[False, True], n[True, True] + n[True, False], n[True, True]
            )
            for pair, n in self._pairs.items()
        ]


def _site_chart(sites: Sequence[Site], scale: Scale) -> str:
    if not scale.has_probabilities:
        scores = [site.best_score for site in sites if site.has_rivals]
        return charts.threshold_chart(scores, scale) if scores else ""
    if rated := [site for site in sites if site.q_value is not None]:
        label, rates = "Site q-value", [site.q_value or 0.0 for site in rated]
    else:
        label, rates = "Site-level false localization rate", [site.flr or 0.0 for site in sites]
    return charts.rate_chart(label, rates, sum(site.is_accepted for site in rated or sites)) if rates else ""


def _checks_shown_in_full(runs: Sequence[RunQuality]) -> list[tuple[DecoyCheck, tuple[str, ...]]]:
    """With the runs that share each. Of several runs, one's own check stands in its row instead."""
    shown = (run for run in runs if run.check_shared_by or len(runs) == 1)
    return list(dict.fromkeys((run.check, run.check_shared_by) for run in shown if run.check))


def _verdict_bars(runs: Sequence[RunQuality]) -> list[Bar]:
    counts = Counter(verdict_of(run.check) for run in runs if run.check and not run.check_shared_by)
    if len(runs) == 1 or not counts:
        return []
    colours = {Verdict.LOW: "best", Verdict.UNSURE: "unexplained"}
    bars = [Bar(verdict, counts[verdict], colours.get(verdict, "rival")) for verdict in reversed(Verdict)]
    return [*bars, Bar("no check of its own", len(runs) - counts.total(), "unexplained")]


def median_error(errors: Sequence[float], unit: str) -> str:
    return f"{median(errors):z.{1 if unit == 'ppm' else 3}f} {unit}".replace("-", "\N{MINUS SIGN}")


def _mass_errors(runs: Sequence[RunQuality]) -> list[ErrorHistogram]:
    """One entry per unit of tolerance."""
    found = []
    for unit in sorted({unit for run in runs for unit in run.mass_errors}):
        errors = [error for run in runs for error in run.mass_errors.get(unit, ())]
        limit = max(each.value for run in runs for each in run.tolerances if each.unit == unit)
        found.append(
            ErrorHistogram(charts.error_chart(errors, limit, unit), median_error(errors, unit), len(errors))
        )
    return found
