"""Lists the spectra of an mzML file through its index, so that gigabytes of survey scans need not be read.

Every entry is checked against the spectrum that it points to. At the first doubt the index is left alone.
"""

import os
import re
from collections.abc import Iterator
from typing import BinaryIO

from openms_phosloc.io.spectra.catalog import Catalog
from openms_phosloc.io.spectra.scanning import HEAD_BYTES, Syntax, read_at, scan_xml

_BLOCK_BYTES = 1 << 20
_USUAL_HEAD = re.compile(
    rb'<spectrum (?:index="([0-9]++)" |)id="([ #-%\'-;=-~]++)"(?: index="([0-9]++)"|)[^>]*+>\s*+'
    rb"(?:<cvParam [^>]*+>\s*+)*?"
    rb'<cvParam cvRef="MS" accession="MS:1000511"(?: name="ms level"|) value="([1-9])"'
)
"""As the common converters begin a spectrum, with a plain ASCII ID. One match is quicker than `describe`."""
_USUAL_HEAD_BYTES = 1 << 9
_TAIL_BYTES = 1 << 10
_OFFSET = re.compile(rb">\s*(\d{1,18})\s*</offset>")
_INDEX_START = re.compile(rb"<indexListOffset>\s*(\d{1,18})\s*</indexListOffset>")


def catalog_from_index(file: BinaryIO, syntax: Syntax) -> Catalog | None:
    """What `scan_xml` would find, or None if the index is missing or cannot be trusted."""
    size = file.seek(0, os.SEEK_END)
    file.seek(max(size - _TAIL_BYTES, 0))
    index_start = _INDEX_START.search(file.read())
    if not index_start or int(index_start[1]) > size:
        return None
    catalog, earlier = Catalog(), 0
    try:
        for position, start in enumerate(_offsets(file, int(index_start[1]))):
            if not earlier < start < size or not (described := _described(file, start, position, syntax)):
                return None
            catalog.add(*described, start)
            earlier = start
        file.seek(earlier)
        if not catalog or len(scan_xml(iter(lambda: file.read(_BLOCK_BYTES), b""), syntax, None)) != 1:
            return None
    except ValueError:
        return None
    return catalog.close(size)


def _described(file: BinaryIO, start: int, position: int, syntax: Syntax) -> tuple[str, int] | None:
    """The native ID and the MS level of the spectrum at this offset, if it states this position.

    So an index that skips a spectrum is found out.
    """
    usual = _USUAL_HEAD.match(read_at(file, start, _USUAL_HEAD_BYTES))
    if usual and int(usual[1] or usual[3] or -1) == position:
        return usual[2].decode(), int(usual[4])
    head = read_at(file, start, HEAD_BYTES).partition(b"</spectrum>")[0]
    if not head.startswith(b"<spectrum ") or b' index="%d"' % position not in head or b"!" in head:
        return None
    return syntax.describe(head, 0, len(head))


def _offsets(file: BinaryIO, position: int) -> Iterator[int]:
    """The spectra's offsets in the index that starts at `position`. The file may be moved in between."""
    file.seek(position)
    text = file.read(_BLOCK_BYTES)
    position += len(text)
    text = text.partition(b'<index name="spectrum"')[2]
    while text and len(text) < 2 * _BLOCK_BYTES:
        entries, closed, _ = text.partition(b"</index>")
        done = len(entries) if closed else max(entries.rfind(b"<offset"), 0)
        yield from map(int, _OFFSET.findall(entries, 0, done))
        file.seek(position)
        if closed or not (block := file.read(_BLOCK_BYTES)):
            return
        position, text = position + len(block), text[done:] + block
