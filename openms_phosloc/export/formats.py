"""What each file format is called in the workflow engines. A port in a new format needs a row here."""

from typing import NamedTuple


class Format(NamedTuple):
    mime_type: str
    """KNIME connects ports by this type, so it is the one that OpenMS's own plugin declares."""
    galaxy_datatype: str


FORMATS = {
    "mzML": Format("application/x-mzml", "mzml"),
    "mzXML": Format("application/x-mzxml", "mzxml"),
    "mgf": Format("application/x-mgf", "mgf"),
    "idXML": Format("application/x-idxml", "idxml"),
    "mzid": Format("application/x-mzidentml", "mzid"),
    "pepXML": Format("application/x-pepxml", "pepxml"),
    "fasta": Format("application/x-fasta", "fasta"),
    "tsv": Format("text/tsv", "tabular"),
    "ini": Format("application/x-ini", "xml"),
    "json": Format("application/json", "json"),
    "html": Format("text/html", "html"),
}
