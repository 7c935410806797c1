"""Tells a search engine's table by its headings, and what to give in place of one that cannot be used."""

from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from openms_phosloc.io.delimited import DELIMITERS, split_line
from openms_phosloc.io.sheets import plain_heading

MAXQUANT, FRAGPIPE, SAGE = "MaxQuant's msms.txt", "FragPipe's psm.tsv", "Sage's results"
PERCOLATOR, MZTAB = "Percolator's or mokapot's PSMs", "mzTab"

NO_DIA = (
    "Data-independent acquisition (DIA) is not supported, as its spectra mix many peptides. Use that "
    "program's own site report, or give the search results of data-dependent runs."
)
_GIVE_MSMS = "Give msms.txt from the same folder, which has a row for each spectrum."
_GIVE_PSM = "Give FragPipe's psm.tsv, which has a row for each spectrum."
_GIVE_PEPXML = "Give the search's pepXML, or the PSMs that Percolator or mokapot makes of it."
_LINES_ABOVE_HEADER = 100


class TableKind(NamedTuple):
    name: str
    headings: tuple[str, ...]
    """All of these make the kind. | parts the spellings of one."""
    advice: str = ""
    """Set if the table cannot be used."""


# The first that fits counts.
_KINDS = (
    TableKind("MaxQuant's msmsScans.txt", ("Raw file", "Scan number", "Identified"), _GIVE_MSMS),
    TableKind(MAXQUANT, ("Raw file", "Scan number", "Modified sequence", "Charge")),
    TableKind(FRAGPIPE, ("Spectrum", "Peptide", "Assigned Modifications", "Charge")),
    TableKind(SAGE, ("filename", "scannr", "peptide", "charge", "sage_discriminant_score|hyperscore")),
    TableKind(
        PERCOLATOR,
        (
            "PSMId|SpecId|ScanNr|spectrum_id|scan",
            "peptide|sequence",
            "q-value|mokapot q-value|percolator q-value",
            "score|mokapot score|percolator score",
        ),
    ),
    TableKind(MZTAB, ("MTD", "mzTab-version|mzTab-mode|mzTab-type")),
    TableKind("MaxQuant's evidence.txt", ("Raw file", "MS/MS IDs|MS/MS count|MS/MS scan number"), _GIVE_MSMS),
    TableKind("MaxQuant's table of sites", ("Localization prob", "Positions within proteins"), _GIVE_MSMS),
    TableKind("one of MaxQuant's summary tables", ("Evidence IDs|Majority protein IDs",), _GIVE_MSMS),
    TableKind("one of FragPipe's summary tables", ("Entry Name", "Protein ID", "Gene"), _GIVE_PSM),
    TableKind("MSFragger's own table", ("scannum", "hit_rank"), f"{_GIVE_PSM} The pepXML will also do."),
    TableKind("Comet's own table", ("scan", "plain_peptide"), _GIVE_PEPXML),
    TableKind("Crux's table of a search", ("scan", "xcorr score|xcorr rank"), _GIVE_PEPXML),
    TableKind("an SDRF file", ("source name", "comment[data file]"), "Give it as -design."),
    TableKind("Sage's table of quantities", ("spectral_angle|ion_injection_time",), "Give results.sage.tsv."),
    TableKind(
        "Percolator's input (pin)",
        ("SpecId|PSMId", "Label", "ScanNr"),
        "Give the PSMs that Percolator or mokapot makes of it.",
    ),
    TableKind(
        "Percolator's or mokapot's table of proteins",
        ("ProteinGroupId|mokapot protein group",),
        "Give the PSMs, which Percolator writes with --results-psms.",
    ),
    TableKind("a report of DIA-NN", ("Precursor.Id|Protein.Group",), NO_DIA),
    TableKind(
        "a report of Spectronaut",
        ("R.FileName|EG.PrecursorId|EG.ModifiedSequence|EG.ModifiedPeptide|PG.ProteinGroups|PTM.SiteAA",),
        NO_DIA,
    ),
)
TABLES = tuple(kind.name for kind in _KINDS if not kind.advice)
"""The names of the kinds that are read."""


class TableHeader(NamedTuple):
    kind: TableKind
    line: int
    """From 1."""
    delimiter: str


def find_header(lines: Iterable[str]) -> TableHeader | None:
    """Titles above the header are passed over."""
    for number, line in enumerate(islice(lines, _LINES_ABOVE_HEADER), start=1):
        for delimiter in (each for each in DELIMITERS if each in line):
            if kind := _kind_of(set(map(plain_heading, split_line(line, delimiter)))):
                return TableHeader(kind, number, delimiter)
    return None


def _kind_of(headings: set[str]) -> TableKind | None:
    def missing(kind: TableKind) -> list[str]:
        spellings = (each.split("|") for each in kind.headings)
        return [names[0] for names in spellings if headings.isdisjoint(map(plain_heading, names))]

    if whole := next((kind for kind in _KINDS if not missing(kind)), None):
        return whole
    for kind in _KINDS:
        if not kind.advice and len(kind.headings) > 3 and len(lacking := missing(kind)) == 1:
            name = f"like {kind.name}, but lacks the column '{lacking[0]}'"
            return TableKind(name, (), "Give the table with all its columns.")
    return None
