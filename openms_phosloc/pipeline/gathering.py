"""A study's localized runs, gathered one by one into sites. Every tool that lists sites goes through this."""

import logging
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property

from openms_phosloc.core.chemistry import PHOSPHO, Modification
from openms_phosloc.core.scales import SCALES
from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.fasta import read_fasta
from openms_phosloc.io.identifications.confidence import mark_for_sites
from openms_phosloc.io.identifications.hits import Identifications
from openms_phosloc.io.results.localized_files import load_localized, localized_file
from openms_phosloc.io.results.records import USED, LocalizedFile
from openms_phosloc.io.results.tables import Table
from openms_phosloc.sites.collection import CollectedSites, SiteCollector
from openms_phosloc.sites.site import GRADES, USUAL_RATE
from openms_phosloc.sites.table import site_table
from openms_phosloc.topp.parameters import Settings
from openms_phosloc.topp.progress import progress_bar

log = logging.getLogger(__name__)


def distinct_paths(paths: Sequence[str], option: str) -> list[str]:
    distinct = list({os.path.realpath(path): path for path in paths}.values())
    if len(distinct) < len(paths):
        log.warning("-%s names a file more than once; each is counted once.", option)
    return distinct


class Study:
    """Gathers localized files one at a time, and sees to it that all are about the same modification.

    It reads the settings database, localizer, max_fdr, decoy_string, force and, for the table, window.
    """

    def __init__(self, settings: Settings) -> None:
        self.modification: Modification | None = None
        self.localizers: list[str] = []
        """All that have run on any of the files."""
        self._settings = settings
        database = read_fasta(settings["database"]) if settings["database"] else {}
        self.collector = SiteCollector(next(iter(SCALES)), database)

    def read_all(self, option: str) -> Iterator[LocalizedFile]:
        """Add the files of -`option`, and give each as soon as it has been added."""
        paths = distinct_paths(self._settings[option], option)
        with progress_bar(len(paths), "Gathering") as bar:
            for path in paths:
                yield self.add(self.load(path, option)[1])
                bar.update()

    def load(self, path: str, option: str) -> tuple[Identifications, LocalizedFile]:
        """Read a file without adding it. The first one with hits that is added settles the localizer."""
        settings = self._settings
        wanted = self.collector.localizer if self.collector.outcomes else settings["localizer"]
        identifications, used = load_localized(path, option, wanted, settings["decoy_string"])
        confidence = mark_for_sites(identifications, settings["max_fdr"])
        return identifications, localized_file(identifications, used, confidence)

    def add(self, file: LocalizedFile) -> LocalizedFile:
        """Numbers the file's runs and matches. The study keeps only a few values of each match."""
        if not self.collector.outcomes:
            self.collector.set_localizer(file.localizer)
        self.localizers = [name for name in SCALES if name in (*self.localizers, *file.localizers)]
        self._note(file.modification, file.name)
        checks = (check for run in file.runs for check in run.decoy_checks)
        if file.localizer == "PhosLoc" and any(check.disagrees for check in checks):
            message = "PhosLoc's decoy check disagreed on '%s', so the FLR of its sites is in doubt."
            log.warning(message, file.name)
        self.collector.add(file)
        used, reason = sum(match.outcome == USED for match in file.matches), file.runs[0].confidence
        log.info(
            "'%s': %d of %d matches are used (%s).", file.name, used, len(file.matches), reason or "no hits"
        )
        _warn_of_runs_without_sites(file)
        return file

    @cached_property
    def collected(self) -> CollectedSites:
        """The sites, which are inferred once. No file may be added afterwards."""
        collected = self.collector.conclude()
        _check_proteins(self.collector, collected, self._settings)
        return collected

    @cached_property
    def table(self) -> Table:
        """One row for each of `collected.sites`, in their order."""
        return site_table(
            self.collector, self.collected, self.modification or PHOSPHO, self._settings["window"]
        )

    def summarize(self) -> None:
        _summarize(self.collector, self.collected)

    def _note(self, found: Modification | None, path: str) -> None:
        if found and self.modification and found.name != self.modification.name:
            message = (
                f"In '{path}' {found.name} was localized, but {self.modification.name} in the files before "
                "it. Make one table for each modification."
            )
            raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)
        self.modification = self.modification or found


