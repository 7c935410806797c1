"""A search engine's table, which may hold many runs and be far larger than the memory."""

import logging
import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io import table_kinds
from openms_phosloc.io.delimited import split_line, text_lines, trimmed, whole_rows
from openms_phosloc.io.identifications.decoys import is_named_as_decoy
from openms_phosloc.io.identifications.tables.fragpipe import FragPipeRows
from openms_phosloc.io.identifications.tables.maxquant import MaxQuantRows
from openms_phosloc.io.identifications.tables.mztab import MzTabRows
from openms_phosloc.io.identifications.tables.percolator import PEPTIDE, PercolatorRows
from openms_phosloc.io.identifications.tables.rows import Cells, Columns, RowReader, TableRow
from openms_phosloc.io.identifications.tables.sage import SageRows
from openms_phosloc.io.openms import quiet
from openms_phosloc.output_files import write_failure

log = logging.getLogger(__name__)

_READERS: dict[str, type[RowReader]] = {
    table_kinds.MAXQUANT: MaxQuantRows,
    table_kinds.FRAGPIPE: FragPipeRows,
    table_kinds.SAGE: SageRows,
    table_kinds.PERCOLATOR: PercolatorRows,
    table_kinds.MZTAB: MzTabRows,
}
_SAMPLE_ROWS = 40
_MOST_RUNS = 10_000
_EXCEL_LINES = 2**20
_PENDING_CHARACTERS = 1 << 25
_ROWS_WITH_A_REPEAT = 5000
"""So many real matches never have so many different peptides."""


@dataclass
class TableRun:
    """How many rows a run has, and the first of them."""

    count: int = 0
    first_lines: list[str] = field(default_factory=list)


