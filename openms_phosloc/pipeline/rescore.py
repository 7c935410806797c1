"""The course of PhosLocRescore: learn, score, re-rank, write."""

import logging

import numpy as np

from openms_phosloc.core.chemistry import Activation
from openms_phosloc.core.status import Status
from openms_phosloc.files import read_text
from openms_phosloc.io.identifications.enzymes import Enzymes
from openms_phosloc.io.identifications.hits import Entry, Hit
from openms_phosloc.io.results.rescored import list_percolator_features, make_main_score, rerank
from openms_phosloc.io.results.tables import columns_of, hit_table
from openms_phosloc.io.results.writer import remove_values_of, set_values
from openms_phosloc.methods.inspect import scoring
from openms_phosloc.methods.inspect.scoring import FEATURES, FOLDS, RescoringModel
from openms_phosloc.pipeline.learning import count_peptides, drawn_matches, keys_of
from openms_phosloc.pipeline.outputs import write_outputs
from openms_phosloc.pipeline.summary import log_statuses
from openms_phosloc.run.paired_run import SAMPLE_SIZE, Run, open_run
from openms_phosloc.topp.parameters import Settings
from openms_phosloc.topp.progress import progress_bar

log = logging.getLogger(__name__)

TOOL = "PhosLocRescore"
RESCORED = "rescored"
UNSCORED = -1000.0
"""Below any score, so that such a hit ranks last and passes no threshold."""
MIN_PEPTIDES = 60
"""Of confident targets and of decoys, for a model of the run's own."""

_STATUS, _SCORE = f"{TOOL}_status", f"{TOOL}_score"
_FEATURE_KEYS = [f"{TOOL}_{name}" for name in FEATURES]


def rescore_files(settings: Settings) -> None:
    path = settings["in_model"]
    model = scoring.model_from_text(read_text(path), path) if path else None
    with open_run(settings) as run:
        identifications, enzymes = run.identifications, Enzymes(run.identifications)
        model = model or _learn(run, enzymes)
        log.info("Model: %s.", model.fitted_to)
        _score(run, model, enzymes)
        run.release_spectra()
    log_statuses(TOOL, identifications)
    changed = sum(rerank(entry, _SCORE) for entry in identifications.entries)
    log.info("%d identifications have a new first hit.", changed)
    columns = columns_of(TOOL, (_STATUS, _SCORE, *_FEATURE_KEYS))
    table = hit_table(identifications, columns) if settings["out_tsv"] else None
    for entry in identifications.entries:
        make_main_score(entry, TOOL)
    list_percolator_features(identifications, (_SCORE, *_FEATURE_KEYS))
    write_outputs(identifications, table, {"out_model": scoring.model_to_text(model)}, settings)


def _learn(run: Run, enzymes: Enzymes) -> RescoringModel:
    targets, right = drawn_matches(run, [h for h in run.identifications.hits if h.is_confident], SAMPLE_SIZE)
    decoys, wrong = drawn_matches(run, _best_decoys(run.identifications.entries), SAMPLE_SIZE)
    counts = count_peptides(targets), count_peptides(decoys)
    spans_folds = all(len(np.unique(keys_of(hits) % FOLDS)) == FOLDS for hits in (targets, decoys))
    if min(counts) >= MIN_PEPTIDES and spans_folds:
        ends = np.array([enzymes.enzymatic_ends(hit) for hit in targets + decoys])
        source = f"{len(right)} confident matches of a run against {len(wrong)} decoys"
        with progress_bar(FOLDS, "Fitting the model") as bar:
            return scoring.fit_model(
                right + wrong, ends, np.arange(len(ends)) < len(right), source, bar.update
            )
    log.warning(
        "'%s' has %d confident target peptides and %d decoy peptides, and learning takes %d of each. The "
        "built-in model is used.%s",
        *(run.identifications.name, *counts, MIN_PEPTIDES),
        "" if decoys else " If the search had decoys, PeptideIndexer marks them.",
    )
    if any(match.activation is not Activation.CID for match in right):
        log.warning("The built-in model is for ion-trap CID, and this run has other spectra.")
    return scoring.built_in_model()


def _best_decoys(entries: list[Entry]) -> list[Hit]:
    best = (next((hit for hit in entry.hits if _is_wrong(hit, entry)), None) for entry in entries)
    return [hit for hit in best if hit]


def _is_wrong(hit: Hit, entry: Entry) -> bool:
    """A decoy, but for an anagram of a confident first hit, which shares many of its ions."""
    first = entry.hits[0]
    return hit.is_decoy and not (first.is_confident and len(set(keys_of([first, hit]))) == 1)


def _score(run: Run, model: RescoringModel, enzymes: Enzymes) -> None:
    scored, rows = [], []
    for hit, found in run.score(model.match_features, run.identifications.hits, "Rescoring"):
        remove_values_of(TOOL, hit)
        if isinstance(found, Status):
            # PercolatorAdapter leaves out a hit that lacks a feature.
            set_values(hit, {_STATUS: str(found), _SCORE: UNSCORED, **dict.fromkeys(_FEATURE_KEYS, 0.0)})
        else:
            scored.append(hit)
            rows.append([*found.tolist(), float(enzymes.enzymatic_ends(hit))])
    scores = model.scores(np.array(rows).reshape(-1, len(FEATURES)), keys_of(scored))
    for hit, row, score in zip(scored, rows, np.maximum(scores, UNSCORED + 1).tolist(), strict=True):
        set_values(hit, {_STATUS: RESCORED, _SCORE: score, **dict(zip(_FEATURE_KEYS, row, strict=True))})
