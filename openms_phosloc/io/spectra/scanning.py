"""Finds the spectra of an XML file in one pass over its bytes, without parsing them."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, pairwise
from typing import Any, BinaryIO, Protocol
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from openms_phosloc.files import opened, wide_encoding
from openms_phosloc.io.spectra.catalog import Catalog
from openms_phosloc.io.spectra.records import MAX_TEXT_BYTES, as_text
from openms_phosloc.io.xml_files import unescaped

HEAD_BYTES = 1 << 13
"""A spectrum's ID and MS level are sought this far from its start."""
_BLOCK_BYTES = 1 << 18
_MAX_REPEATS = 10_000
_COMMENT = re.compile(rb"<!--.*?(?:-->|\Z)", re.DOTALL)
_CDATA = re.compile(rb"<!\[CDATA\[([^<\]]*)\]\]>")
_ROOT = re.compile(rb"<(\w+:)?(?:mzML|mzXML)\s")


class Syntax(Protocol):
    """How one file marks its spectra."""

    start: re.Pattern[bytes]
    closing_tag: bytes
    """Comes after the last spectrum, unless the file is truncated."""

    def describe(self, text: bytes, start: int, end: int) -> tuple[str, int]:
        """The native ID and the MS level of the spectrum whose first bytes these are."""


def blocks_of(path: str) -> Iterator[bytes]:
    """The file's bytes, unpacked, and in UTF-8 if they were UTF-16 or UTF-32."""
    with opened(path) as file:
        first = file.read(_BLOCK_BYTES)
        blocks = chain([first], iter(lambda: file.read(_BLOCK_BYTES), b""))
        if encoding := wide_encoding(first):
            blocks = chain(text.encode() for text in codecs.iterdecode(blocks, encoding, "replace"))
        yield from blocks


def read_at(file: BinaryIO, start: int, size: int) -> bytes:
    file.seek(start)
    return file.read(size)


def line_at(path: str, offset: int) -> int:
    """The number of the line that holds a byte of the unpacked file."""
    feeds = returns = 0
    for block in blocks_of(path):
        feeds, returns = feeds + block.count(b"\n", 0, offset), returns + block.count(b"\r", 0, offset)
        if (offset := offset - len(block)) <= 0:
            break
    return 1 + (feeds or returns)


def blank_comments(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """The same number of bytes, with spaces in place of XML comments."""
    held, is_inside = b"", False
    for block in blocks:
        text = held + block
        # The search for a single byte is by far the fastest.
        if not is_inside and b"!" not in text and not text.endswith(b"<"):
            held = b""
            yield text
            continue
        parts, done = [], 0
        while (found := text.find(b"-->" if is_inside else b"<!--", done)) >= 0:
            end = found + len(b"-->" if is_inside else b"<!--")
            parts.append(b" " * (end - done) if is_inside else text[done:found] + b"    ")
            done, is_inside = end, not is_inside
        # The last bytes may be the beginning of a marker.
        end = max(done, len(text) - 3)
        held = text[end:]
        yield b"".join([*parts, b" " * (end - done) if is_inside else text[done:end]])
    yield b" " * len(held) if is_inside else held


def plain_markup(text: bytes, prefix: bytes) -> bytes:
    """Part of a file without its comments, CDATA brackets and namespace prefix."""
    if text.find(b"!") >= 0:
        text = _CDATA.sub(rb"\1", _COMMENT.sub(b"", text))
    return text.replace(b"<" + prefix, b"<").replace(b"</" + prefix, b"</") if prefix else text


def attribute_text(value: bytes) -> str:
    return unescaped(as_text(value))


def read_preamble(path: str, last: bytes) -> tuple[Element, bytes]:
    """The elements up to the first start tag that fits the pattern `last`, and the namespace prefix."""
    ending = re.compile(rb"""<(?:\w+:)?(?:%b)(?:\s(?:[^<>"']|"[^<"]*"|'[^<']*')*+)?>""" % last)
    text = bytearray()
    for block in blank_comments(blocks_of(path)):
        searched = max(len(text) - HEAD_BYTES, 0)
        text += block
        if found := ending.search(text, searched):
            break
        if len(text) > MAX_TEXT_BYTES:
            raise ValueError(f"Its first {MAX_TEXT_BYTES >> 20} MB hold no spectrum.")
    else:
        raise ValueError("It ends before its spectra begin.")
    root = _ROOT.search(text)
    markup = as_text(bytes(text[text.find(b"<") : found.end()]))
    parser: Any = XMLPullParser(["start"])
    try:
        parser.feed(re.sub(r"^<\?xml\s[^>]*>", "", markup))
        # Newer versions of expat may put off their work.
        with suppress(AttributeError):
            parser.flush()
        elements: list[Element] = [event[-1] for event in parser.read_events()]
    except ParseError as error:
        raise ValueError(f"The XML parser says: {error}.") from None
    if not elements:
        raise ValueError("It ends before its spectra begin.")
    for element in elements:
        element.tag = element.tag.rpartition("}")[2]
    return elements[0], bytes(root[1] or b"") if root else b""


def scan_xml(blocks: Iterator[bytes], syntax: Syntax, copy: BinaryIO | None) -> Catalog:
    """List the spectra. With a `copy`, the fragment spectra go there, and the offsets are the copy's."""
    catalog, repeats, offset = Catalog(), _RepeatCounter(), 0
    is_fragment_spectrum = is_closed = False
    for text, done in _overlapping(blank_comments(blocks)):
        view, copied = memoryview(text), 0
        for start, head_end in _heads(text, done, syntax):
            native_id, level = syntax.describe(text, start, head_end)
            repeats.count(native_id)
            if copy and is_fragment_spectrum:
                copy.write(view[copied:start])
            catalog.add(native_id, level, copy.tell() if copy else offset + start)
            copied, is_fragment_spectrum, is_closed = start, level != 1, False
        if copy and is_fragment_spectrum:
            copy.write(view[copied:done])
        is_closed = is_closed or text.find(syntax.closing_tag, copied) >= 0
        offset += done
    if not is_closed:
        raise ValueError(f"It ends without {as_text(syntax.closing_tag)}>.")
    return catalog.close(copy.tell() if copy else offset)


def _overlapping(blocks: Iterator[bytes]) -> Iterator[tuple[bytes, int]]:
    """Stretches of the file, and where the next begins in each. They overlap, so that no head is cut."""
    text = b""
    for block in filter(None, blocks):
        text += block
        done = max(len(text) - HEAD_BYTES, 0)
        yield text, done
        text = text[done:]
    yield text, len(text)


def _heads(text: bytes, before: int, syntax: Syntax) -> list[tuple[int, int]]:
    """The start of each spectrum that begins before this offset, and the end of its first bytes."""
    starts = [*(found.start() for found in syntax.start.finditer(text)), len(text)]
    return [(start, min(end, start + HEAD_BYTES)) for start, end in pairwise(starts) if start < before]


class _RepeatCounter:
    """A small gzip file can repeat one spectrum without end."""

    def __init__(self) -> None:
        self._native_id, self._repeats = "", 0

    def count(self, native_id: str) -> None:
        self._repeats = self._repeats + 1 if native_id == self._native_id else 0
        self._native_id = native_id
        if self._repeats > _MAX_REPEATS and native_id:
            raise ValueError(f"It repeats the spectrum '{native_id[:80]}' over and over.")
