"""Copies an mzML file byte for byte, but for some selected ions and the index that follows from them.

Loading and storing through a library would rewrite, and partly lose, the rest of the file.
"""

import hashlib
import re
from bisect import bisect_right
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing, contextmanager
from io import BufferedIOBase
from typing import NamedTuple
from xml.parsers import expat

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.files import opened

ORIGINAL_MZ = "PhosLocPrecursor_original_mz"
ORIGINAL_CHARGE = "PhosLocPrecursor_original_charge"

_MZ, _CHARGE = "MS:1000744", "MS:1000041"
_BLOCK_BYTES = 1 << 16
_START_TAG = re.compile(rb"""<((?:[^\s:>]+:)?)(?:[^>"']|"[^"]*"|'[^']*')*>""")
_ATTRIBUTE = re.compile(rb"""([^\s=<]+)\s*=\s*("[^"]*"|'[^']*')""")
_SHA1_DIGITS = 40


class Change(NamedTuple):
    """None leaves a value as it is."""

    mz: float | None
    charge: int | None


class Splice(NamedTuple):
    """Bytes of the input to replace. Without a text, they are the file's checksum."""

    start: int
    end: int
    text: bytes | None


class _CvParam(NamedTuple):
    start: int
    tag: bytes
    value: str


class Edits:
    """Finds what to replace, for changes by the spectrum's position in the file.

    A spectrum is passed over unless it spells out exactly one selected ion.
    """

    def __init__(self, path: str, changes: Mapping[int, Change]) -> None:
        self.splices: list[Splice] = []
        self.applied: list[Change] = []
        self._path, self._changes = path, changes
        self._position = -1
        self._ions: list[tuple[dict[str, _CvParam], int]] = []
        self._terms: dict[str, _CvParam] | None = None
        self._text: list[str] = []
        self._text_start = 0
        self._ends, self._growth = [-1], [0]
        self._parser = parser = expat.ParserCreate()
        parser.StartElementHandler, parser.StartDoctypeDeclHandler = self._start, self._refuse_doctype
        if changes:
            self._parse()

    def _parse(self) -> None:
        with _opened(self._path) as file:
            if b"\0" in file.read(4):
                message = f"'{self._path}' is UTF-16 or UTF-32, which cannot be edited. Save it as UTF-8."
                raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)
            file.seek(0)
            while block := file.read(_BLOCK_BYTES):
                self._parser.Parse(block)
            self._parser.Parse(b"", True)

    def _refuse_doctype(self, *declaration: object) -> None:
        raise PhosLocError(
            ExitCode.INPUT_CORRUPT, f"'{self._path}' has a DOCTYPE, which mzML does not allow."
        )

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if self._terms is not None:
            key = attributes.get("accession") or attributes.get("name", "")
            self._terms[key] = _CvParam(
                self._parser.CurrentByteIndex, self._tag(), attributes.get("value", "")
            )
        elif name == "cvParam":
            return
        elif (name := name.rpartition(":")[2]) == "spectrum":
            self._position += 1
            self._ions = []
        elif name == "selectedIonList" and self._position in self._changes:
            self._parser.EndElementHandler = self._end
        elif name == "selectedIon" and self._parser.EndElementHandler:
            self._terms = {}
        elif name in ("offset", "indexListOffset", "fileChecksum"):
            self._text, self._text_start = [], self._parser.CurrentByteIndex + len(self._tag())
            self._parser.CharacterDataHandler, self._parser.EndElementHandler = self._text.append, self._end
        elif name == "chromatogram":
            self._position = -1

    def _tag(self) -> bytes:
        found = _START_TAG.match(self._parser.GetInputContext() or b"")
        return found[0] if found else b""

    def _end(self, name: str) -> None:
        name, here = name.rpartition(":")[2], self._parser.CurrentByteIndex
        if name == "selectedIon" and self._terms is not None:
            self._ions.append((self._terms, here))
            self._terms = None
        elif name == "selectedIonList":
            self._parser.EndElementHandler = None
            terms, end = self._ions[0] if len(self._ions) == 1 else ({}, 0)
            if _MZ in terms:
                self._edit_ion(terms, end, self._changes[self._position])
        elif self._parser.CharacterDataHandler:
            self._parser.CharacterDataHandler = self._parser.EndElementHandler = None
            text = "".join(self._text).strip()
            if name == "fileChecksum":
                # OpenMS writes a placeholder, which stays.
                if len(text) == _SHA1_DIGITS:
                    self.splices.append(Splice(self._text_start, here, None))
            elif text.isdecimal() and len(text) < 20:
                moved = int(text) + self._growth[bisect_right(self._ends, int(text)) - 1]
                self.splices.append(Splice(self._text_start, here, b"%d" % moved))

    def _edit_ion(self, terms: dict[str, _CvParam], end: int, change: Change) -> None:
        mz, charge = terms[_MZ], terms.get(_CHARGE)
        prefix = mz.tag[1 : mz.tag.index(b"cvParam")]
        edits = [] if change.mz is None else [_with_value(mz, f"{change.mz:.6f}")]
        if change.charge is not None and charge is not None:
            edits.append(_with_value(charge, str(change.charge)))
        elif change.charge is not None:
            source = dict(_ATTRIBUTE.findall(mz.tag)).get(b"cvRef", b'"MS"')
            term = b'<%bcvParam cvRef=%b accession="%b" name="charge state" value="%d"/>'
            edits.append((mz.start, mz.start, term % (prefix, source, _CHARGE.encode(), change.charge)))
        if ORIGINAL_MZ not in terms:
            notes = _note(prefix, ORIGINAL_MZ, b"double", mz) + _note(
                prefix, ORIGINAL_CHARGE, b"integer", charge
            )
            edits.append((end, end, notes))
        for start, stop, text in sorted(edits):
            self.splices.append(Splice(start, stop, text))
            self._ends.append(stop)
            self._growth.append(self._growth[-1] + len(text) - (stop - start))
        self.applied.append(change)


