"""The one table of file formats. A port in a new format needs a row here."""

from typing import Literal, NamedTuple


class Format(NamedTuple):
    name: str
    extension: str
    """Without the dot. Ports list their formats by it."""
    mime_type: str = ""
    """KNIME connects ports by this type, so it is the one that OpenMS's own plugin declares."""
    galaxy_datatype: str = ""
    xml_roots: tuple[str, ...] = ()
    read_as: Literal["spectra", "identifications", ""] = ""
    ending: bytes = b""
    """Set if we write identifications in it: how a complete file ends, as OpenMS misses a failed write."""


DIRECTORY_FORMAT = "idparquet"
"""The one format whose "file" is a directory."""

_TABLE = (
    Format("mzML", "mzML", "application/x-mzml", "mzml", ("mzML", "indexedmzML"), "spectra"),
    Format("mzXML", "mzXML", "application/x-mzxml", "mzxml", ("mzXML",), "spectra"),
    Format("MGF", "mgf", "application/x-mgf", "mgf", (), "spectra"),
    Format("idXML", "idXML", "application/x-idxml", "idxml", ("IdXML",), "identifications", b"</IdXML>"),
    Format(
        "mzIdentML",
        "mzid",
        "application/x-mzidentml",
        "mzid",
        ("MzIdentML", "mzIdentML"),
        "identifications",
        b"</MzIdentML>",
    ),
    Format(
        "pepXML", "pepXML", "application/x-pepxml", "pepxml", ("msms_pipeline_analysis",), "identifications"
    ),
    Format("idparquet", DIRECTORY_FORMAT, read_as="identifications", ending=b"PAR1"),
    Format("consensusXML", "consensusXML", "application/x-consensusxml", "consensusxml", ("consensusXML",)),
    Format("FASTA", "fasta", "application/x-fasta", "fasta"),
    Format("TSV", "tsv", "text/tsv", "tabular"),
    Format("SDRF", "sdrf", "text/x-sdrf", "tabular"),
    Format("CSV", "csv", "text/csv", "csv"),
    Format("text", "txt", "text/plain", "txt"),
    Format("mzTab", "mzTab", "application/x-mztab", "mztab"),
    Format("Percolator's output", "pout", "text/x-pout", "tabular"),
    Format("GCT", "gct", "text/x-gct", "tabular"),
    Format("INI", "ini", "application/x-ini", "xml"),
    Format("JSON", "json", "application/json", "json"),
    Format("HTML", "html", "text/html", "html"),
    Format("PDF", "pdf", "application/pdf", "pdf"),
    # No tool takes the rest. They are here so that a file of the wrong kind is refused by its name.
    Format("featureXML", "featureXML", xml_roots=("featureMap",)),
    Format("protXML", "protXML", xml_roots=("protein_summary",)),
    Format("mzData", "mzData", xml_roots=("mzData",)),
    *(Format(name, name) for name in ("ms2", "msp", "dta", "dta2d", "raw", "sqMass", "oms")),
    *(Format(name, name) for name in ("trafoXML", "traML", "qcML", "png", "toppas")),
)

FORMATS = {each.extension: each for each in _TABLE}
SPECTRUM_FORMATS = tuple(each.extension for each in _TABLE if each.read_as == "spectra")
IDENTIFICATION_FORMATS = tuple(each.extension for each in _TABLE if each.read_as == "identifications")
TABLE_FORMATS = ("tsv", "txt", "csv", "pout")
SEARCH_FORMATS = (*IDENTIFICATION_FORMATS, "mzTab", *TABLE_FORMATS)
"""With the search engines' tables, which only their content tells apart."""
RESULT_FORMATS = tuple(each.extension for each in _TABLE if each.ending)
"""The formats in which annotated identifications are written."""


UNWRITTEN_KINDS = {
    extension: kind
    for kind, extensions in {
        "a workbook": "xlsx xlsm xlsb xls ods numbers",
        "a document": "docx doc odt pptx pdf rtf",
        "a picture": "svg jpg jpeg tif tiff",
        "a binary table": "parquet feather arrow h5 hdf5 rds rdata sqlite pkl",
        "an archive": "zip 7z tar tgz bz2 xz zst",
    }.items()
    for extension in extensions.split()
}
"""What a name with these extensions promises. No output may have one, unless its port lists it."""


def format_named_by(file_name: str) -> Format | None:
    """The format that an extension promises, with or without .gz. Some, such as txt and xml, promise none."""
    name = file_name.lower().rstrip("/\\").removesuffix(".gz")
    promising = (each for each in _TABLE if each.extension != "txt")
    return next((each for each in promising if name.endswith(f".{each.extension.lower()}")), None)
