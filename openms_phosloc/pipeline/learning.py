"""What validation and rescoring share: matches to learn from, and writing the results with the model."""

from collections.abc import Sequence

import numpy as np

from openms_phosloc.core.match import Match
from openms_phosloc.files import StagedOutputs
from openms_phosloc.io.identifications.files import store_identifications
from openms_phosloc.io.identifications.hits import Hit, Identifications
from openms_phosloc.io.results.tables import Table
from openms_phosloc.methods.folds import peptide_keys
from openms_phosloc.run.paired_run import Run
from openms_phosloc.topp.parameters import Settings


def keys_of(hits: Sequence[Hit]) -> np.ndarray:
    return peptide_keys(hit.sequence.peptide.residues for hit in hits)


def count_peptides(hits: Sequence[Hit]) -> int:
    return len(np.unique(keys_of(hits)))


def drawn_matches(run: Run, hits: Sequence[Hit], size: int) -> tuple[list[Hit], list[Match]]:
    """Of a seeded sample of up to `size` hits, those that have a match, and their matches."""
    drawn = [hits[index] for index in np.sort(np.random.default_rng(0).permutation(len(hits))[:size])]
    pairs = [(hit, m) for hit, m in zip(drawn, run.matches(drawn), strict=True) if isinstance(m, Match)]
    return [hit for hit, _ in pairs], [match for _, match in pairs]


def write_results(
    identifications: Identifications, table: Table | None, model_text: str, settings: Settings
) -> None:
    """Write every output that was asked for, or none. This uses the identifications up."""
    with StagedOutputs() as outputs:
        if table is not None:
            outputs.write_text(settings["out_tsv"], table.to_tsv())
        if settings["out_model"]:
            outputs.write_text(settings["out_model"], model_text)
        store_identifications(outputs, settings["out"], identifications.assemble())
