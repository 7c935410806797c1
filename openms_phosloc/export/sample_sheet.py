"""Reads the Snakemake workflow's sample sheet, as editors and spreadsheets save it."""

import csv
import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.files import native_name, read_text

_HEADINGS = {
    "sample": ("sample", "samplename", "run", "name"),
    "spectra": ("spectra", "spectrafile", "mzml"),
    "identifications": ("identifications", "identificationsfile", "idxml"),
}
_FILE_COLUMNS = ("spectra", "identifications")
_DELIMITERS = "\t,;| "
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_LARGEST_BYTES = 16 * 2**20


def read_sample_sheet(sheet: Path) -> dict[str, dict[str, str]]:
    """Each sample's spectra and identifications, as absolute paths. Relative ones start at the sheet."""
    samples: dict[str, dict[str, str]] = {}
    lines_by_name: dict[str, int] = {}
    for line, cells in _rows(sheet):
        if empty := [column for column in _FILE_COLUMNS if not cells.get(column)]:
            raise _refusal(sheet, line, f"the column '{empty[0]}' is empty")
        files = {column: _located(cells[column], sheet) for column in _FILE_COLUMNS}
        name = cells.get("sample") or Path(files["spectra"].removesuffix(".gz")).stem
        if re.search(r"[/\\{}\x00-\x1f]|^\.", name):
            raise _refusal(
                sheet, line, f"{name!r} cannot name a file: no slash, brace, tab, line break or leading dot"
            )
        # Some file systems ignore case.
        if (earlier := lines_by_name.setdefault(name.casefold(), line)) != line:
            raise _refusal(sheet, line, f"the sample '{name}' is already on line {earlier}")
        if missing := [path for path in files.values() if not os.access(path, os.F_OK)]:
            raise _refusal(sheet, line, f"'{missing[0]}' does not exist", ExitCode.INPUT_NOT_FOUND)
        samples[native_name(name)] = files
    if not samples:
        raise PhosLocError(ExitCode.INPUT_EMPTY, f"'{sheet}' lists no sample.")
    return samples


def _rows(sheet: Path) -> Iterator[tuple[int, dict[str, str]]]:
    lines = read_text(sheet, _LARGEST_BYTES).translate(_INVISIBLE).split("\n")
    start, delimiter, columns = _header(sheet, lines)
    reader = csv.reader((f"{line}\n" for line in lines[start:]), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and not cells[0].startswith("#") and _columns(cells) != columns:
                if any(cells[len(columns) :]):
                    raise _refusal(sheet, start + reader.line_num, "it has more cells than the header")
                yield start + reader.line_num, dict(zip(columns, cells, strict=False))
    except csv.Error as error:
        raise _refusal(sheet, start + reader.line_num, str(error)) from None


def _header(sheet: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    """The header's line number, delimiter and columns. Titles and comments above it are passed over."""
    for number, line in enumerate(lines[:100], start=1):
        for delimiter in _DELIMITERS:
            columns = _columns(
                next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])
            )
            is_prose = delimiter == " " and (line.startswith("#") or columns.count("") > len(columns) / 3)
            if all(column in columns for column in _FILE_COLUMNS) and not is_prose:
                if twice := [column for column in _HEADINGS if columns.count(column) > 1]:
                    raise _refusal(sheet, number, f"two columns stand for '{twice[0]}'")
                return number, delimiter, columns
    message = f"'{sheet}' has no header line with the columns sample, spectra and identifications."
    raise PhosLocError(ExitCode.INPUT_CORRUPT, message)


def _columns(headings: list[str]) -> list[str]:
    """Our name for each heading, or an empty one. Only the best of several fitting headings counts."""
    plain = [re.sub(r"[\W_]", "", heading).lower() for heading in headings]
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


def _refusal(sheet: Path, line: int, cause: str, code: ExitCode = ExitCode.INPUT_CORRUPT) -> PhosLocError:
    return PhosLocError(code, f"'{sheet}', line {line}: {cause}.")
