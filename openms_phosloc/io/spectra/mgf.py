"""Streams Mascot generic files. OpenMS's reader holds the whole file, and knows only one way to spell it."""

import io
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from openms_phosloc.core.spectrum import Header, Precursor, Spectrum
from openms_phosloc.errors import PhosLocError
from openms_phosloc.io.formats import HEAD_BYTES, opened, read_text
from openms_phosloc.io.openms import damaged
from openms_phosloc.io.spectra.native_ids import mgf_native_id

_COMMENT_SIGNS = "#;!/"
_TIME_UNITS = {"RTINSECONDS": 1.0, "RTINMINUTES": 60.0}
_RANGE_DASH = re.compile(r"(?<=\d)\s?-")
_ONE_CHARGE = re.compile(r"[+-]?(\d{1,3})(?:\.0*)?\s?[+-]?")


class Record(NamedTuple):
    """One spectrum. Its peaks are parsed only if they are wanted."""

    header: Header
    peak_lines: list[str]
    path: str
    line: int

    def spectrum(self) -> Spectrum:
        try:
            peaks = np.array([_peak(line) for line in self.peak_lines]).reshape(-1, 2)
        except ValueError as error:
            raise _fault(self.path, self.line, f"has a bad peak ({error})") from None
        return Spectrum.from_peaks(self.header, peaks[:, 0], peaks[:, 1])


def read_mgf(path: str) -> Iterator[Record]:
    with opened(path) as file:
        is_wide = b"\0" in file.read(HEAD_BYTES)
        file.seek(0)
        binary: Any = file
        with io.TextIOWrapper(binary, "utf-8", "surrogateescape") as lines:
            yield from parse_mgf(read_text(path).split("\n") if is_wide else lines, path)


def parse_mgf(lines: Iterable[str], path: str) -> Iterator[Record]:
    shared: dict[str, str] = {}
    fields, peaks = shared, list[str]()
    start = position = 0
    for number, given in enumerate(lines, start=1):
        # Files that were joined have a byte-order mark in the middle.
        line = given.strip().strip("\ufeff\x1a")
        if start and line[:1].isdigit():
            peaks.append(line)
        elif not line or line[0] in _COMMENT_SIGNS:
            continue
        elif "=" in line:
            key, _, value = line.partition("=")
            fields[key.strip().upper()] = value.strip()
        elif line.upper() == "BEGIN IONS":
            if start:
                raise _fault(path, start, "has no END IONS")
            start, fields, peaks = number, {"CHARGE": shared.get("CHARGE", "")}, []
        elif line.upper() == "END IONS":
            if not start:
                raise damaged(path, "MGF", f"END IONS in line {number} has no BEGIN IONS.")
            yield Record(_header(fields, position, path, start), peaks, path, start)
            start, position, fields = 0, position + 1, shared
        elif start:
            peaks.append(line)
    if start:
        raise _fault(path, start, "has no END IONS")


def _fault(path: str, line: int, what: str) -> PhosLocError:
    return damaged(path, "MGF", f"The spectrum that begins in line {line} {what}.")


def _header(fields: dict[str, str], position: int, path: str, line: int) -> Header:
    mz, *more = fields.get("PEPMASS", "").split() or ["0"]
    # "2+ and 3+" leaves the charge open.
    charge = _ONE_CHARGE.fullmatch(more[1] if len(more) > 1 else fields["CHARGE"])
    try:
        times = [
            _number(_RANGE_DASH.split(fields[key])[0]) * unit
            for key, unit in _TIME_UNITS.items()
            if fields.get(key)
        ]
        precursor = Precursor(_number(mz), int(charge[1]) if charge else 0)
    except ValueError as error:
        raise _fault(path, line, f"has a bad PEPMASS or retention time ({error})") from None
    return Header(
        mgf_native_id(_decoded(fields.get("TITLE", "")), fields.get("SCANS", ""), position),
        times[0] if times and times[0] >= 0 else math.nan,
        precursors=(precursor,) if precursor.mz > 0 else (),
    )


def _decoded(title: str) -> str:
    data = title.encode(errors="surrogateescape")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _number(text: str) -> float:
    """With a decimal point or a decimal comma."""
    return float(text if "." in text else text.replace(",", "."))


def _peak(line: str) -> tuple[float, float]:
    words = line.replace(";", " ").replace(", ", " ").split()
    if len(words) == 1 and "." in line:
        words = line.split(",")
    if len(words) < 2:
        raise ValueError(f"'{line[:60]}' is not an m/z and an intensity")
    # Beside an m/z with a point, the comma in 1,234 is no decimal comma.
    return _number(words[0]), float(words[1]) if "." in words[0] else _number(words[1])
