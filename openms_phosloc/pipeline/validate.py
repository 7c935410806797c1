"""The course of PhosLocValidate: measure, learn, judge, write."""

import logging
from collections import Counter
from collections.abc import Sequence
from enum import StrEnum
from functools import partial

import numpy as np

from openms_phosloc.core.chemistry import PHOSPHO, Activation
from openms_phosloc.core.status import Status
from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.files import read_text
from openms_phosloc.io.identifications.hits import Hit, Identifications
from openms_phosloc.io.results.tables import columns_of, hit_table
from openms_phosloc.io.results.writer import remove_values_of, set_values
from openms_phosloc.methods.debunker import learning
from openms_phosloc.methods.debunker.features import FEATURE_VERSION, FEATURES, Measured, measure
from openms_phosloc.methods.debunker.ladders import MAX_PHOSPHATES, TyrosineFit
from openms_phosloc.methods.debunker.model import (
    ValidationModel,
    built_in_model,
    model_from_text,
    model_to_text,
)
from openms_phosloc.pipeline.learning import count_peptides, drawn_matches, keys_of
from openms_phosloc.pipeline.outputs import write_outputs
from openms_phosloc.pipeline.summary import log_statuses
from openms_phosloc.run.paired_run import SAMPLE_SIZE, Run, open_run
from openms_phosloc.run.phosphate_counts import AnyPhosphateCountRun, recounted
from openms_phosloc.topp.parameters import Settings
from openms_phosloc.topp.progress import progress_bar

log = logging.getLogger(__name__)

TOOL = "PhosLocValidate"
_KEYS = _STATUS, _PROBABILITY, _P_VALUE, _FEATURES = [
    f"{TOOL}_{name}" for name in ("status", "probability", "p_value", "features")
]

MIN_PEPTIDES = 100
"""Of each class, for a classifier of the run's own."""
MIN_NULL_PEPTIDES = 250
_MAX_POSITIVES = 500
# Above this error the run's claims are not to be learned from: too many of them are false.
_MAX_ERROR = 0.1
_WIDEST_TOLERANCE_MZ = 0.6


class ValidationStatus(StrEnum):
    """The statuses that this tool adds to those of `Status`."""

    ACCEPTED = "accepted"
    REJECTED = "rejected"
    OUT_OF_SCOPE = "out_of_scope"


def validate_files(settings: Settings) -> None:
    path = settings["in_model"]
    model = model_from_text(read_text(path), path) if path else None
    with open_run(settings, kind=AnyPhosphateCountRun) as run:
        identifications = run.identifications
        results = _measure(run, model.version if model else FEATURE_VERSION)
        model = model or _learn(run, results, settings["kernel"])
        _warn_of_tolerance(run, model)
        run.release_spectra()
    if settings["max_p_value"] < model.null.smallest_p_value:
        message = (
            f"-max_p_value {settings['max_p_value']:g} would reject matches however good they are: these "
            f"null distributions give p-values down to {model.null.smallest_p_value:.2g} only."
        )
        raise PhosLocError(ExitCode.BAD_PARAMETER, message)
    _describe(model, settings["kernel"])
    _annotate(identifications.hits, results, model, settings)
    _summarize(identifications, results)
    table = hit_table(identifications, columns_of(TOOL, _KEYS)) if settings["out_tsv"] else None
    if settings["remove_rejected"]:
        _remove_rejected(identifications)
    write_outputs(identifications, table, {"out_model": model_to_text(model)}, settings)


def _measure(run: Run, version: int) -> list[Measured | Status]:
    hits, scorer = run.identifications.hits, partial(measure, version=version)
    results = [result for _, result in run.score(scorer, hits, "Validating")]
    for retried in recounted(hits, results):
        scored = run.score(scorer, list(retried.values()), "Trying other numbers of phosphates")
        for index, (_, result) in zip(retried, scored, strict=True):
            results[index] = result
    return results


def _claims_labile_site(hit: Hit) -> bool:
    peptide = hit.sequence.peptide
    return any(peptide.residues[site] in PHOSPHO.labile for site in peptide.sites)


def _claims_nothing(hit: Hit) -> bool:
    return not hit.sequence.peptide.sites and not hit.sequence.fixed_sites


def _learn(run: Run, results: Sequence[Measured | Status], kernel: str) -> ValidationModel:
    """The built-in model, with each part replaced that the run has enough confident matches for."""
    usable = [
        hit
        for hit, result in zip(run.identifications.hits, results, strict=True)
        if hit.is_confident
        and isinstance(result, Measured)
        and result.features is not None
        and result.tyrosine_fit is not TyrosineFit.BETTER
        and result.phosphates == len(hit.sequence.peptide.sites)
    ]
    positives, phosphorylated = drawn_matches(run, list(filter(_claims_labile_site, usable)), _MAX_POSITIVES)
    negatives, unmodified = drawn_matches(run, list(filter(_claims_nothing, usable)), SAMPLE_SIZE)
    counts = count_peptides(positives), count_peptides(negatives)
    log.info(
        "The run offers %d pS/pT peptides and %d without a phosphate to learn from. A classifier takes %d "
        "of each, and null distributions take %d of the latter.",
        *(*counts, MIN_PEPTIDES, MIN_NULL_PEPTIDES),
    )
    classifier, null, _ = built_in_model()
    if min(counts) < MIN_PEPTIDES and counts[1] < MIN_NULL_PEPTIDES:
        return ValidationModel(classifier, null)
    examples = learning.unmodified_examples(unmodified)
    source = f"{len(unmodified)} unphosphorylated matches of a run"
    if counts[1] >= MIN_NULL_PEPTIDES:
        null = learning.fit_null(examples, source)
    if min(counts) >= MIN_PEPTIDES:
        source = f"{len(phosphorylated)} pS/pT and {source}"
        with progress_bar(learning.FITTING_STEPS, "Fitting the classifier") as bar:
            real, chance = (
                learning.phosphorylated_examples(phosphorylated),
                learning.chance_examples(phosphorylated),
            )
            own = learning.fit_classifier(real, examples, source, chance, bar.update)
        if own.errors[kernel] <= _MAX_ERROR:
            return ValidationModel(own, null)
        log.warning(
            "The confident pS/pT matches of this run look too much like its unphosphorylated ones (%.0f%% "
            "cross-validated error), so the built-in classifier is used. Many of the claims may be false.",
            100 * own.errors[kernel],
        )
    return ValidationModel(classifier, null)


