"""Finds and decodes the spectra of mzXML files."""

import math
import re
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from openms_phosloc.core.spectrum import Header
from openms_phosloc.io.spectra.catalog import UNKNOWN_LEVEL, Catalog
from openms_phosloc.io.spectra.headers import StatedPrecursor, header_of
from openms_phosloc.io.spectra.records import (
    Record,
    array_bytes,
    as_text,
)
from openms_phosloc.io.spectra.scanning import plain_markup, read_preamble, scan_xml
from openms_phosloc.io.spectra.vocabulary import (
    last_analyser,
)

_NUMBER = re.compile(rb"""\snum\s*=\s*["']\s*(\d{1,18})\s*["']""")
_LEVEL = re.compile(rb'msLevel="([1-9])"')
_ATTRIBUTE = re.compile(r"""\s(\w++)\s*+=\s*+(?:"([^"]*)"|'([^']*)')""")
_PRECURSOR = re.compile(r"<precursorMz([^<>]*)>([^<]*)<")
_DURATION = re.compile(r"P(?:([\d.]+)D)?T?(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.eE+-]+)S)?")
_SECONDS = (86400, 3600, 60, 1)


class MzXML:
    """One file's `Syntax` and `Decoder`. Scans may be nested, so a spectrum ends with its peaks."""

    format_name = "mzXML"

    def __init__(self, path: str) -> None:
        root, self._prefix = read_preamble(path, rb"scan|index|indexOffset|sha1")
        self.start = re.compile(rb"<%bscan\s" % self._prefix)
        self.closing_tag = b"</%bmsRun" % self._prefix
        self._analysers = {
            instrument.get("msInstrumentID", instrument.get("id", "")): last_analyser(
                [each.get("value", "") for each in instrument.iter("msMassAnalyzer")]
            )
            for instrument in root.iter("msInstrument")
        }
        if len(self._analysers) == 1:
            self._analysers[""] = next(iter(self._analysers.values()))

    def catalog(self, path: str, blocks: Iterator[bytes], copy: BinaryIO | None) -> Catalog:
        return scan_xml(blocks, self, copy)

    def describe(self, text: bytes, start: int, end: int) -> tuple[str, int]:
        if not (number := _NUMBER.search(text, start, end)):
            raise ValueError("A scan has no number.")
        level = _LEVEL.search(text, start, end)
        return f"scan={int(number[1])}", int(level[1]) if level else UNKNOWN_LEVEL

    def has_header(self, text: bytes) -> bool:
        return b"<peaks" in plain_markup(text, self._prefix)

    def has_record(self, text: bytes) -> bool:
        return b"</peaks" in plain_markup(text, self._prefix)

    def header(self, text: bytes, position: int) -> Header:
        return self._header(plain_markup(text, self._prefix).partition(b"<peaks")[0])[0]

    def record(self, text: bytes, position: int) -> Record:
        head, has_peaks, rest = plain_markup(text, self._prefix).partition(b"<peaks")
        header, scan = self._header(head)
        tag, _, rest = rest.partition(b">")
        data, is_closed, rest = rest.partition(b"<")
        if scan.get("peaksCount") == "0":
            return Record(header, np.empty(0), np.empty(0))
        if not (has_peaks and is_closed and rest.startswith(b"/peaks")):
            raise ValueError("has no peaks, or they do not end")
        points = _points(data, _attributes(as_text(tag)))
        if scan.get("peaksCount", "") not in ("", str(len(points) // 2)):
            raise ValueError(
                f"has {len(points) // 2} peaks, not the {scan['peaksCount'][:20]} that it states"
            )
        return Record(header, points[::2], points[1::2], scan.get("centroided") in ("0", "false"))

    def _header(self, head: bytes) -> tuple[Header, dict[str, str]]:
        """And the attributes of the scan."""
        text = as_text(head)
        scan = _attributes(text[: text.find("<", 1)] if text.count("<") > 1 else text)
        try:
            header = header_of(
                f"scan={int(scan.get('num', ''))}",
                _seconds(scan.get("retentionTime", "")),
                int(scan.get("msLevel") or 0),
                [_precursor(_attributes(tag), mz) for tag, mz in _PRECURSOR.findall(text)],
                [(float(scan.get("startMz") or 0), float(scan.get("endMz") or 0))],
                scan.get("filterLine", ""),
                self._analysers.get(scan.get("msInstrumentID", "")),
            )
        except (ValueError, OverflowError) as error:
            raise ValueError(f"has a value that is no number ({error})") from None
        return header, scan


def _attributes(tag: str) -> dict[str, str]:
    return {name: double or single for name, double, single in _ATTRIBUTE.findall(tag)}


def _seconds(duration: str) -> float:
    """From an XML duration such as PT1M30.5S; NaN if there is none."""
    found = _DURATION.fullmatch(duration.strip())
    if not found or not any(found.groups()):
        return math.nan
    return sum([float(value) * unit for value, unit in zip(found.groups(), _SECONDS, strict=True) if value])


def _precursor(attributes: dict[str, str], text: str) -> StatedPrecursor:
    mz, reach = float(text.strip() or 0), float(attributes.get("windowWideness") or 0) / 2
    charge, methods = float(attributes.get("precursorCharge") or 0), attributes.get("activationMethod", "")
    return StatedPrecursor(mz, charge, mz, reach, reach, methods.split("+"))


def _points(data: bytes, attributes: dict[str, str]) -> np.ndarray:
    """m/z values and intensities, taking turns."""
    content = attributes.get("contentType") or attributes.get("pairOrder") or "m/z-int"
    precision, compression = attributes.get("precision") or "32", attributes.get("compressionType") or "none"
    if content != "m/z-int" or precision not in ("32", "64") or compression not in ("none", "zlib"):
        raise ValueError("has peaks in an unusual encoding. Convert the file to mzML")
    size = int(precision) // 8
    points = array_bytes(data, "zlib" if compression == "zlib" else "none", 2 * size)
    if len(points) % (2 * size):
        raise ValueError("has damaged peaks (they are cut short)")
    return np.frombuffer(points, f">f{size}")