def _warn_of_runs_without_sites(file: LocalizedFile) -> None:
    """One without any confident hit has had its warning already."""
    for number, run in zip(file.run_numbers, file.runs, strict=True):
        outcomes = Counter(
            match.outcome for match in file.matches if match.run == number and match.is_confident
        )
        if outcomes and not outcomes[USED]:
            log.warning(
                "%s '%s' gives no site, since none of its confident hits was localized: %s.",
                f"The run '{run.spectra}' in" if run.spectra else "The run in",
                file.name,
                ", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common()),
            )


def _check_proteins(collector: SiteCollector, collected: CollectedSites, settings: Settings) -> None:
    database = settings["database"]
    total = len(collected.leading)
    absent = [each for each, place in collected.leading.items() if not collector.proteome.holds(each, place)]
    unplaced = sum(start is None for _, start in collected.leading.values())
    if database and absent:
        message = f"{len(absent)} of {total} modified peptides, such as {absent[0]}, are not in '{database}'."
        if len(absent) == total and not settings.get("force"):
            message += " Is it the database that was searched? Use -force to go on regardless."
            raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)
        log.warning("%s They keep the positions that the identifications give, if any.", message)
    elif unplaced:
        log.warning(
            "%d of %d modified peptides have no position in a protein, so their sites are listed by peptide. "
            "-database finds the positions.",
            *(unplaced, total),
        )


def _summarize(collector: SiteCollector, collected: CollectedSites) -> None:
    log.info("First hits, with the results of %s:", collector.localizer)
    for outcome, count in collector.outcomes.most_common():
        log.info("  %-20s %d", outcome, count)
    if fixed := collector.evidence.with_fixed_sites:
        log.warning(
            "Sites outside the localizer's -residues were not localized and get no row: %s.",
            ", ".join(f"{letter} in {count} matches" for letter, count in sorted(fixed.items())),
        )
    sites = collected.sites
    grades = Counter(site.grade for site in sites)
    log.info("%d sites: %d of class I, %d of II, %d of III.", len(sites), *map(grades.__getitem__, GRADES))
    if not sites:
        log.warning("No confident match has a site; the table is empty.")
        return
    scale = collector.evidence.scale
    if scale.has_probabilities:
        passing = sum(site.grade == "I" and (site.flr or 0.0) <= USUAL_RATE for site in sites)
        log.info("%d of class I pass a site-level FLR of 1%%, which is about placement alone.", passing)
    else:
        log.info(
            "The %s is no probability, so no FLR is given, and the Site q-value covers the identification "
            "only. Use it together with the class.",
            scale.name,
        )
    if rated := [site for site in sites if site.q_value is not None]:
        accepted = sum(site.is_accepted for site in rated)
        log.info("%d of class I have a Site q-value of at most %g.", accepted, USUAL_RATE)
    for warning in q_value_warnings(collector, collected):
        log.warning("%s", warning)


def q_value_warnings(collector: SiteCollector, collected: CollectedSites) -> Iterator[str]:
    if collected.has_rough_q_values:
        yield "There are so few sites that the Site q-value is only a rough estimate."
    if unrated := sum(site.q_value is None for site in collected.sites):
        first, *others = map(os.path.basename, collector.without_error_rates)
        files = f"'{first}' and {len(others)} more have" if others else f"'{first}' has"
        yield (
            f"The Site q-value is empty for {unrated} of {len(collected.sites)} sites: {files} neither "
            "decoys nor error probabilities, so false identifications cannot be counted. Keep the decoys "
            "when you filter by FDR, or give the unfiltered search results."
        )
