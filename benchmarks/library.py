"""The measured fragment intensities of real phosphopeptides, without those of any scored peptide.

The library holds no ion of fewer than three residues and none below 5% of its strongest. Its sites are a
search engine's, so an entry says which of its cuts do not hang on a doubtful site.
"""

import csv
import gzip
import re
from functools import cache
from typing import NamedTuple

import numpy as np
import pyopenms as oms

from benchmarks.datasets import DATA, is_held_out
from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.core.ions import MAX_FRAGMENT_CHARGE
from openms_phosloc.core.peptide import Peptide
from openms_phosloc.io.identifications.sequences import Sequences

FORMS = ("Noloss", "1,H3PO4", "1,H2O", "1,NH3")
SHORTEST_ION = 3
MZ_RANGE = (300.0, 1800.0)
_PROOF = 2
"""Intact ions that it takes to show on which side of a cut a phosphate is."""


class Entry(NamedTuple):
    peptide: Peptide
    """With the library's sites as its only candidates."""
    rivals: tuple
    charge: int
    intensity: np.ndarray
    """[cut - 1, b or y, charge - 1, form] in percent, or 0."""

    def _intact_ions_before(self):
        """[n]: how many intact ions the first n cuts have."""
        return np.r_[0, np.cumsum((self.intensity[..., 0] > 0).any(axis=2).sum(axis=1))]

    def has_sure_sites(self):
        """Whether every rival is far from every site, with enough intact ions between the two."""
        ions = self._intact_ions_before()
        return all(
            abs(site - rival) >= 4 and abs(ions[site] - ions[rival]) >= _PROOF
            for site in self.peptide.sites
            for rival in self.rivals
        )


@cache
def load_library():
    sequences, entries = Sequences(PHOSPHO), []
    with gzip.open(DATA / "fragments" / "rpe1_hcd.tsv.gz", "rt") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            native = oms.AASequence.fromString(row["sequence"])
            peptide = sequences.read(native.toString(), native).peptide
            if not is_held_out(peptide.residues):
                rivals = tuple(at for at in peptide.candidates if at not in peptide.sites)
                intensity = _intensities(row, len(peptide.residues))
                entries.append(
                    Entry(peptide._replace(candidates=peptide.sites), rivals, int(row["charge"]), intensity)
                )
    return entries


def _intensities(row, length):
    table = np.zeros((length - 1, 2, MAX_FRAGMENT_CHARGE, len(FORMS)), np.float32)
    for ion, height in zip(row["ions"].split(), row["intensities"].split(), strict=True):
        series, size, charge, form = re.fullmatch(r"([by])(\d+)\+(\d+)-(.+)", ion).groups()
        cut = int(size) if series == "b" else length - int(size)
        if int(charge) <= MAX_FRAGMENT_CHARGE and 0 < cut < length:
            table[cut - 1, "by".index(series), int(charge) - 1, FORMS.index(form)] = float(height)
    return table
