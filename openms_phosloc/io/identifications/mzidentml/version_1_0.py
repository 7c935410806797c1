"""Brings the elements of mzIdentML 1.0 into the form that they have had since 1.1."""

import re
from collections.abc import Collection, Iterator
from xml.etree.ElementTree import Element, SubElement

from openms_phosloc.files import opened
from openms_phosloc.io.formats import HEAD_BYTES
from openms_phosloc.io.xml_files import elements

_TAGS = {"peptideSequence": "PeptideSequence", "seq": "Seq"}


def is_version_1_0(path: str) -> bool:
    """Its root starts with a small letter."""
    with opened(path) as file:
        return re.search(rb"<(\w+:)?mzIdentML\b", file.read(HEAD_BYTES).replace(b"\0", b"")) is not None


def modern_elements(path: str, tags: Collection[str]) -> Iterator[Element]:
    """As `elements`. Each item's evidence stands within it here, and is given before its result."""
    for element in elements(path, "mzIdentML 1.0", set(tags) - {"PeptideEvidence"}):
        for each in element.iter():
            each.tag = _TAGS.get(each.tag, each.tag)
            each.attrib = {
                key[0].lower() + key[1:].replace("_Ref", "_ref"): value for key, value in each.items()
            }
        for modification in element.iterfind("ModificationParams/SearchModification"):
            for inner in modification.findall("ModParam"):
                modification.attrib |= inner.attrib
                modification.extend(list(inner))
        for item in element.iterfind("SpectrumIdentificationItem"):
            for evidence in item.findall("PeptideEvidence"):
                evidence.set("peptide_ref", item.get("peptide_ref", ""))
                SubElement(item, "PeptideEvidenceRef", peptideEvidence_ref=evidence.attrib["id"])
                yield evidence
        # A search refers to its database with an element of the same name.
        if element.tag != "SearchDatabase" or "id" in element.attrib:
            yield element
