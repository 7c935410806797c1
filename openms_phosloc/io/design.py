"""Reads OpenMS's experimental design, in one table or two, however it was saved."""

from collections.abc import Hashable, Iterable
from contextlib import suppress
from typing import NamedTuple

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.sheets import named_cells, plain_heading, refusal, sheet_rows

CONDITION, REPLICATE, MIXTURE = "MSstats_Condition", "MSstats_BioReplicate", "MSstats_Mixture"
_REQUIRED = ("Fraction_Group", "Fraction", "Spectra_Filepath")
_FILE_COLUMNS = (*_REQUIRED, "Label", "Sample")
_KNOWN = {plain_heading(name): name for name in (*_FILE_COLUMNS, CONDITION, REPLICATE, MIXTURE)}
_LARGEST_NUMBER = 10**9

_Rows = list[tuple[int, dict[str, str]]]


class DesignEntry(NamedTuple):
    """What one label of one spectra file measures."""

    spectra_file: str
    label: int
    """From 1; a label-free run has no other."""
    fraction_group: int
    fraction: int
    sample: str
    factors: dict[str, str]


def read_design(path: str) -> list[DesignEntry]:
    file_rows, sample_rows = _tables(path)
    if not file_rows:
        raise PhosLocError(ExitCode.INPUT_EMPTY, f"'{path}' lists no spectra file.")
    _check_unique(path, "Sample", ((line, cells.get("Sample")) for line, cells in sample_rows))
    samples = {cells.get("Sample", ""): cells for _, cells in sample_rows}
    entries = {line: _entry(path, line, cells, samples) for line, cells in file_rows}
    _check_unique(
        path,
        "Spectra_Filepath and Label",
        ((line, (each.spectra_file, each.label)) for line, each in entries.items()),
    )
    _check_unique(
        path,
        "Fraction_Group, Fraction and Label",
        ((line, (each.fraction_group, each.fraction, each.label)) for line, each in entries.items()),
    )
    return list(entries.values())


def _known_columns(headings: list[str]) -> list[str]:
    return [_KNOWN.get(plain_heading(heading), "") for heading in headings]


def _tables(path: str) -> tuple[_Rows, _Rows]:
    """The rows about files, and those about samples."""
    file_rows: _Rows = []
    sample_rows: _Rows = []
    table, columns = file_rows, list[str]()
    for line, cells in sheet_rows(path, _known_columns, _REQUIRED):
        known = _known_columns(cells)
        is_file_header = set(_REQUIRED) <= set(known)
        # A row about a file has numbers, and one about a sample may well hold the word.
        is_sample_header = table is file_rows and "Sample" in known and not any(map(str.isdecimal, cells))
        if is_file_header or is_sample_header:
            table = file_rows if is_file_header else sample_rows
            columns = [name or cell for name, cell in zip(known, cells, strict=True)]
            if twice := [name for name in columns if name and columns.count(name) > 1]:
                raise refusal(path, line, f"two columns stand for '{twice[0]}'")
        else:
            table.append((line, dict.fromkeys(columns, "") | named_cells(path, line, columns, cells)))
    return file_rows, sample_rows


def _entry(path: str, line: int, cells: dict[str, str], samples: dict[str, dict[str, str]]) -> DesignEntry:
    def number(column: str) -> int:
        text = cells.get(column, "1" if column == "Label" else "")
        with suppress(ValueError):
            if (value := float(text.replace(",", "."))).is_integer() and 1 <= value <= _LARGEST_NUMBER:
                return int(value)
        raise refusal(path, line, f"{column} is '{text}', but has to be a whole number from 1")

    group, fraction, label = number("Fraction_Group"), number("Fraction"), number("Label")
    if "Sample" not in cells and label > 1:
        raise refusal(path, line, "a design with several labels needs the column Sample")
    sample = cells.get("Sample", str(group))
    if not sample or not cells.get("Spectra_Filepath"):
        raise refusal(path, line, f"the column {'Spectra_Filepath' if sample else 'Sample'} is empty")
    if samples and sample not in samples:
        raise refusal(path, line, f"the sample '{sample}' is not in the table of samples below")
    given = cells | samples.get(sample, {})
    factors = {name: value for name, value in given.items() if name and value and name not in _FILE_COLUMNS}
    return DesignEntry(cells["Spectra_Filepath"], label, group, fraction, sample, factors)


def _check_unique(path: str, columns: str, keys: Iterable[tuple[int, Hashable]]) -> None:
    first_lines: dict[Hashable, int] = {}
    for line, key in keys:
        if (first := first_lines.setdefault(key, line)) != line:
            raise refusal(path, line, f"it has the same {columns} as line {first}")
