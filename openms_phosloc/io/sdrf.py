"""Reads an SDRF file, in which PRIDE and quantms describe a study with one row for each file and label.

The source name is the sample, and its biological replicate in MSstats. Factor values, joined with _, are the
condition. Channels without a row are left out.
"""

import logging
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from openms_phosloc.errors import ExitCode
from openms_phosloc.files import read_text
from openms_phosloc.io.sheets import (
    LARGEST_BYTES,
    named_cells,
    plain_heading,
    refusal,
    sheet_rows,
    whole_number,
)

log = logging.getLogger(__name__)

_SIGNATURE = re.compile(r"\b(comment|characteristics) ?\[(data file|label|organism)\]", re.IGNORECASE)
_SOURCE, _FILE, _LABEL = "source name", "comment[data file]", "comment[label]"
_FRACTION, _INJECTION = "comment[fraction identifier]", "comment[technical replicate]"
_REPLICATE = "characteristics[biological replicate]"
_KNOWN = {plain_heading(name): name for name in (_SOURCE, _FILE, _LABEL, _FRACTION, _INJECTION, _REPLICATE)}
_FACTOR = re.compile(r"factor\s*value\s*\[\s*(.+?)\s*\]", re.IGNORECASE)
_RESERVED = ("not available", "not applicable")
_TERM_NAME = re.compile(r"(?:^|;)\s*NT\s*=([^;]*)", re.IGNORECASE)

_LABEL_FREE = re.compile(r"|labelfree(sample)?|unlabell?ed(sample)?|acms1002038")
_REPORTER = re.compile(r"(?:tmt|itraq)(?:pro)?(?:\d+plex)?(?:reagent)?(1[123]\d[ncd]{0,2})")
# Kits that do not tell N from C leave out the letter.
_FULL_NAMES = {"127": "127N", "128": "128C", "129": "129N", "130": "130C", "131": "131N", "134": "134N"}
_KITS = (
    ("114", "115", "116", "117"),
    ("113", "114", "115", "116", "117", "118", "119", "121"),
    ("126", "127", "128", "129", "130", "131"),
    ("126", *(f"{mass}{isotope}" for mass in range(127, 136) for isotope in "NC")),
)


class SdrfRow(NamedTuple):
    line: int
    spectra_file: str
    sample: str
    channel: str
    """The reporter's name, such as 127N; empty if label-free."""
    fraction: int
    technical_replicate: int
    biological_replicate: str
    factors: dict[str, str]


def is_sdrf(path: str) -> bool:
    return _SIGNATURE.search(read_text(path, LARGEST_BYTES)) is not None


def read_sdrf(path: str) -> list[SdrfRow]:
    rows = sheet_rows(path, _known_columns, (_SOURCE, _FILE))
    _, headings = next(rows)
    columns = [
        found[0].lower() if (found := _FACTOR.fullmatch(heading)) else known
        for heading, known in zip(headings, _known_columns(headings), strict=True)
    ]
    return _with_distinct_samples(path, list(_rows(path, columns, rows)))


def full_reporter_name(channel: str) -> str:
    """Equal for the names that kits give one reporter, such as 131 and 131N."""
    return _FULL_NAMES.get(channel, channel.upper())


def label_numbers(rows: Sequence[SdrfRow]) -> dict[str, int]:
    """Each channel's number, from 1, in the smallest kit that has them all."""
    channels = {row.channel for row in rows}
    for spelling in (str, full_reporter_name):
        for kit in _KITS:
            if all(spelling(channel) in kit for channel in channels):
                return {channel: kit.index(spelling(channel)) + 1 for channel in channels}
    return {channel: number for number, channel in enumerate(sorted(channels), start=1)}


