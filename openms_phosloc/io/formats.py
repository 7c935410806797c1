"""Tells a file's format from its content, since workflow engines rename files."""

import os
import re
from pathlib import Path

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.files import opened
from openms_phosloc.formats import FORMATS, IDENTIFICATION_FORMATS, SPECTRUM_FORMATS
from openms_phosloc.io.delimited import text_lines
from openms_phosloc.io.table_kinds import NO_DIA, TABLES, find_header

SPECTRA = tuple(FORMATS[extension].name for extension in SPECTRUM_FORMATS)
IDENTIFICATIONS = (*(FORMATS[extension].name for extension in IDENTIFICATION_FORMATS), *TABLES)

HEAD_BYTES = 65536
_ZIP, _WORKBOOK = "a zip archive", "an Excel workbook"
_PARQUET = "a single parquet file, not a whole idparquet folder"
_SIGNATURES = {
    b"PK\x03\x04": _ZIP,
    b"\xd0\xcf\x11\xe0": _WORKBOOK,
    b"BZh9": "a bzip2 archive",
    b"PAR1": _PARQUET,
}
_ROOT = re.compile(rb"(?:[\s\xef\xbb\xbf\xfe\xff]|<\?.*?\?>|<!--.*?-->)*+<(?:\w+:)?(!DOCTYPE|\w+)", re.DOTALL)


def format_of(path: str, accepted: tuple[str, ...], option: str) -> str:
    """The name of the file's format, one of `accepted`. `option` is the port that it was given to."""
    wanted = f"-{option} takes " + " or ".join(filter(None, (", ".join(accepted[:-1]), accepted[-1])))
    if Path(path).is_dir():
        found = "idparquet" if (Path(path) / "psms.parquet").is_file() else "a folder without psms.parquet"
    else:
        found, advice = _from_content(path), ""
        if not found or found in _SIGNATURES.values():
            found, advice = _table_in(path, found)
        if advice and accepted == IDENTIFICATIONS:
            raise PhosLocError(ExitCode.BAD_PARAMETER, f"'{path}' is {found}. {advice}")
    if found in accepted:
        return found
    if not found:
        raise PhosLocError(ExitCode.INPUT_CORRUPT, f"'{path}' is in no format that is known here; {wanted}.")
    hint = " Are the inputs swapped?" if found in SPECTRA + IDENTIFICATIONS else ""
    raise PhosLocError(ExitCode.BAD_PARAMETER, f"'{path}' is {found}, but {wanted}.{hint}")


def _from_content(path: str) -> str:
    with opened(path) as file:
        head = file.read(HEAD_BYTES)
    if not head.strip(b" \t\r\n\xef\xbb\xbf\xfe\xff"):
        raise PhosLocError(ExitCode.INPUT_EMPTY, f"'{path}' is empty.")
    for signature, name in _SIGNATURES.items():
        if head.startswith(signature):
            return name
    # Without the zero bytes, UTF-16 markup reads as ASCII.
    text = head.replace(b"\0", b"")
    root = _ROOT.match(text)
    if root and root[1] == b"!DOCTYPE":
        # OpenMS would expand the entities, which may be huge or name other files.
        message = f"'{path}' has a DOCTYPE. No format that is read here has one, and it is not safe to read."
        raise PhosLocError(ExitCode.INPUT_CORRUPT, message)
    if root:
        return next((each.name for each in FORMATS.values() if root[1].decode() in each.xml_roots), "")
    return "MGF" if b"BEGIN IONS" in text.upper() else ""


def _table_in(path: str, container: str) -> tuple[str, str]:
    """The kind of table, if any, and what to give instead if it cannot be used."""
    if not container:
        header = find_header(text_lines(path))
        return (header.kind.name, header.kind.advice) if header else ("", "")
    # An archive lists its members at its end, and parquet its columns.
    with Path(path).open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - HEAD_BYTES, 0))
        tail = file.read()
    if container == _WORKBOOK or (container == _ZIP and b"xl/workbook" in tail):
        return _WORKBOOK, "Give the search engine's own file, or save the sheet as tab-delimited text."
    if container == _PARQUET and b"Precursor.Id" in tail:
        return "a report of DIA-NN", NO_DIA
    if container == _PARQUET and b"sage_discriminant_score" in tail:
        return "Sage's results as parquet", "Give results.sage.tsv, which Sage writes without --parquet."
    return container, ""
