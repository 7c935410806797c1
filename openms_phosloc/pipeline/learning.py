"""The matches that validation and rescoring learn from."""

from collections.abc import Sequence

import numpy as np

from openms_phosloc.core.match import Match
from openms_phosloc.io.identifications.hits import Hit
from openms_phosloc.methods.folds import peptide_keys
from openms_phosloc.run.paired_run import Run


def keys_of(hits: Sequence[Hit]) -> np.ndarray:
    return peptide_keys(hit.sequence.peptide.residues for hit in hits)


def count_peptides(hits: Sequence[Hit]) -> int:
    return len(np.unique(keys_of(hits)))


def drawn_matches(run: Run, hits: Sequence[Hit], size: int) -> tuple[list[Hit], list[Match]]:
    """Of a seeded sample of up to `size` hits, those with a match that fits in memory, and these."""
    drawn = [hits[index] for index in np.sort(np.random.default_rng(0).permutation(len(hits))[:size])]
    pairs = [
        (hit, m) for hit, m in zip(drawn, run.first_matches(drawn), strict=False) if isinstance(m, Match)
    ]
    return [hit for hit, _ in pairs], [match for _, match in pairs]
