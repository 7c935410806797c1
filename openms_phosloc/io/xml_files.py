"""XML as people save it, made fit for a strict parser. `format_of` has refused any DOCTYPE by then."""

import codecs
import html
import os
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree.ElementTree import Element, ParseError, iterparse

from openms_phosloc.files import is_gzipped, opened, read_text
from openms_phosloc.io.formats import HEAD_BYTES
from openms_phosloc.io.openms import damaged, openms_name, scratch_folder

CONTROL_CHARACTERS = "".join(chr(code) for code in range(32) if chr(code) not in "\t\n\r")
"""XML allows these in no spelling."""
_BLOCK_BYTES = 1 << 20
_LABEL = re.compile(rb"""<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""")


@contextmanager
def plain_xml(path: str, is_large: bool = False) -> Iterator[str]:
    """The name under which pyOpenMS finds `plain_copy`."""
    with plain_copy(path, is_large) as copy, openms_name(copy) as name:
        yield name


@contextmanager
def plain_copy(path: str, is_large: bool = False) -> Iterator[str]:
    """The path of the file, or of a UTF-8 copy if it needs one. A large file is judged by its two ends."""
    if _is_plain(path, is_large):
        yield path
    else:
        with text_as_file(read_text(path).strip()) as copy:
            yield copy


@contextmanager
def text_as_file(text: str) -> Iterator[str]:
    with scratch_folder() as folder:
        (folder / "copy.xml").write_bytes(text.encode(errors="replace"))
        yield str(folder / "copy.xml")


def unescaped(text: str) -> str:
    return html.unescape(text) if "&" in text else text


def _is_plain(path: str, is_large: bool) -> bool:
    with opened(path) as file:
        block = file.read(HEAD_BYTES).removeprefix(codecs.BOM_UTF8)
        label = found[1].upper() if (found := _LABEL.match(block)) else b"UTF-8"
        if not block.startswith(b"<") or b"\0" in block or label not in (b"UTF-8", b"ISO-8859-1"):
            return False
        # OpenMS labels its UTF-8 as ISO-8859-1. That parses, and garbles only names.
        encoding = "utf-8" if label == b"UTF-8" else "latin-1" if is_large else "ascii"
        decoder, last = codecs.getincrementaldecoder(encoding)(), block
        while block:
            try:
                decoder.decode(block)
            except UnicodeDecodeError:
                return False
            last, block = block, b"" if is_large else file.read(_BLOCK_BYTES)
        if is_large and not is_gzipped(path):
            file.seek(-1, os.SEEK_END)
            last = file.read()
    return not last.endswith(b"\x1a")


def elements(path: str, kind: str, tags: Collection[str]) -> Iterator[Element]:
    """Each complete element with one of these tags, without namespaces. It is emptied afterwards."""
    with plain_copy(path) as copy, opened(copy) as file:
        source: Any = file
        try:
            for _, element in iterparse(source):
                element.tag = element.tag.rpartition("}")[2]
                if element.tag in tags:
                    yield element
                    element.clear()
        except ParseError as error:
            raise damaged(path, kind, f"The XML parser says: {error}.") from error


@contextmanager
def interpreting(path: str, kind: str) -> Iterator[None]:
    """Report a missing or unusable attribute as a corrupt file."""
    try:
        yield
    except KeyError as error:
        raise damaged(path, kind, f"{error} is missing.") from error
    except (ValueError, OverflowError) as error:
        raise damaged(path, kind, f"A value is unusable: {error}.") from error
