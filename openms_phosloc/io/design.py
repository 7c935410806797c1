"""Reads a study's design: OpenMS's, in one table or two, or an SDRF file. It must not contradict itself."""

import logging
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.sdrf import fraction_groups, is_sdrf, label_numbers, read_sdrf
from openms_phosloc.io.sheets import named_cells, plain_heading, refusal, sheet_rows, whole_number

log = logging.getLogger(__name__)

CONDITION, REPLICATE, MIXTURE = "MSstats_Condition", "MSstats_BioReplicate", "MSstats_Mixture"
_REQUIRED = ("Fraction_Group", "Fraction", "Spectra_Filepath")
_FILE_COLUMNS = (*_REQUIRED, "Label", "Sample")
_KNOWN = {plain_heading(name): name for name in (*_FILE_COLUMNS, CONDITION, REPLICATE, MIXTURE)}
UNUSED_CHANNEL = "Empty"
"""MSstats's condition for a channel without a sample."""
_NO_REPLICATES = ("Norm", UNUSED_CHANNEL)
"""Norm is its condition for a reference channel."""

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
    channel: str = ""
    """The reporter's name, such as 127N, if the design gives it. It is surer than `label`."""


_Entries = dict[int, DesignEntry]
"""By line."""


def read_design(path: str) -> list[DesignEntry]:
    entries = _from_sdrf(path) if is_sdrf(path) else _from_openms(path)
    if not entries:
        raise PhosLocError(ExitCode.INPUT_EMPTY, f"'{path}' lists no spectra file.")
    return list(entries.values())


def _from_sdrf(path: str) -> _Entries:
    rows = read_sdrf(path)
    labels, groups, entries = label_numbers(rows), fraction_groups(rows), {}
    plexes = fraction_groups([row._replace(technical_replicate=1) for row in rows])
    for row in rows:
        file, factors = row.spectra_file, dict(row.factors)
        if factors:
            factors[CONDITION] = "_".join(row.factors.values())
        if row.channel:
            factors[MIXTURE] = str(plexes[file])
        label = labels[row.channel]
        entries[row.line] = DesignEntry(
            file, label, groups[file], row.fraction, row.sample, factors, row.channel
        )
    _check_files(
        path, entries, "data file and label", "source name, technical replicate and fraction identifier"
    )
    return entries


def _from_openms(path: str) -> _Entries:
    file_rows, sample_rows = _tables(path)
    _check_unique(path, "Sample", ((line, cells.get("Sample")) for line, cells in sample_rows))
    samples = {cells.get("Sample", ""): cells for _, cells in sample_rows}
    entries = {line: _entry(path, line, cells, samples) for line, cells in file_rows}
    _check_files(path, entries, "Spectra_Filepath and Label", "Fraction_Group, Fraction and Label")
    _warn_of_unlike_fractions(path, entries)
    factors = _factors_by_sample(
        path, entries, names_samples=all("Sample" in cells for _, cells in file_rows)
    )
    return {
        line: each._replace(factors=factors[each.sample] | each.factors) for line, each in entries.items()
    }


def _known_columns(headings: list[str]) -> list[str]:
    return [_KNOWN.get(plain_heading(heading), "") for heading in headings]


def _tables(path: str) -> tuple[_Rows, _Rows]:
    """The rows about files, and those about samples."""
    file_rows: _Rows = []
    sample_rows: _Rows = []
    table, columns = file_rows, list[str]()
    for line, written in sheet_rows(path, _known_columns, _REQUIRED):
        cells = [unicodedata.normalize("NFC", cell) for cell in written]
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
        return whole_number(path, line, column, cells.get(column, "1" if column == "Label" else ""))

    group, fraction, label = number("Fraction_Group"), number("Fraction"), number("Label")
    if "Sample" not in cells and label > 1:
        raise refusal(path, line, "a design with several labels needs the column Sample")
    sample = cells.get("Sample", str(group))
    if not sample or not cells.get("Spectra_Filepath"):
        raise refusal(path, line, f"the column {'Spectra_Filepath' if sample else 'Sample'} is empty")
    if samples and sample not in samples:
        raise refusal(path, line, f"the sample '{sample}' is not in the table of samples below")
    factors = _factors_of_line(path, line, cells, sample, samples.get(sample, {}))
    return DesignEntry(cells["Spectra_Filepath"], label, group, fraction, sample, factors)


