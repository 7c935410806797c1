"""Finds and decodes the spectra of mzML files."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO
from xml.etree.ElementTree import Element, tostring

from openms_phosloc.core.spectrum import Analyser, Header
from openms_phosloc.files import read_failure
from openms_phosloc.io.spectra.catalog import UNKNOWN_LEVEL, Catalog
from openms_phosloc.io.spectra.mzml_index import catalog_from_index
from openms_phosloc.io.spectra.mzml_layout import laid_out
from openms_phosloc.io.spectra.records import Record
from openms_phosloc.io.spectra.scanning import (
    attribute_text,
    plain_markup,
    read_preamble,
    scan_xml,
)
from openms_phosloc.io.spectra.vocabulary import ANALYSERS, last_analyser

_ID = re.compile(rb"""\sid\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_LEVEL = re.compile(rb'MS:1000511"[^<>]*? value="([1-9])"')
_GROUP_REFERENCE = re.compile(
    rb"""<referenceableParamGroupRef\s+ref\s*=\s*["']([^"']*)["']\s*(?:/>|>\s*</referenceableParamGroupRef>)"""
)
_MAX_GROUP_BYTES = 1 << 16
_MAX_GROUP_REFERENCES = 100


class MzML:
    """One file's `Syntax` and `Decoder`."""

    format_name = "mzML"

    def __init__(self, path: str) -> None:
        root, self._prefix = read_preamble(path, b"run")
        self.start = re.compile(rb"<%bspectrum\s" % self._prefix)
        self.closing_tag = b"</%bmzML" % self._prefix
        groups = {group.get("id", ""): list(group) for group in root.iter("referenceableParamGroup")}
        self._groups = {
            name.encode(): b"".join(map(tostring, terms))[:_MAX_GROUP_BYTES] for name, terms in groups.items()
        }
        self._analysers = {
            configuration.get("id", "").encode(): _analyser_of(configuration, groups)
            for configuration in root.iter("instrumentConfiguration")
        }
        default = next(root.iter("run"), root).get("defaultInstrumentConfigurationRef", "").encode()
        self._analysers[b""] = self._analysers.get(default, next(iter(self._analysers.values()), None))

    def catalog(self, path: str, blocks: Iterator[bytes], copy: BinaryIO | None) -> Catalog:
        if copy is None:
            try:
                with Path(path).open("rb", buffering=0) as file:
                    if found := catalog_from_index(file, self):
                        return found
            except OSError as error:
                raise read_failure(f"'{path}'", error) from error
        return scan_xml(blocks, self, copy)

    def describe(self, text: bytes, start: int, end: int) -> tuple[str, int]:
        if not (name := _ID.search(text, start, end)):
            raise ValueError("A spectrum has no id.")
        found = _LEVEL.search(text, start, end)
        level = int(found[1]) if found else UNKNOWN_LEVEL
        # A precursor may state the level of the spectrum that it was selected from.
        if found and level == 1 and text.find(b"precursor", start, found.start()) >= 0:
            level = UNKNOWN_LEVEL
        return attribute_text(name[1] or name[2] or b""), level

    def has_header(self, text: bytes) -> bool:
        return b"<binaryDataArrayList" in plain_markup(text, self._prefix)

    def has_record(self, text: bytes) -> bool:
        return b"</spectrum" in plain_markup(text, self._prefix)

    def header(self, text: bytes, position: int) -> Header:
        text = plain_markup(text, self._prefix)
        end = text.find(b"<binaryDataArrayList")
        pieces, layout = laid_out(self._with_groups(text[:end] if end > 0 else _to_its_end(text)))
        return layout.header(pieces, self._analysers)

    def record(self, text: bytes, position: int) -> Record:
        pieces, layout = laid_out(self._with_groups(_to_its_end(plain_markup(text, self._prefix))))
        return Record(layout.header(pieces, self._analysers), *layout.peaks(pieces), layout.is_profile)

    def _with_groups(self, text: bytes) -> bytes:
        if not self._groups or b"ParamGroupRef" not in text:
            return text
        return _GROUP_REFERENCE.sub(
            lambda found: self._groups.get(found[1], b""), text, _MAX_GROUP_REFERENCES
        )


def _to_its_end(text: bytes) -> bytes:
    """A spectrum element without its end tag."""
    end = text.rfind(b"</spectrum>")
    if end < 0 and (found := re.search(rb"</spectrum\s+>", text)):
        end = found.start()
    if end < 0:
        raise ValueError("does not end")
    return text[:end]


def _analyser_of(configuration: Element, groups: dict[str, list[Element]]) -> Analyser | None:
    names = []
    for analyser in sorted(configuration.iter("analyzer"), key=lambda each: each.get("order", "").zfill(9)):
        terms = [term for child in analyser for term in groups.get(child.get("ref", ""), [child])]
        known = [ANALYSERS[accession] for term in terms if (accession := term.get("accession")) in ANALYSERS]
        names.append(known[0] if known else "")
    return last_analyser(names)
