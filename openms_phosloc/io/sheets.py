"""Small tables that people type, as editors and spreadsheets save them."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.files import read_text

_DELIMITERS = "\t,;| "
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
# A spreadsheet's errors, such as #N/A and #REF!, begin like comments.
_COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")
LARGEST_BYTES = 16 * 2**20
_LARGEST_NUMBER = 10**9
_LINES_ABOVE_HEADER = 100


def plain_heading(heading: str) -> str:
    """In lower case, and without spaces or punctuation."""
    return re.sub(r"[\W_]", "", heading).lower()


def sheet_rows(
    path: str | Path, known_columns: Callable[[list[str]], list[str]], required: Sequence[str]
) -> Iterator[tuple[int, list[str]]]:
    """The line number and cells of the header, and then of each row that is neither empty nor a comment.

    Titles above the header are passed over.
    `known_columns` gives our name for each heading, or an empty one.
    """
    lines = read_text(path, LARGEST_BYTES).translate(_INVISIBLE).split("\n")
    for start, line in enumerate(lines[:_LINES_ABOVE_HEADER], start=1):
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])
            names = known_columns(cells)
            is_prose = delimiter == " " and (line.startswith("#") or names.count("") > len(names) / 3)
            if not is_prose and set(required) <= set(names):
                yield start, [cell.strip() for cell in cells]
                yield from _rows_after(start, lines, delimiter, path)
                return
    columns = f"{', '.join(required[:-1])} and {required[-1]}"
    raise PhosLocError(ExitCode.INPUT_CORRUPT, f"'{path}' has no header line with the columns {columns}.")


def _rows_after(
    start: int, lines: list[str], delimiter: str, path: str | Path
) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader((f"{line}\n" for line in lines[start:]), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and not _COMMENT.match(cells[0]):
                yield start + reader.line_num, cells
    except csv.Error as error:
        raise refusal(path, start + reader.line_num, str(error)) from None


def named_cells(path: str | Path, line: int, columns: list[str], cells: list[str]) -> dict[str, str]:
    if any(cells[len(columns) :]):
        raise refusal(path, line, "it has more cells than the header")
    return dict(zip(columns, cells, strict=False))


def whole_number(path: str | Path, line: int, column: str, text: str) -> int:
    with suppress(ValueError):
        if (value := float(text.replace(",", "."))).is_integer() and 1 <= value <= _LARGEST_NUMBER:
            return int(value)
    raise refusal(path, line, f"{column} is '{text}', but has to be a whole number from 1")


def refusal(path: str | Path, line: int, cause: str, code: ExitCode = ExitCode.INPUT_CORRUPT) -> PhosLocError:
    return PhosLocError(code, f"'{path}', line {line}: {cause}.")
