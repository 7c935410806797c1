"""The PSMs of Percolator and mokapot. IDs and peptides are spelt as the search engine chose."""

import re

from openms_phosloc.io.identifications.resolver import StatedPeptide
from openms_phosloc.io.identifications.tables.peptides import parse_peptide, split_flanks
from openms_phosloc.io.identifications.tables.rows import (
    ERROR_PROBABILITY,
    Q_VALUE,
    Cells,
    RowReader,
    TableRow,
    evidences_of,
    scan_reference,
)

UNNAMED_RUN = "file "
"""Before the number by which Crux knows a run."""
PEPTIDE = ("peptide", "sequence")
_ID = ("spectrum_id", "PSMId", "SpecId")
_FILE = ("filename", "file", "run")
_SCAN, _CHARGE = r"(?P<scan>\d{1,9})", r"(?P<charge>\d\d?)"
_ID_FORMS = tuple(
    map(
        re.compile,
        (
            rf"(?P<label>target|decoy)_(?P<file>\d+)_{_SCAN}_{_CHARGE}_-?\d+",  # Crux
            rf"(?P<run>.+)_SII_\d+_\d+_{_SCAN}_{_CHARGE}_\d+",  # MS-GF+
            rf"(?P<run>.+)\.{_SCAN}\.\d+\.{_CHARGE}(?:_\d+)?",  # MSFragger, and an MGF title
            rf"(?P<run>.+)_{_SCAN}_{_CHARGE}_\d+",  # Comet
            rf"(?P<run>.+?)-{_SCAN}-[A-Z\[].*-{_CHARGE}-\d+",  # Oktoberfest
            rf"(?P<run>.+?)-{_SCAN}-[A-Z\[].*-{_CHARGE}",
            r"(?P<native>.*\b(?:scan|scanId|index|spectrum|cycle|frame)=\d.*)",  # MS²Rescore and OpenMS
        ),
    )
)


class PercolatorRows(RowReader):
    engine = "Percolator"
    run_columns = (*_ID, *_FILE, "file_idx")
    omits_fixed_modifications = True

    def run_of(self, cells: Cells) -> str | None:
        if named := cells.text(*_FILE):
            return named
        parts = _parts_of_id(cells)
        if number := parts.get("file") or cells.text("file_idx"):
            return UNNAMED_RUN + number
        return parts.get("run", "") if parts or self.columns.find(("ScanNr", "scan")) is not None else None

    def row(self, cells: Cells) -> TableRow:
        parts = _parts_of_id(cells)
        # Some engines number the rows in ScanNr, so the ID goes first.
        scan = int(parts["scan"]) if "scan" in parts else cells.integer("ScanNr", "scan")
        if not (reference := parts.get("native") or scan_reference(scan)):
            cells.note_unreadable(*_ID)
            cells.fault += ", which names no spectrum, so give the search engine's own results"
        scores = {
            ERROR_PROBABILITY: cells.rate(
                "posterior_error_prob", "mokapot PEP", "mokapot_posterior_error_prob", "percolator PEP"
            ),
            Q_VALUE: cells.rate("q-value", "mokapot q-value", "percolator q-value"),
            "percolator:score": cells.number("mokapot score", "percolator score", "score"),
        }
        before, _, after = split_flanks(cells.text(*PEPTIDE))
        evidences = evidences_of(_accessions(cells))
        # The flanks are those in the first protein.
        evidences[:1] = [each._replace(before=before, after=after) for each in evidences[:1]]
        return TableRow(
            reference,
            cells.peptide(_peptide, *PEPTIDE),
            int(parts.get("charge") or cells.integer("charge") or 0),
            evidences,
            scores,
            is_decoy=parts.get("label") == "decoy" or cells.truth("Label", "is_target") is False,
        )


def _parts_of_id(cells: Cells) -> dict[str, str]:
    text = cells.text(*_ID)[:1000]
    return next((found.groupdict() for form in _ID_FORMS if (found := form.fullmatch(text))), {})


def _peptide(text: str) -> StatedPeptide:
    return parse_peptide(split_flanks(text)[1])


def _accessions(cells: Cells) -> list[str]:
    """Percolator adds a cell for each further protein. Others join them, or print a list."""
    joined = cells.text("proteinIds", "Proteins", "protein id", "protein_list")
    if joined.startswith("["):
        return re.findall("'([^']+)'", joined)
    return [*re.split(r"[\t;]|,(?! )", joined), *cells.beyond_header()]
