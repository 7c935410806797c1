"""Loads and stores identifications through pyOpenMS."""

import os
from pathlib import Path

import pyopenms as oms

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.files import StagedOutputs
from openms_phosloc.io.formats import IDENTIFICATIONS, format_of
from openms_phosloc.io.openms import quiet, reading

Loaded = tuple[list[oms.ProteinIdentification], oms.PeptideIdentificationList]

_READERS = {"idXML": oms.IdXMLFile, "mzIdentML": oms.MzIdentMLFile, "pepXML": oms.PepXMLFile}
_CLOSING_TAGS = {".idXML": b"</IdXML>", ".mzid": b"</MzIdentML>"}


def load_identifications(path: str, option: str = "id") -> Loaded:
    kind = format_of(path, IDENTIFICATIONS, option)
    with reading(path, kind):
        if kind == "idparquet":
            runs, entries = oms.FileHandler().loadIdentifications(path)
        else:
            runs, entries = [], oms.PeptideIdentificationList()
            _READERS[kind]().load(path, runs, entries)
    return runs, entries


def store_identifications(outputs: StagedOutputs, path: str, loaded: Loaded) -> None:
    """The format follows the extension, and is idXML for an unknown one."""
    known = (".mzid", ".idparquet", ".idXML.gz")
    suffix = next((ending for ending in known if path.lower().endswith(ending.lower())), ".idXML")
    staged = outputs.path_for(path, suffix)
    try:
        with quiet():
            oms.FileHandler().storeIdentifications(str(staged), *loaded)
    except RuntimeError as error:
        raise PhosLocError(ExitCode.CANNOT_WRITE, f"Cannot write '{path}': {error}") from error
    if suffix in _CLOSING_TAGS and _CLOSING_TAGS[suffix] not in _tail(staged):
        raise PhosLocError(ExitCode.CANNOT_WRITE, f"Cannot write all of '{path}'. Is the disk full?")


def _tail(path: Path) -> bytes:
    with path.open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - 64, 0))
        return file.read()
