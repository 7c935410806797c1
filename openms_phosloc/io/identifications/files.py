"""Loads and stores identifications, in any format."""

import os
import shutil
from pathlib import Path

import pyopenms as oms

from openms_phosloc.formats import FORMATS, Format, format_named_by
from openms_phosloc.io.formats import IDENTIFICATIONS, format_of
from openms_phosloc.io.identifications.idxml import make_well_formed, read_idxml
from openms_phosloc.io.identifications.idxml_text.reader import (
    TextIdentifications,
    read_idxml_as_text,
)
from openms_phosloc.io.identifications.idxml_text.writer import insert_identifications
from openms_phosloc.io.identifications.modifications import with_weighable_x
from openms_phosloc.io.identifications.search_results import Loaded
from openms_phosloc.io.identifications.tables.results import read_table
from openms_phosloc.io.openms import openms_name, quiet, reading, scratch_folder
from openms_phosloc.io.table_kinds import TABLES
from openms_phosloc.output_files import StagedOutputs, write_failure

__all__ = ["Loaded", "load_for_localizing", "load_identifications", "store_identifications"]

_WORTH_TEXT_BYTES = 2_000_000
_GROUPS_TABLE = "protein_groups.parquet"


def load_identifications(path: str, option: str = "id") -> Loaded:
    # Only the reader at hand is imported, which saves a run several percent of its time.
    kind = format_of(path, IDENTIFICATIONS, option)
    if kind == "mzIdentML":
        from openms_phosloc.io.identifications.mzidentml.reader import read_mzidentml

        return read_mzidentml(path)
    if kind == "pepXML":
        from openms_phosloc.io.identifications.pepxml import read_pepxml

        return read_pepxml(path)
    if kind in TABLES:
        return read_table(path)
    return read_idxml(path) if kind == "idXML" else _read_idparquet(path)


def load_for_localizing(path: str, out: str) -> Loaded:
    """As `load_identifications`, but a large idXML may stay text if `out`, where it will go, is idXML too."""
    is_idxml = format_of(path, IDENTIFICATIONS, "id") == _stored_format(out).name == "idXML"
    is_large_idxml = is_idxml and Path(path).stat().st_size >= _WORTH_TEXT_BYTES
    return (read_idxml_as_text(path) if is_large_idxml else None) or load_identifications(path)


def _read_idparquet(path: str) -> Loaded:
    """OpenMS insists on the folder's extension, and on a table of protein groups that other writers omit."""
    source = Path(path).absolute()
    with scratch_folder() as folder, openms_name(folder) as name, reading(path, "idparquet"):
        complete = folder / "ids.idparquet"
        oms.FileHandler().storeIdentifications(f"{name}/{complete.name}", [], oms.PeptideIdentificationList())
        for table in complete.iterdir():
            if (given := source / table.name).is_file():
                shutil.copyfile(given, table)
            elif table.name != _GROUPS_TABLE:
                raise ValueError(f"{table.name} is missing")
        runs, entries = oms.FileHandler().loadIdentifications(f"{name}/{complete.name}")
    return runs, entries


def store_identifications(outputs: StagedOutputs, path: str, loaded: Loaded) -> None:
    """The format follows the extension, and is idXML for an unknown one."""
    kind = _stored_format(path)
    suffix = f".{kind.extension}"
    staged = outputs.path_for(path, suffix)
    as_text = loaded[1] if isinstance(loaded[1], TextIdentifications) else None
    if as_text is not None:
        loaded = loaded[0], oms.PeptideIdentificationList()
    try:
        with openms_name(staged.parent) as folder, quiet():
            loaded = loaded if suffix == ".idXML" else _weighable(loaded)
            if suffix == ".mzid":
                from openms_phosloc.io.identifications.mzidentml.writer import store_mzidentml

                store_mzidentml(f"{folder}/{staged.name}", loaded)
            else:
                oms.FileHandler().storeIdentifications(f"{folder}/{staged.name}", *loaded)
    except RuntimeError as error:
        raise write_failure(path, f"OpenMS says: {' '.join(str(error).split())}") from error
    # OpenMS does not notice a failed write.
    if not all(kind.ending in _tail(file) for file in (staged.iterdir() if staged.is_dir() else [staged])):
        raise write_failure(path, "only a part was written; the disk may be full")
    if suffix == ".idXML":
        make_well_formed(staged)
    if as_text is not None:
        insert_identifications(staged, as_text)


def _stored_format(path: str) -> Format:
    named = format_named_by(path)
    return named if named and named.ending else FORMATS["idXML"]


def _weighable(loaded: Loaded) -> Loaded:
    """mzIdentML and idparquet hold each peptide's mass, which OpenMS refuses to give for a bare X."""
    entries = oms.PeptideIdentificationList()
    for original in loaded[1]:
        entry = oms.PeptideIdentification(original)
        hits = entry.getHits()
        for hit in hits:
            if "X" in (sequence := hit.getSequence()).toUnmodifiedString():
                hit.setSequence(with_weighable_x(sequence))
                entry.setHits(hits)
        entries.push_back(entry)
    return loaded[0], entries


def _tail(path: Path) -> bytes:
    with path.open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - 64, 0))
        return file.read()
