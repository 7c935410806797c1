"""Finds and decodes the spectra of Mascot generic files, however they are spelt."""

import math
import re
from bisect import bisect_right
from collections.abc import Iterator
from itertools import chain
from typing import BinaryIO

import numpy as np

from openms_phosloc.core.spectrum import Header, Precursor
from openms_phosloc.io.spectra.catalog import Catalog
from openms_phosloc.io.spectra.native_ids import mgf_native_id
from openms_phosloc.io.spectra.records import MAX_POINTS, MAX_TEXT_BYTES, Record, TooLarge, as_text
from openms_phosloc.io.spectra.scanning import line_at

_COMMENT_SIGNS = "#;!/"
_TIME_UNITS = {"RTINSECONDS": 1.0, "RTINMINUTES": 60.0}
_RANGE_DASH = re.compile(r"(?<=\d)\s?-")
_ONE_CHARGE = re.compile(r"[+-]?(\d{1,3})(?:\.0*)?\s?[+-]?")
# Files that were joined have a byte-order mark or a Ctrl-Z in the middle.
_BLANKS = b" \t\x0b\x0c\xef\xbb\xbf\x1a\xc2\xa0"
_UPPER_CASE_AND_LF = bytes.maketrans(b"\r", b"\n").upper()
_WITHOUT_DIGITS = b"0123456789.eE+-\r"
_MARK = re.compile(rb" IONS")


