"""Lists the spectra of an mzML file through its index, which saves reading their peaks.

Every entry is checked against the spectrum that it points to. At the first doubt the index is left alone.
"""

import os
import re
from collections.abc import Iterator
from typing import BinaryIO

from openms_phosloc.io.spectra.catalog import UNKNOWN_LEVEL, Catalog
from openms_phosloc.io.spectra.scanning import HEAD_BYTES, Syntax, random_access, scan_xml

_BLOCK_BYTES = 1 << 20
_SHORT_HEAD_BYTES = 1 << 9
"""Nearly always enough for a spectrum's MS level."""
_TAIL_BYTES = 1 << 10
_COMMENT_SIGN = ord("!")
_OFFSET = re.compile(rb">\s*(\d{1,18})\s*</offset>")
_INDEX_START = re.compile(rb"<indexListOffset>\s*(\d{1,18})\s*</indexListOffset>")


def catalog_from_index(file: BinaryIO, syntax: Syntax) -> Catalog | None:
    """What `scan_xml` would find, or None if the index is missing or cannot be trusted."""
    size = file.seek(0, os.SEEK_END)
    file.seek(max(size - _TAIL_BYTES, 0))
    index_start = _INDEX_START.search(file.read())
    if not index_start or int(index_start[1]) > size:
        return None
    catalog, earlier, read = Catalog(), 0, random_access(file)
    try:
        for position, start in enumerate(_offsets(file, int(index_start[1]))):
            if not earlier < start < size:
                return None
            earlier = start
            for length in (_SHORT_HEAD_BYTES, HEAD_BYTES):
                head = read(length, start)
                # Spectra carry their own position, so an index that skips one is found out here.
                is_own = head.startswith(b"<spectrum ") and head.find(b' index="%d"' % position) >= 0
                if not is_own or _COMMENT_SIGN in head:
                    return None
                following = head.find(b"</spectrum>")
                native_id, level = syntax.describe(head, 0, len(head) if following < 0 else following)
                if level != UNKNOWN_LEVEL:
                    break
            catalog.add(native_id, level, start)
        file.seek(earlier)
        if not catalog or len(scan_xml(iter(lambda: file.read(_BLOCK_BYTES), b""), syntax, None)) != 1:
            return None
    except ValueError:
        return None
    return catalog.close(size)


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
