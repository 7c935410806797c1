"""One row of a search engine's table, and what a reader of such rows has to provide."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from openms_phosloc.io.delimited import parse_integer, parse_number, parse_truth, trimmed
from openms_phosloc.io.identifications.grouping import StatedEvidence
from openms_phosloc.io.identifications.resolver import Declared, StatedPeptide
from openms_phosloc.io.sheets import plain_heading

Q_VALUE, ERROR_PROBABILITY = "q-value", "Posterior Error Probability"
"""As OpenMS's tools name them."""
_HIGHEST_RATE = 1.001

Value = TypeVar("Value")


class TableRow(NamedTuple):
    """A match as its table gives it. Unknown numbers are NaN, and an unknown charge is 0."""

    reference: str
    peptide: StatedPeptide | str
    """The text of one that cannot be read."""
    charge: int
    evidences: list[StatedEvidence]
    scores: dict[str, float]
    is_decoy: bool = False
    time: float = math.nan
    """In seconds."""
    mz: float = math.nan
    mass: float = math.nan
    """The peptide's neutral mass in Da, from a table that lists all its modifications."""
    rank: int = 1


class Columns:
    """Finds columns by name, whatever the case, spaces and punctuation."""

    def __init__(self, headings: Sequence[str]) -> None:
        self.headings = [trimmed(heading) for heading in headings]
        while self.headings and not self.headings[-1]:
            self.headings.pop()
        self._plain = [plain_heading(heading) for heading in self.headings]
        self._found: dict[tuple[str, ...], int | None] = {}

    def find(self, names: tuple[str, ...]) -> int | None:
        """The index of the first of these names that the table has."""
        if names not in self._found:
            present = (name for name in map(plain_heading, names) if name in self._plain)
            self._found[names] = next(map(self._plain.index, present), None)
        return self._found[names]


class Cells:
    """One line. Each method takes the names that a column has had. An unreadable cell counts as empty."""

    __slots__ = ("_cells", "_columns", "fault")

    def __init__(self, columns: Columns, cells: list[str]) -> None:
        self._columns, self._cells = columns, cells
        self.fault = ""
        """What could not be read, if anything."""

    def text(self, *names: str) -> str:
        index = self._columns.find(names)
        return trimmed(self._cells[index]) if index is not None and index < len(self._cells) else ""

    def beyond_header(self) -> list[str]:
        return self._cells[len(self._columns.headings) :]

    def number(self, *names: str) -> float:
        number = self._parsed(parse_number, names)
        return number if number is not None and math.isfinite(number) else math.nan

    def rate(self, *names: str) -> float:
        """A number from 0 to 1. Any other would put the meaning of its whole column in doubt."""
        if (rate := self.number(*names)) < 0 or rate > _HIGHEST_RATE:
            self.note_unreadable(*names)
            return math.nan
        return rate

    def integer(self, *names: str) -> int | None:
        return self._parsed(parse_integer, names)

    def truth(self, *names: str) -> bool | None:
        return self._parsed(parse_truth, names)

    def note_unreadable(self, *names: str) -> None:
        index = self._columns.find(names)
        heading = names[0] if index is None else self._columns.headings[index]
        self.fault = self.fault or f"{heading} is '{self.text(*names)[:60]}'"

    def peptide(self, parse: Callable[[str], StatedPeptide], *names: str) -> StatedPeptide | str:
        return self._parsed(parse, names) or self.text(*names) or "empty"

    def _parsed(self, parse: Callable[[str], Value], names: tuple[str, ...]) -> Value | None:
        try:
            return parse(self.text(*names))
        except ValueError:
            self.note_unreadable(*names)
            return None


class RowReader(ABC):
    """Reads the rows of one kind of table."""

    engine: str
    run_columns: tuple[str, ...]
    """All that `run_of` reads, so that the rows of other runs need not be taken apart."""
    omits_fixed_modifications = False
    is_filtered = False
    declared: Sequence[Declared] = ()

    def __init__(self, columns: Columns, preamble: Sequence[list[str]]) -> None:
        """`preamble` has the cells of the lines above the header."""
        self.columns = columns

    def run_of(self, cells: Cells) -> str | None:
        """The file that was searched. Empty if the table names none, and None if the row is unreadable."""
        return cells.text(*self.run_columns) or None

    @abstractmethod
    def row(self, cells: Cells) -> TableRow:
        """Call this within `openms.quiet`."""


def scan_reference(scan: int | None) -> str:
    return "" if scan is None or scan < 0 else f"scan={scan}"


def evidences_of(accessions: Iterable[str]) -> list[StatedEvidence]:
    """A description after the accession is left out."""
    return [StatedEvidence(words[0]) for words in map(str.split, accessions) if words]