def fraction_groups(rows: Sequence[SdrfRow]) -> dict[str, int]:
    """By file. Those of one technical replicate, with the same samples in the same channels, share one."""
    contents = defaultdict[str, set[tuple[str, str, int]]](set)
    for row in rows:
        contents[row.spectra_file].add((row.channel, row.sample, row.technical_replicate))
    numbers: dict[frozenset[tuple[str, str, int]], int] = {}
    return {file: numbers.setdefault(frozenset(own), len(numbers) + 1) for file, own in contents.items()}


def _known_columns(headings: list[str]) -> list[str]:
    return [_KNOWN.get(plain_heading(heading), "") for heading in headings]


def _rows(path: str, columns: list[str], rows: Iterator[tuple[int, list[str]]]) -> Iterator[SdrfRow]:
    for line, cells in rows:
        if {_SOURCE, _FILE} <= set(_known_columns(cells)):
            continue  # Joined files repeat their header.
        named_cells(path, line, columns, cells)
        values = _values(columns, cells)
        if missing := [column for column in (_SOURCE, _FILE) if column not in values]:
            raise refusal(path, line, f"the column {missing[0]} is empty")
        yield SdrfRow(
            line=line,
            spectra_file=values[_FILE],
            sample=values[_SOURCE],
            channel=_channel(path, line, values.get(_LABEL, "")),
            fraction=whole_number(path, line, _FRACTION, values.get(_FRACTION, "1")),
            technical_replicate=whole_number(path, line, _INJECTION, values.get(_INJECTION, "1")),
            biological_replicate=values.get(_REPLICATE, ""),
            factors={found[1]: value for key, value in values.items() if (found := _FACTOR.fullmatch(key))},
        )


def _values(columns: list[str], cells: list[str]) -> dict[str, str]:
    """By column, if it has one. A term goes by its name, and the values of a repeated column are joined."""
    values = defaultdict[str, list[str]](list)
    for column, cell in zip(columns, cells, strict=False):
        value = found[1].strip() if (found := _TERM_NAME.search(cell)) else cell
        value = unicodedata.normalize("NFC", value)
        if column and value and value.lower() not in _RESERVED and value not in values[column]:
            values[column].append(value)
    return {column: "_".join(own) for column, own in values.items()}


def _channel(path: str, line: int, label: str) -> str:
    if _LABEL_FREE.fullmatch(plain_heading(label)):
        return ""
    if found := _REPORTER.fullmatch(plain_heading(label)):
        return found[1].upper()
    cause = (
        f"the label '{label}' is neither 'label free sample' nor a reporter such as TMT127N or iTRAQ114. "
        "Labels that are told apart in the survey scan, such as SILAC, cannot be quantified"
    )
    raise refusal(path, line, cause, ExitCode.INCOMPATIBLE_INPUT)


def _with_distinct_samples(path: str, rows: list[SdrfRow]) -> list[SdrfRow]:
    """A source may be treated or grown in several ways, and then it is several samples."""
    variants = defaultdict[str, dict[object, SdrfRow]](dict)
    for row in rows:
        variants[row.sample].setdefault(_traits(row), row)
    split = [source for source, own in variants.items() if len(own) > 1]
    if split:
        log.warning(
            "In '%s', %d source names, such as '%s', stand under several factor values or biological "
            "replicates. Each of those is a sample of its own, numbered in the order of the file.",
            *(path, len(split), split[0]),
        )
    samples = {
        (source, traits): (f"{source} ({number})" if len(own) > 1 else source, first.factors)
        for source, own in variants.items()
        for number, (traits, first) in enumerate(own.items(), start=1)
    }
    named = [samples[row.sample, _traits(row)] for row in rows]
    return [
        row._replace(sample=name, factors=factors) for row, (name, factors) in zip(rows, named, strict=True)
    ]


def _traits(row: SdrfRow) -> tuple[str, ...]:
    """What makes a sample, however it is spelt."""
    values = row.biological_replicate, *chain.from_iterable(sorted(row.factors.items()))
    return tuple(unicodedata.normalize("NFKC", value).casefold().rstrip(".") for value in values)
