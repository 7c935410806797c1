"""Tells a file's format from its content, since workflow engines rename files."""

import re
from pathlib import Path

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.files import opened
from openms_phosloc.formats import FORMATS, IDENTIFICATION_FORMATS, SPECTRUM_FORMATS

SPECTRA = tuple(FORMATS[extension].name for extension in SPECTRUM_FORMATS)
IDENTIFICATIONS = tuple(FORMATS[extension].name for extension in IDENTIFICATION_FORMATS)

HEAD_BYTES = 65536
_SIGNATURES = {
    b"PK\x03\x04": "a zip archive",
    b"BZh9": "a bzip2 archive",
    b"PAR1": "a single parquet file, not a whole idparquet folder",
}
_ROOT = re.compile(rb"(?:[\s\xef\xbb\xbf\xfe\xff]|<\?.*?\?>|<!--.*?-->)*+<(?:\w+:)?(!DOCTYPE|\w+)", re.DOTALL)


def format_of(path: str, accepted: tuple[str, ...], option: str) -> str:
    """The name of the file's format, one of `accepted`. `option` is the port that it was given to."""
    wanted = f"-{option} takes " + " or ".join(filter(None, (", ".join(accepted[:-1]), accepted[-1])))
    if Path(path).is_dir():
        found = "idparquet" if (Path(path) / "psms.parquet").is_file() else "a folder without psms.parquet"
    else:
        found = _from_content(path)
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
