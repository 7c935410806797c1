"""The course of every localizer: fit, score, annotate, write."""

import logging
from collections.abc import Iterator, Sequence
from typing import TypeVar

from openms_phosloc.core.localization import Localization, Localizer, Outcome
from openms_phosloc.core.status import Status
from openms_phosloc.io.identifications.hits import Hit, Identifications
from openms_phosloc.io.identifications.search_results import ORIGINAL_SEQUENCE
from openms_phosloc.io.results.tables import columns_of, hit_lines
from openms_phosloc.io.results.writer import (
    Annotator,
    groups_of,
    replace_main_scores,
    set_search_values,
    set_values_of_all,
)
from openms_phosloc.pipeline.summary import log_statuses
from openms_phosloc.run.paired_run import Run
from openms_phosloc.run.timing import stage
from openms_phosloc.topp.parameters import Settings
from openms_phosloc.topp.progress import progress_bar

log = logging.getLogger(__name__)

Method = TypeVar("Method", bound=Localizer)


def localize_run(run: Run, method: Method, settings: Settings) -> Method:
    """Annotate the run's hits, and return the method as it was fitted to them."""
    identifications = run.identifications
    with stage("fit"):
        method = method.fitted(run.sample, run.modification, progress_bar)
    with stage("read spectra, score, annotate"):
        scored, outcomes = _score_and_annotate(run, method)
    run.release_spectra()
    if settings["main_score"] == "localization":
        replace_main_scores(identifications.entries, method)
    set_values_of_all((scored[index], values) for index, values in method.conclude(outcomes))
    set_search_values(identifications, method.name, method.search_values(run.modification))
    run.save_tolerances(method.name)
    _summarize(identifications, method)
    return method


def _score_and_annotate(run: Run, method: Localizer) -> tuple[list[Hit], list[Outcome]]:
    """The hits that got a score, and how each fared. Hits are annotated while the workers go on."""
    annotate = Annotator(run.identifications, method.name).annotate
    statuses = [(hit, _settled_without_spectrum(hit)) for hit in run.identifications.hits]
    annotate([(hit, Localization(status)) for hit, status in statuses if status])
    wanted = [hit for hit, status in statuses if not status]
    scored, outcomes = [], []
    for batch in groups_of(run.score(method.localize, wanted, "Localizing")):
        results = [
            (hit, found if isinstance(found, Localization) else Localization(found)) for hit, found in batch
        ]
        for (hit, result), placed in zip(results, annotate(results), strict=True):
            if result.score is not None:
                scored.append(hit)
                identity = placed, run.spectrum_key(hit), hit.rank == 0, hit.is_confident
                outcomes.append(Outcome(result.status, result.score, *identity, result.finding))
    return scored, outcomes


def _settled_without_spectrum(hit: Hit) -> Status | None:
    sequence = hit.sequence
    peptide = sequence.peptide
    # Whether a dehydrated residue is a site depends on the spectrum's MS level.
    if peptide.dehydrated or not peptide.masses:
        return None
    if not peptide.sites:
        return Status.OTHER_RESIDUE if sequence.fixed_sites else Status.NOT_MODIFIED
    return Status.TOO_FEW_SITES if len(peptide.sites) > len(peptide.candidates) else None


def _summarize(identifications: Identifications, method: Localizer) -> None:
    modification = identifications.sequences.modification
    counts = log_statuses(method.name, identifications)
    if counts[Status.NOT_MODIFIED] == counts.total():
        log.warning(
            "No hit in '%s' carries %s; there is nothing to localize.",
            identifications.name,
            modification.name,
        )
    fixed = [hit.sequence for hit in identifications.hits if hit.sequence.fixed_sites]
    if fixed:
        letters = sorted({each.peptide.residues[position] for each in fixed for position in each.fixed_sites})
        log.warning(
            "%d hits carry %s on %s, outside -residues %s. It stays there; add the residue to let it move.",
            *(len(fixed), modification.name, "/".join(letters), modification.residues),
        )


def result_lines(identifications: Identifications, method: Localizer) -> Iterator[Sequence[object]]:
    """The header and the rows of the table of results."""
    shared = (f"{method.name}_{name}" for name in ("status", "sequence", "score", "sites", "site_scores"))
    return hit_lines(
        identifications, columns_of(method.name, (ORIGINAL_SEQUENCE, *shared, *method.extra_values))
    )