def _note(prefix: bytes, name: str, kind: bytes, term: _CvParam | None) -> bytes:
    number = re.sub(rb"[^\d.eE+-]", b"", term.value.encode() if term else b"") or b"0"
    return b'<%buserParam name="%b" type="xsd:%b" value="%b"/>' % (prefix, name.encode(), kind, number)


def _with_value(term: _CvParam, value: str) -> tuple[int, int, bytes]:
    for attribute in _ATTRIBUTE.finditer(term.tag):
        if attribute[1] == b"value":
            return term.start + attribute.start(2) + 1, term.start + attribute.end(2) - 1, value.encode()
    place = term.start + term.tag.index(b"cvParam") + len(b"cvParam")
    return place, place, f' value="{value}"'.encode()


@contextmanager
def _opened(path: str) -> Iterator[BufferedIOBase]:
    try:
        with opened(path) as file:
            yield file
    except (expat.ExpatError, LookupError) as error:
        message = f"'{path}' cannot be read as mzML; it may be truncated or damaged: {error}."
        raise PhosLocError(ExitCode.INPUT_CORRUPT, message) from error


def copy_edited(path: str, splices: list[Splice], sink: BufferedIOBase) -> None:
    checksum = hashlib.sha1(usedforsecurity=False)
    with closing(_edited_blocks(path, splices)) as blocks:
        for block in blocks:
            data = checksum.hexdigest().encode() if block is None else block
            checksum.update(data)
            sink.write(data)


def _edited_blocks(path: str, splices: list[Splice]) -> Generator[bytes | None, None, None]:
    """None stands for the checksum. The caller writes, so that a full disk is not blamed on the input."""
    with opened(path) as source:
        for start, end, text in splices:
            while block := source.read(min(start - source.tell(), _BLOCK_BYTES)):
                yield block
            yield text
            source.read(end - start)
        while block := source.read(_BLOCK_BYTES):
            yield block
