"""Large tables, read line by line, as programs write them and as spreadsheets save them again."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.files import opened, warn_of_windows_1252, wide_encoding

DELIMITERS = "\t,;|"
_LONGEST_LINE = 1 << 24
_MOST_LINE_BREAKS = 10
_NOT_UTF_8 = re.compile("[\udc80-\udcff]+")
_NO_VALUE = {"", "nan", "null", "na", "n/a", "none", "-", "n. def."}
_DIGIT_GROUPING = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3})")
_GROUPED_INTEGER = re.compile(r"[1-9]\d{0,2}(?:[,.]\d{3})+")
_PADDING = " \t\0\u200b\u200e\u200f\u2060\ufeff\x1a"
# A spreadsheet saves true and false in its user's language.
_TRUE = ("true", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "sant", "sand", "prawda")
_FALSE = ("false", "falsch", "faux", "falso", "onwaar", "falskt", "falsk", "fałsz")
_TRUTH = dict.fromkeys((*_TRUE, "yes", "+"), True) | dict.fromkeys((*_FALSE, "no"), False)


def text_lines(path: str, warns: bool = False) -> Iterator[str]:
    """Each line with its end as LF. What is not UTF-8 is read as Windows-1252, and `warns` says so."""
    with opened(path) as file:
        wide = wide_encoding(file.read(4))
        file.seek(0)
        errors = "replace" if wide else "surrogateescape"
        with io.TextIOWrapper(file, wide or "utf-8", errors) as text:  # type: ignore[type-var]
            while line := text.readline(_LONGEST_LINE):
                if len(line) == _LONGEST_LINE:
                    raise PhosLocError(ExitCode.INPUT_CORRUPT, f"'{path}' has a line too long for a table.")
                if not line.isascii():
                    line, count = _NOT_UTF_8.subn(_as_windows_1252, line.lstrip("\ufeff"))
                    if count and warns:
                        warns = False
                        warn_of_windows_1252(path)
                yield line


def _as_windows_1252(escaped: re.Match[str]) -> str:
    return escaped[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def whole_rows(lines: Iterator[tuple[int, str]], delimiter: str, width: int) -> Iterator[tuple[int, str]]:
    """Joins the numbered lines of a row that has a line break within quotes. A row has `width` cells."""
    for number, line in lines:
        for _ in range(_MOST_LINE_BREAKS if '"' in line else 0):
            # A full row's odd quote is a stray one, and must not swallow the next row.
            if line.count('"') % 2 and line.count(delimiter) < width - 1 and (more := next(lines, None)):
                line = f"{line[:-1]} {more[1]}"
            else:
                break
        yield number, line


def split_line(line: str, delimiter: str, most: int = -1) -> list[str]:
    """The cells, or at least the first `most`."""
    line = line.rstrip("\n")
    cells = line.split(delimiter, most)
    if line.find('"', 0, len(line) - len(cells[-1]) if len(cells) == most + 1 else None) < 0:
        return cells
    try:
        return (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if line.count('"') % 2 == 0
            else cells
        )
    except csv.Error:
        return cells


def trimmed(cell: str) -> str:
    """Without padding, and without the marks by which a spreadsheet keeps a cell as text."""
    text = cell.replace("\xa0", " ").strip(_PADDING)
    return text.lstrip("'=").strip('"') if text.startswith(("'", "=")) else text


def parse_number(text: str) -> float:
    """With a decimal point or comma. NaN for an empty cell, and ValueError for one that holds no number."""
    try:
        return float(text)
    except ValueError:
        if text.lower() in _NO_VALUE:
            return math.nan
    text = _DIGIT_GROUPING.sub("", unicodedata.normalize("NFKC", text)).replace("\u2212", "-")
    # Accounting formats write -5 as (5) or 5-.
    text = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", text)
    if text.endswith("%"):
        return float(text[:-1].replace(",", ".")) / 100
    # Of a point and a comma, the later one is the decimal mark.
    grouping = "." if text.rfind(",") > text.rfind(".") else ","
    return float(text.replace(grouping, "").replace(",", "."))


def parse_integer(text: str) -> int | None:
    """None for an empty cell, and ValueError for one that holds no whole number."""
    number = parse_number(re.sub("[,.]", "", text) if _GROUPED_INTEGER.fullmatch(text) else text)
    if math.isnan(number):
        return None
    if not (abs(number) < 2**31 and number.is_integer()):
        raise ValueError(text)
    return int(number)


def parse_truth(text: str) -> bool | None:
    """From a word, or a number that is true above 0. None for an empty cell, and else ValueError."""
    if text.lower() in _TRUTH:
        return _TRUTH[text.lower()]
    number = parse_number(text)
    return None if math.isnan(number) else number > 0