class MGF:
    """One file's `Decoder`, once its catalog has been made."""

    format_name = "MGF"

    def __init__(self) -> None:
        # A CHARGE outside the spectra holds for those that follow it.
        self._charge_positions, self._charges = [0], [""]

    def catalog(self, path: str, blocks: Iterator[bytes], copy: BinaryIO | None) -> Catalog:
        catalog, text, offset, kept = Catalog(), b"", 0, 0
        for block in chain(filter(None, blocks), [b""]):
            if copy:
                copy.write(block)
            text += block
            # A long spectrum is looked at again only when much more of it is here.
            if block and len(text) < min(4 * kept, MAX_TEXT_BYTES // 2):
                continue
            done = self._add_spectra(catalog, text if block else text + b"\n", offset, path, not block)
            text, offset = text[done:], offset + min(done, len(text))
            if (kept := len(text)) >= MAX_TEXT_BYTES // 2:
                raise ValueError(
                    f"No spectrum ends in the {kept >> 20} MB after line {line_at(path, offset)}."
                )
        return catalog.close(offset + len(text))

    def _add_spectra(self, catalog: Catalog, text: bytes, offset: int, path: str, is_last: bool) -> int:
        """List the complete spectra in a part of the file, and return where the last of them ends."""
        done, begin = 0, None
        for is_beginning, start, end in _marks(text):
            if is_beginning and begin is None:
                begin = start
            elif is_beginning:
                is_last = True
                break
            elif begin is None:
                raise ValueError(f"END IONS in line {line_at(path, offset + start)} has no BEGIN IONS.")
            else:
                if text.find(b"=", done, begin) >= 0 and "CHARGE" in (shared := _split(text[done:begin])[0]):
                    self._charge_positions.append(len(catalog))
                    self._charges.append(shared["CHARGE"])
                catalog.add(_native_id(_split(text[begin:start])[0], len(catalog)), 2, offset + begin)
                done, begin = end, None
        if is_last and begin is not None:
            raise ValueError(
                f"The spectrum that begins in line {line_at(path, offset + begin)} has no END IONS."
            )
        return done

    def has_header(self, text: bytes) -> bool:
        return self.has_record(text)

    def has_record(self, text: bytes) -> bool:
        return any(not is_beginning for is_beginning, _, _ in _marks(text))

    def header(self, text: bytes, position: int) -> Header:
        return self._header(_split(_inner(text))[0], position)

    def record(self, text: bytes, position: int) -> Record:
        fields, other_lines, rest = _split(_inner(text))
        peaks = _peaks("\n".join([*other_lines, ""]).encode() + rest if other_lines else rest)
        return Record(self._header(fields, position), peaks[::2], peaks[1::2])

    def _header(self, fields: dict[str, str], position: int) -> Header:
        mz, *more = fields.get("PEPMASS", "").split() or ["0"]
        shared = self._charges[bisect_right(self._charge_positions, position) - 1]
        # "2+ and 3+" leaves the charge open.
        charge = _ONE_CHARGE.fullmatch(more[1] if len(more) > 1 else fields.get("CHARGE", shared))
        try:
            times = [
                _number(_RANGE_DASH.split(fields[key])[0]) * unit
                for key, unit in _TIME_UNITS.items()
                if fields.get(key)
            ]
            precursor = Precursor(_number(mz), int(charge[1]) if charge else 0)
        except ValueError as error:
            raise ValueError(f"has a bad PEPMASS or retention time ({error})") from None
        return Header(
            _native_id(fields, position),
            times[0] if times and times[0] >= 0 else math.nan,
            precursors=(precursor,) if precursor.mz > 0 else (),
        )


def _marks(text: bytes) -> Iterator[tuple[bool, int, int]]:
    """Each complete line BEGIN IONS or END IONS: whether it is the former, its start and its end."""
    text = text.translate(_UPPER_CASE_AND_LF)
    found = _MARK.search(text)
    while found and (end := text.find(b"\n", found.end())) >= 0:
        start = text.rfind(b"\n", 0, found.start()) + 1
        line = text[start:end].strip(_BLANKS)
        if line in (b"BEGIN IONS", b"END IONS"):
            yield line == b"BEGIN IONS", start, end
        found = _MARK.search(text, end)


def _inner(text: bytes) -> bytes:
    """What stands between a spectrum's BEGIN IONS and END IONS."""
    marks = _marks(text + b"\n")
    begin, end = next(marks, None), next(marks, None)
    if begin is None or end is None:
        raise ValueError("has no END IONS")
    return text[begin[2] : end[1]]


def _split(text: bytes) -> tuple[dict[str, str], list[str], bytes]:
    """The fields, the other lines among them, and all that follows the last field."""
    last = text.rfind(b"=")
    if last < 0:
        return {}, [], text
    end = text.find(b"\n", last)
    if end < 0:
        end = text.find(b"\r", last) % (len(text) + 1)
    fields, other_lines = {}, []
    for line in _lines(text[:end]):
        key, is_field, value = line.partition("=")
        if is_field and not key[:1].isdigit():
            fields[key.rstrip().upper()] = value.lstrip()
        else:
            other_lines.append(line)
    return fields, other_lines, text[end:]


def _lines(text: bytes) -> list[str]:
    """Without empty lines and comments."""
    lines = [line.strip().strip("\ufeff\x1a") for line in as_text(text).replace("\r", "\n").split("\n")]
    return [line for line in lines if line and line[0] not in _COMMENT_SIGNS]


def _native_id(fields: dict[str, str], position: int) -> str:
    return mgf_native_id(fields.get("TITLE", ""), fields.get("SCANS", ""), position)


def _peaks(text: bytes) -> np.ndarray:
    """m/z values and intensities, taking turns."""
    text = text.strip()
    gaps = text.translate(None, _WITHOUT_DIGITS).replace(b"\t", b" ") + b"\n"
    if max(gaps.count(b"\n"), text.count(b"\r")) > MAX_POINTS:
        raise TooLarge
    try:
        # Nearly all files have two plain numbers in each line, which can be read at one go.
        if gaps == b" \n" * (len(gaps) // 2) and len(words := text.split()) == len(gaps):
            return np.fromiter(map(float, words), float, len(words))
        return np.array([number for line in _lines(text) for number in _peak(line)], float)
    except ValueError as error:
        raise ValueError(f"has a bad peak ({error})") from None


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
