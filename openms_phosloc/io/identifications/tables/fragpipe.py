"""FragPipe's psm.tsv."""

import re
from functools import partial

from openms_phosloc.io.identifications.grouping import StatedEvidence
from openms_phosloc.io.identifications.modifications import shift_of
from openms_phosloc.io.identifications.resolver import StatedPeptide
from openms_phosloc.io.identifications.tables.rows import (
    Q_VALUE,
    Cells,
    RowReader,
    TableRow,
    evidences_of,
    scan_reference,
)

_SPECTRUM = re.compile(r"(.+)\.(\d{1,9})\.\d+\.\d+(?:_\d+)?")
"""run.scan.scan.charge"""
_ASSIGNED = re.compile(r"(?:(\d{1,4})([A-Z])|([NnCc])(?:-term)?) ?\(([+-]?\d{1,6}(?:\.\d+)?)\)")


class FragPipeRows(RowReader):
    engine = "MSFragger"
    run_columns = ("Spectrum",)
    is_filtered = True

    def run_of(self, cells: Cells) -> str | None:
        # The column Spectrum File names a pepXML, which may hold many runs.
        return found[1] if (found := _SPECTRUM.fullmatch(cells.text("Spectrum"))) else None

    def row(self, cells: Cells) -> TableRow:
        spectrum = _SPECTRUM.fullmatch(cells.text("Spectrum"))
        try:
            peptide = cells.peptide(partial(_peptide, cells.text("Assigned Modifications")), "Peptide")
        except LookupError:
            cells.note_unreadable("Assigned Modifications")
            peptide = f"{cells.text('Peptide')} with {cells.text('Assigned Modifications')}"
        scores = {
            "Posterior Probability": cells.rate("Probability", "PeptideProphet Probability"),
            Q_VALUE: cells.rate("Qvalue"),
            "expect": cells.number("Expectation"),
            "hyperscore": cells.number("Hyperscore"),
        }
        calibrated = cells.number("Calibrated Observed M/Z")
        return TableRow(
            scan_reference(int(spectrum[2]) if spectrum else None),
            peptide,
            cells.integer("Charge") or 0,
            _evidences(cells),
            scores,
            is_decoy=bool(cells.truth("Is Decoy")),
            time=cells.number("Retention"),
            mz=calibrated if calibrated > 0 else cells.number("Observed M/Z"),
            mass=cells.number("Calculated Peptide Mass"),
        )


def _peptide(assigned: str, letters: str) -> StatedPeptide:
    """The column Modified Peptide will not do: it rounds masses, and may omit fixed modifications."""
    if not re.fullmatch("[A-Z]+", letters):
        raise ValueError(letters)
    shifts = []
    for text in filter(None, map(str.strip, re.split("[,;]", assigned))):
        found = _ASSIGNED.fullmatch(text)
        if not found or (found[1] and letters[int(found[1]) - 1] != found[2]):
            raise LookupError(text)
        at = int(found[1]) if found[1] else 0 if found[3] in "Nn" else len(letters) + 1
        shifts.append((at, shift_of(found[4])))
    return StatedPeptide(letters, tuple(shifts))


def _evidences(cells: Cells) -> list[StatedEvidence]:
    """Only the first protein has flanks and a position."""
    start = (cells.integer("Protein Start") or 0) - 1
    end = start + len(cells.text("Peptide")) - 1
    first = [
        StatedEvidence(each.accession, cells.text("Prev AA"), cells.text("Next AA"), start, end)
        for each in evidences_of([cells.text("Protein")])
    ]
    return first + evidences_of(cells.text("Mapped Proteins").split(","))
