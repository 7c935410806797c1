"""Reads idXML through pyOpenMS, and mends what it would refuse to read or writes wrongly."""

import re
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import pyopenms as oms

from openms_phosloc.errors import PhosLocError
from openms_phosloc.files import read_text
from openms_phosloc.io.identifications.modifications import parsed, respell
from openms_phosloc.io.identifications.search_results import ORIGINAL_SEQUENCE, Loaded, warn_of_unreadable
from openms_phosloc.io.openms import openms_name, quiet, reading
from openms_phosloc.io.xml_files import CONTROL_CHARACTERS, plain_xml, text_as_file

_UNESCAPED_ATTRIBUTES = (
    rb'(?s)(<UserParam type="\w+" name=")(?![^"<&]*" value=")(.*?)(?=" value="[^"<]*"/>)',
    rb'(?s)(" charges=")(.*?)(?=" enzyme=")',
    rb'(" aa_(?:before|after)=")((?:[^"<&] )*["<&](?: .)*)(?=")',
)
"""The start and the value of each attribute that OpenMS writes as it stands."""
_MARKUP = re.compile(rb'["<]|&(?!(?:amp|lt|gt|quot|apos);)')
_AS_SPACES = bytes.maketrans(CONTROL_CHARACTERS.encode(), b" " * len(CONTROL_CHARACTERS))


def read_idxml(path: str) -> Loaded:
    try:
        with plain_xml(path) as name:
            return load_plain_idxml(name, path)
    except PhosLocError:
        if (text := _mended(path)) is None:
            raise
    with text_as_file(text) as copy, openms_name(copy) as name:
        return load_plain_idxml(name, path)


def load_plain_idxml(name: str, path: str) -> Loaded:
    """OpenMS opens `name`, and errors speak of `path`."""
    runs: list[oms.ProteinIdentification] = []
    entries = oms.PeptideIdentificationList()
    with reading(path, "idXML"):
        oms.IdXMLFile().load(name, runs, entries)
    return runs, entries


def _mended(path: str) -> str | None:
    """The file with a charge and a readable sequence for every hit; None if its fault lies elsewhere."""
    try:
        root = ElementTree.fromstring(read_text(path).strip())
    except ElementTree.ParseError:
        return None
    mend = cache(lambda text: respell(text) if parsed(text) is None else None)
    is_changed, unreadable = False, []
    with quiet():
        for hit in root.iter("PeptideHit"):
            if not hit.get("charge"):
                is_changed = True
                hit.set("charge", "0")
            if sequence := mend(given := hit.get("sequence", "")):
                is_changed = True
                hit.set("sequence", sequence.native.toString())
                unreadable += [given] * bool(sequence.unreadable)
                if hit.find(f"UserParam[@name='{ORIGINAL_SEQUENCE}']") is None:
                    ElementTree.SubElement(
                        hit, "UserParam", type="string", name=ORIGINAL_SEQUENCE, value=given
                    )
    warn_of_unreadable(path, unreadable)
    return ElementTree.tostring(root, "unicode") if is_changed else None


def make_well_formed(path: Path) -> None:
    """Of a file that OpenMS has stored. Control characters become spaces."""

    def escaped(attribute: re.Match[bytes]) -> bytes:
        return attribute[1] + _MARKUP.sub(lambda sign: b"&#%d;" % ord(sign[0]), attribute[2])

    stored = path.read_bytes()
    text = stored.translate(_AS_SPACES)
    for pattern in _UNESCAPED_ATTRIBUTES:
        text = re.sub(pattern, escaped, text)
    if text != stored:
        path.write_bytes(text)