def _warn_of_tolerance(run: Run, model: ValidationModel) -> None:
    widths = (match.tolerance.at(1000.0) for match in run.sample if match.activation is Activation.CID)
    if model.null is built_in_model().null and max(widths, default=0.0) > _WIDEST_TOLERANCE_MZ:
        log.warning(
            "The built-in model is for fragment tolerances up to %g Da. A wider one finds losses by chance, "
            "and makes the p-values too small.",
            _WIDEST_TOLERANCE_MZ,
        )


def _describe(model: ValidationModel, kernel: str) -> None:
    classifier = model.classifier
    errors = ", ".join(f"{name} {100 * error:.1f}%" for name, error in classifier.errors.items())
    log.info("Null distributions: %s.", model.null.fitted_to)
    log.info("Classifier (%s): %s. Cross-validated error: %s.", kernel, classifier.fitted_to, errors)
    log.info("Fisher criterion scores of its features:")
    for name, score in zip(FEATURES, classifier.fisher_scores, strict=True):
        log.info("  %-22s %.3f", name, score)


def _annotate(
    hits: Sequence[Hit], results: Sequence[Measured | Status], model: ValidationModel, settings: Settings
) -> None:
    scored = []
    for hit, result in zip(hits, results, strict=True):
        remove_values_of(TOOL, hit)
        if isinstance(result, Status):
            set_values(hit, {_STATUS: str(result)})
        elif result.features is None:
            set_values(hit, {_STATUS: str(ValidationStatus.OUT_OF_SCOPE)})
        else:
            scored.append((hit, result.features, result))
    features = np.array([row for _, row, _ in scored]).reshape(-1, len(FEATURES))
    keys = keys_of([hit for hit, _, _ in scored])
    probabilities = model.classifier.probabilities(features, keys, settings["kernel"]).tolist()
    p_values = model.null.p_values(features, keys).tolist()
    for (hit, row, result), probability, p_value in zip(scored, probabilities, p_values, strict=True):
        passes = probability > settings["min_probability"] and p_value <= settings["max_p_value"]
        status = str(_verdict(hit, result, passes))
        set_values(
            hit,
            {_STATUS: status, _PROBABILITY: probability, _P_VALUE: p_value, _FEATURES: row.round(6).tolist()},
        )


def _verdict(hit: Hit, measured: Measured, passes: bool) -> ValidationStatus | Status:
    claimed, in_precursor = len(hit.sequence.peptide.sites), measured.phosphates
    if claimed != in_precursor:
        return Status.PRECURSOR_MISMATCH if in_precursor else ValidationStatus.REJECTED
    if _claims_nothing(hit):
        return Status.NOT_MODIFIED
    # Phosphotyrosine gives no losses to find, so the method says nothing of it. The input's placement is
    # the very thing in doubt, so the fragments are asked too.
    if _claims_labile_site(hit) and measured.tyrosine_fit is TyrosineFit.BETTER:
        return ValidationStatus.OUT_OF_SCOPE
    if passes and claimed:
        return ValidationStatus.ACCEPTED
    may_be_tyrosine = not _claims_labile_site(hit) or measured.tyrosine_fit is TyrosineFit.AS_GOOD
    is_covered = not may_be_tyrosine and claimed <= MAX_PHOSPHATES
    return ValidationStatus.REJECTED if is_covered else ValidationStatus.OUT_OF_SCOPE


def _summarize(identifications: Identifications, results: Sequence[Measured | Status]) -> None:
    log_statuses(TOOL, identifications)
    confident = Counter(hit.value(_STATUS) for hit in identifications.hits if hit.is_confident)
    if confident[ValidationStatus.REJECTED] > max(confident[ValidationStatus.ACCEPTED] / 3, 2):
        log.warning(
            "%d confident hits were rejected and %d accepted. Either many claims are false, or these are "
            "beam-type spectra labelled CID, whose losses are too weak for this method.",
            *(confident[ValidationStatus.REJECTED], confident[ValidationStatus.ACCEPTED]),
        )
    if not results:
        log.warning("'%s' has no hits; there is nothing to validate.", identifications.name)
    if uncovered := sum(isinstance(result, Measured) and result.features is None for result in results):
        log.warning(
            "%d hits were not judged: DeBunker is defined for MS2 spectra of ion-trap CID.", uncovered
        )


def _remove_rejected(identifications: Identifications) -> None:
    before = len(identifications.hits)
    for entry in identifications.entries:
        entry.hits = [hit for hit in entry.hits if hit.value(_STATUS) != ValidationStatus.REJECTED]
    identifications.hits = [hit for entry in identifications.entries for hit in entry.hits]
    log.info("Removed %d rejected hits.", before - len(identifications.hits))
    if promoted := sum(entry.hits[0].rank > 0 for entry in identifications.entries if entry.hits):
        log.warning(
            "In %d identifications a runner-up is now the first hit; estimate the FDR anew.", promoted
        )
