"""Reads the Snakemake workflow's sample sheet, as editors and spreadsheets save it."""

import json
import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.files import native_name
from openms_phosloc.io.sheets import named_cells, plain_heading, refusal, sheet_rows

_HEADINGS = {
    "sample": ("sample", "samplename", "run", "name"),
    "spectra": ("spectra", "spectrafile", "mzml"),
    "identifications": ("identifications", "identificationsfile", "idxml"),
}
_FILE_COLUMNS = ("spectra", "identifications")


def read_sample_sheet(sheet: Path) -> dict[str, dict[str, str]]:
    """Each sample's spectra and identifications, as absolute paths. Relative ones start at the sheet."""
    samples: dict[str, dict[str, str]] = {}
    lines_by_name: dict[str, int] = {}
    for line, cells in _rows(sheet):
        if empty := [column for column in _FILE_COLUMNS if not cells.get(column)]:
            raise refusal(sheet, line, f"the column '{empty[0]}' is empty")
        files = {column: _located(cells[column], sheet) for column in _FILE_COLUMNS}
        name = cells.get("sample") or Path(files["spectra"].removesuffix(".gz")).stem
        if re.search(r"[/\\{}\x00-\x1f]|^\.", name):
            raise refusal(
                sheet, line, f"{name!r} cannot name a file: no slash, brace, tab, line break or leading dot"
            )
        # Some file systems ignore case.
        if (earlier := lines_by_name.setdefault(name.casefold(), line)) != line:
            raise refusal(sheet, line, f"the sample '{name}' is already on line {earlier}")
        if missing := [path for path in files.values() if not os.access(path, os.F_OK)]:
            raise refusal(sheet, line, f"'{missing[0]}' does not exist", ExitCode.INPUT_NOT_FOUND)
        samples[native_name(name)] = files
    if not samples:
        raise PhosLocError(ExitCode.INPUT_EMPTY, f"'{sheet}' lists no sample.")
    return samples


def as_json(samples: dict[str, dict[str, str]]) -> str:
    """The names as text. Where the locale cannot spell one, Python holds its UTF-8 bytes instead."""
    text = json.dumps(samples, indent=2, ensure_ascii=False)
    return text.encode(errors="surrogateescape").decode(errors="surrogateescape")


def _rows(sheet: Path) -> Iterator[tuple[int, dict[str, str]]]:
    rows = sheet_rows(sheet, _columns, _FILE_COLUMNS)
    line, headings = next(rows)
    columns = _columns(headings)
    if twice := [column for column in _HEADINGS if columns.count(column) > 1]:
        raise refusal(sheet, line, f"two columns stand for '{twice[0]}'")
    for line, cells in rows:
        if _columns(cells) != columns:
            yield line, named_cells(sheet, line, columns, cells)


def _columns(headings: list[str]) -> list[str]:
    """Our name for each heading, or an empty one. Only the best of several fitting headings counts."""
    plain = [plain_heading(heading) for heading in headings]
    best = {
        next((word for word in words if word in plain), None): column for column, words in _HEADINGS.items()
    }
    return [best.get(word, "") for word in plain]


def _located(cell: str, sheet: Path) -> str:
    """The first spelling that exists: as written, with Windows's separators, or with macOS's accents."""
    spellings = [cell, cell.replace("\\", "/")]
    spellings += [unicodedata.normalize(form, spellings[1]) for form in ("NFC", "NFD")]
    paths = [sheet.absolute().parent / os.path.expanduser(native_name(each)) for each in spellings]  # noqa: PTH111 - never raises
    return str(next((path for path in paths if os.access(path, os.F_OK)), paths[0]))
