"""Cross-validation by peptide.

A model is kept as one part per fold, each fitted to the other folds' peptides. The fold follows from the
sequence alone, so even a saved or built-in model never scores a peptide with a part that has seen it.
"""

import zlib
from collections.abc import Iterable, Sequence

import numpy as np

from openms_phosloc.core.arrays import Ints
from openms_phosloc.core.peptide import Peptide, as_leucine


def peptide_keys(sequences: Iterable[str]) -> Ints:
    """One number per unmodified sequence, shared with its reversed and shuffled decoys and its I/L twins."""
    return np.array([zlib.crc32(bytes(sorted(as_leucine(each).encode()))) for each in sequences], int)


def rearranged(peptide: Peptide, order: Sequence[int]) -> Peptide:
    """A decoy in the same fold: the residues in this order, each with its modifications."""

    def moved(positions: Sequence[int]) -> tuple[int, ...]:
        return tuple(new for new, old in enumerate(order) if old in positions)

    return Peptide(
        "".join(peptide.residues[old] for old in order),
        tuple(peptide.masses[old] for old in order),
        moved(peptide.candidates),
        moved(peptide.sites),
    )
