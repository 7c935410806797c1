"""MaxQuant's msms.txt. Its sequences lack the fixed modifications and labels, and its m/z may too."""

import re
from functools import lru_cache, partial

from openms_phosloc.io.identifications.modifications import N_TERMINUS, Shift
from openms_phosloc.io.identifications.resolver import StatedPeptide
from openms_phosloc.io.identifications.tables.peptides import parse_peptide, shift_in
from openms_phosloc.io.identifications.tables.rows import (
    ERROR_PROBABILITY,
    Cells,
    RowReader,
    TableRow,
    evidences_of,
    scan_reference,
)

_USUAL_NAMES = ("Phospho", "Oxidation", "Acetyl", "Deamidation")
"""For a table whose column Modifications is gone."""
_UNIMOD_NAMES = {
    "Deamidation": "Deamidated",
    "GlyGly": "GG",
    "Hydroxyproline": "Oxidation",
    "Sulfation": "Sulfo",
    "Lys4": "Label:2H(4)",
    "Lys6": "Label:13C(6)",
    "Lys8": "Label:13C(6)15N(2)",
    "Arg6": "Label:13C(6)",
    "Arg10": "Label:13C(6)15N(4)",
    "Pro6": "Label:13C(5)15N(1)",
}
_SITES = re.compile(r" ?\(([^()]*)\)$")


class MaxQuantRows(RowReader):
    engine = "MaxQuant"
    run_columns = ("Raw file",)
    omits_fixed_modifications = True
    is_filtered = True

    def row(self, cells: Cells) -> TableRow:
        scores = {
            # MaxQuant's estimate may pass 1.
            ERROR_PROBABILITY: min(cells.number("PEP"), 1.0),
            "Andromeda:score": cells.number("Score"),
        }
        return TableRow(
            scan_reference(cells.integer("Scan number")),
            cells.peptide(partial(_peptide, cells.text("Modifications")), "Modified sequence"),
            cells.integer("Charge") or 0,
            evidences_of(cells.text("Proteins").split(";")),
            scores,
            is_decoy=bool(cells.truth("Reverse", "Decoy") or cells.text("Reverse", "Decoy").startswith("#")),
            time=60 * cells.number("Retention time"),
            mz=cells.number("m/z"),
        )


def _peptide(listed: str, text: str) -> StatedPeptide:
    text = re.sub(r"(?<![a-z(])p([A-Z])", r"\1(Phospho)", text)
    return parse_peptide(text, partial(_shift, listed))


@lru_cache(maxsize=4096)
def _shift(listed: str, place: str, spelling: str) -> Shift:
    """Older versions give a name's first two letters. The row's `listed` modifications have it whole."""
    if len(spelling) == 2 and spelling.islower():
        names = [re.sub(r"^\d+ ", "", name.strip()) for name in re.split("[,;]", listed)]
        fitting = [name for name in (*names, *_USUAL_NAMES) if name.lower().startswith(spelling)]
        spelling = max(fitting, key=lambda name: _may_sit_on(name, place), default=spelling)
    name = _SITES.sub("", spelling)
    return shift_in(place, _UNIMOD_NAMES.get(name, name))


def _may_sit_on(name: str, place: str) -> bool:
    """Tells GlyGly (K) from Gln->pyro-Glu, which are both (gl)."""
    if "pyro" in name:
        return place[-1] == ("Q" if name.startswith("Gln") else "E")
    sites = found[1] if (found := _SITES.search(name)) else ""
    return place[0] == N_TERMINUS if "N-term" in sites else place in sites