class SearchTable:
    """Each method goes through the file once, and keeps only what was asked for."""

    def __init__(self, path: str, name: str = "", holds_decoys: bool = False) -> None:
        self.path, self.name = path, name or path
        header = table_kinds.find_header(text_lines(path))
        if header is None or header.kind.advice:
            raise PhosLocError(ExitCode.INPUT_CORRUPT, f"'{self.name}' is no table of search results.")
        self.kind, self._delimiter, self._header_line = header.kind.name, header.delimiter, header.line
        self._top = self._mztab_top() if self.kind == table_kinds.MZTAB else self._plain_top()
        *preamble, headings = (split_line(line, self._delimiter) for line in self._top)
        self.reader = _READERS[self.kind](Columns(headings), preamble)
        words = set(re.findall("[a-z]+", Path(self.name).name.lower()))
        is_named_decoys = words & {"decoy", "decoys"} and not words & {"target", "targets", "with", "no"}
        has_marks = self.kind != table_kinds.PERCOLATOR
        self.holds_decoys = holds_decoys or (bool(is_named_decoys) and not has_marks)
        """Percolator's file of decoys has the headings of its file of targets."""
        self._is_named_peptides = bool(words & {"peptide", "peptides"} and not words & {"psm", "psms"})

    def _plain_top(self) -> list[str]:
        return list(islice(text_lines(self.path), self._header_line - 1, self._header_line))

    def _mztab_top(self) -> list[str]:
        """The metadata and the header of the PSMs."""
        top = []
        for number, line in enumerate(text_lines(self.path), start=1):
            if (section := _section(line)) in ("MTD", "PSH"):
                top.append(line)
            if section == "PSH":
                self._header_line = number
                return top
        message = f"'{self.name}' is an mzTab file without PSM rows. Give the search engine's own results."
        raise PhosLocError(ExitCode.INPUT_CORRUPT, message)

    def _lines(self, warns: bool = False) -> Iterator[tuple[int, str, str | None]]:
        """The number, text and run of each row."""
        columns, header = self.reader.columns, self._top[-1]
        needed = 1 + max(columns.find((name,)) or 0 for name in self.reader.run_columns)
        is_mztab, blank = self.kind == table_kinds.MZTAB, f' \t\n"\x1a{self._delimiter}'
        lines = islice(enumerate(text_lines(self.path, warns), start=1), self._header_line, None)
        for number, line in whole_rows(lines, self._delimiter, len(columns.headings)):
            # Tables that were joined repeat the header.
            if line == header or (is_mztab and _section(line) != "PSM"):
                continue
            run = self.reader.run_of(Cells(columns, split_line(line, self._delimiter, needed)))
            is_comment = line[0] == "#" and self._delimiter not in line.rstrip(blank)
            if (run or line.strip(blank)) and not is_comment:
                yield number, line, run

    def _cells(self, line: str) -> Cells:
        return Cells(self.reader.columns, split_line(line, self._delimiter))

    def runs(self) -> dict[str, TableRun]:
        """By the file that was searched, in the table's order."""
        runs, number, line = defaultdict[str, TableRun](TableRun), 0, "\n"
        for number, line, name in self._lines(warns=True):
            if name is not None:
                run = runs[name]
                run.count += 1
                if run.count <= _SAMPLE_ROWS:
                    run.first_lines.append(line)
                    if len(runs) > _MOST_RUNS:
                        raise self._unreadable(number, f"its rows name more than {_MOST_RUNS:,} runs")
        if number and not runs:
            raise self._unreadable(number, self._row(line, None)[1])
        self._check_end(number, line)
        if self.kind == table_kinds.PERCOLATOR:
            self._check_level()
        return dict(runs)

    def _check_end(self, number: int, line: str) -> None:
        if number == _EXCEL_LINES:
            log.warning("'%s' ends where Excel cuts a table off. Give the original file.", self.name)
        cells = split_line(line, self._delimiter)
        if not line.endswith("\n") and len(cells) < len(self.reader.columns.headings):
            log.warning("'%s' ends in the middle of a row, so it may have been cut off.", self.name)

    def _check_level(self) -> None:
        """Percolator's table of peptides has the same headings, but only the best match of each peptide."""
        seen = set()
        for _, line, _ in islice(self._lines(), _ROWS_WITH_A_REPEAT):
            if (peptide := self._cells(line).text(*PEPTIDE)) in seen:
                return
            seen.add(peptide)
        advice = "Give the PSMs, which Percolator writes with --results-psms and mokapot as mokapot.psms.txt."
        if self._is_named_peptides:
            message = f"'{self.name}' is a table of peptides, with only one spectrum for each. {advice}"
            raise PhosLocError(ExitCode.BAD_PARAMETER, message)
        if len(seen) == _ROWS_WITH_A_REPEAT:
            log.warning(
                "No peptide is repeated in '%s', so it may be a table of peptides. %s", self.name, advice
            )

    def has_only_decoys(self) -> bool:
        """Whether this is Percolator's second file, by its name or by all its rows."""
        if self.holds_decoys or self.kind != table_kinds.PERCOLATOR:
            return self.holds_decoys
        is_decoy = False
        with quiet():
            for _, line, run in self._lines():
                row, _ = self._row(line, run)
                proteins = [is_named_as_decoy(each.accession) for each in row.evidences]
                if not (is_decoy := row.is_decoy or (any(proteins) and all(proteins))):
                    break
        return is_decoy

    def sample(self, run: TableRun) -> list[TableRow]:
        with quiet():
            return [self.reader.row(self._cells(line)) for line in run.first_lines]

    def _lines_of(self, runs: Collection[str]) -> Iterator[tuple[int, str, str | None, str]]:
        """And the run that each goes to. A row whose own is unreadable goes to the first, to get a status."""
        first = next(iter(runs))
        for number, line, run in self._lines():
            if run is None or run in runs:
                yield number, line, run, first if run is None else run

    def rows(self, runs: Collection[str]) -> dict[str, list[TableRow]]:
        rows: dict[str, list[TableRow]] = {run: [] for run in runs}
        faults, lost = [], 0
        with quiet():
            for number, line, own, run in self._lines_of(rows) if rows else ():
                row, fault = self._row(line, own)
                rows[run].append(row)
                if fault:
                    faults.append((number, fault))
                    lost += not row.reference or isinstance(row.peptide, str)
        if lost > 1 and lost == sum(map(len, rows.values())):
            raise self._unreadable(*faults[0])
        if faults:
            log.warning(
                "%d rows of '%s' cannot be read in full, such as line %d, where %s. They are kept, with a "
                "status if they lack a peptide or a spectrum.",
                *(len(faults), self.name, *faults[0]),
            )
        return rows

    def _row(self, line: str, run: str | None) -> tuple[TableRow, str]:
        """And what could not be read of it."""
        cells = self._cells(line)
        row = self.reader.row(cells)
        if run is None:
            cells.note_unreadable(*self.reader.run_columns)
            row = row._replace(reference="", time=math.nan)
        return row._replace(is_decoy=True) if self.holds_decoys else row, cells.fault

    def _unreadable(self, number: int, cause: str) -> PhosLocError:
        message = f"'{self.name}' cannot be read as {self.kind}. In line {number}, {cause}."
        return PhosLocError(ExitCode.INPUT_CORRUPT, message)

    def divide(self, parts: Mapping[str, Path]) -> None:
        """Write each of these runs as a table of its own."""
        pending, size = {run: self._top.copy() for run in parts}, 0
        for _, line, _, run in self._lines_of(parts) if parts else ():
            pending[run].append(line)
            if (size := size + len(line)) > _PENDING_CHARACTERS:
                _append(parts, pending)
                size = 0
        _append(parts, pending)


def _section(line: str) -> str:
    return trimmed(line[:8]).lstrip('"')[:3].upper()


def _append(parts: Mapping[str, Path], pending: Mapping[str, list[str]]) -> None:
    """One file at a time, since a study may have more runs than a process may have open files."""
    for run, lines in pending.items():
        try:
            with parts[run].open("a", encoding="utf-8") as file:
                file.writelines(lines)
        except OSError as error:
            raise write_failure("a temporary table (see TMPDIR)", error) from error
        lines.clear()