def _factors_of_line(
    path: str, line: int, cells: dict[str, str], sample: str, sample_cells: dict[str, str]
) -> dict[str, str]:
    """From a file's own line and from that of its sample, which must agree."""
    given = {name: value for name, value in cells.items() if value}
    for name, value in sample_cells.items():
        if name and value and given.setdefault(name, value) != value:
            cause = f"{name} is '{given[name]}', but '{value}' for the sample '{sample}' in the table below"
            raise refusal(path, line, cause)
    return {name: value for name, value in given.items() if name and name not in _FILE_COLUMNS}


def _check_files(path: str, entries: _Entries, file_columns: str, fraction_columns: str) -> None:
    """Each label of a file stands once, and each file is one fraction of one group."""
    lines = entries.items()
    _check_unique(path, file_columns, ((n, (each.spectra_file, each.label)) for n, each in lines))
    _check_unique(
        path, fraction_columns, ((n, (each.fraction_group, each.fraction, each.label)) for n, each in lines)
    )
    first_lines: dict[str, int] = {}
    for line, entry in lines:
        first = entries[first_line := first_lines.setdefault(entry.spectra_file, line)]
        if (entry.fraction_group, entry.fraction) != (first.fraction_group, first.fraction):
            cause = (
                f"'{entry.spectra_file}' is another fraction, or in another fraction group, than on line "
                f"{first_line}. All the channels of a file were measured together"
            )
            raise refusal(path, line, cause)


def _warn_of_unlike_fractions(path: str, entries: _Entries) -> None:
    """Such samples get columns of their own, but MSstats joins the fractions of a group."""
    firsts: dict[tuple[int, int], DesignEntry] = {}
    for line, entry in entries.items():
        first = firsts.setdefault((entry.fraction_group, entry.label), entry)
        if first.sample != entry.sample:
            log.warning(
                "'%s', line %d: the samples '%s' and '%s' are given as fractions of one, so they are not "
                "added up. Give each a Fraction_Group of its own, or both the same Sample.",
                *(path, line, first.sample, entry.sample),
            )
            return


def _factors_by_sample(path: str, entries: _Entries, names_samples: bool) -> dict[str, dict[str, str]]:
    """The lines of a sample are added up or averaged, so they have to describe the same thing."""
    factors = defaultdict[str, dict[str, str]](dict)
    disputed: dict[str, str] = {}
    for line, entry in entries.items():
        is_reference = entry.factors.get(CONDITION) in _NO_REPLICATES
        for name, value in entry.factors.items():
            first = factors[entry.sample].setdefault(name, value)
            if first == value or (is_reference and name != CONDITION):
                continue
            if name in (CONDITION, REPLICATE):
                raise refusal(path, line, _contradiction(entry, name, first, names_samples))
            disputed.setdefault(name, entry.sample)
    for name, sample in disputed.items():
        log.warning(
            "'%s' gives the sample '%s' several values of %s, yet its lines are combined into one column. "
            "If they are different samples, give each a name of its own.",
            *(path, sample, name),
        )
    return factors


def _contradiction(entry: DesignEntry, factor: str, earlier: str, names_samples: bool) -> str:
    column = "Sample" if names_samples else "Fraction_Group"
    kind = "conditions" if factor == CONDITION else "biological replicates"
    return (
        f"{column} '{entry.sample}' stands under two {kind}, '{earlier}' and '{entry.factors[factor]}' "
        f"({factor}), whose intensities must not be combined. Give each of them a {column} of its own"
    )


def _check_unique(path: str, columns: str, keys: Iterable[tuple[int, Hashable]]) -> None:
    first_lines: dict[Hashable, int] = {}
    for line, key in keys:
        if (first := first_lines.setdefault(key, line)) != line:
            raise refusal(path, line, f"it has the same {columns} as line {first}")
