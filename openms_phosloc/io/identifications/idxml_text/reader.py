"""Reads the identifications of a large idXML file as text, several times faster than through pyOpenMS.

This is for one run, in the very markup that OpenMS writes. At the first thing that differs, the file is left
to pyOpenMS. The search and its proteins always go through pyOpenMS.
"""

import io
import re
from collections.abc import Iterator
from functools import cache
from itertools import chain
from typing import Any

import pyopenms as oms

from openms_phosloc.errors import PhosLocError
from openms_phosloc.files import opened
from openms_phosloc.io.identifications.idxml import load_plain_idxml
from openms_phosloc.io.identifications.idxml_text.elements import TextHit, TextIdentification
from openms_phosloc.io.identifications.search_results import Loaded
from openms_phosloc.io.openms import openms_name, quiet
from openms_phosloc.io.xml_files import text_as_file, unescaped

_BLOCK_CHARACTERS = 1 << 18
_MAX_BLOCKS_PER_IDENTIFICATION = 16

# Repeated groups are atomic and not possessive, as Python before 3.11.5 gets the latter wrong.
_SPACE = r"[ \t\n]*+"
_LETTER = r'[^"<&\x00-\x1f\ufffe\uffff]'
_TEXT = rf"{_LETTER}*+(?>(?:&(?:amp|lt|gt|quot|apos);{_LETTER}*+)*)"
_NAME = r"""[^"'<>&\x00-\x1f\ufffe\uffff]++"""
_INT = r"-?[0-9]{1,9}+"
_ORDINARY = r"[0-9]{1,20}+(?:\.[0-9]{1,40}+|)(?:e[-+]?[01]?[0-9]{1,2}+|)"
_EXTREME = r"[1-9]\.[0-9]{1,20}+e(?:[-+]?(?:2[0-9][0-9]|30[0-7])|-3(?:[01][0-9]|2[0-3]))"
_FINITE = rf"-?(?:{_ORDINARY}|{_EXTREME})"
"""OpenMS refuses a number that is beyond the range of floats."""
_FLOAT = rf"(?:{_FINITE}|-?inf|nan|NaN)"
_VALUES = {
    "float": _FLOAT,
    "string": _TEXT,
    "int": _INT,
    "floatList": rf"\[(?:(?>(?:{_FLOAT}, )*){_FLOAT}|)\]",
    "intList": rf"\[(?:(?>(?:{_INT}, )*){_INT}|)\]",
    "stringList": rf"\[{_TEXT}(?<=\])",
}
_FRAGMENTS = 'fragment_annotation"'
"""OpenMS takes this value apart, and refuses a file in which it cannot."""
_FRAGMENT = rf"{_FINITE},{_FINITE},{_INT},&quot;[^\"<&\\\x00-\x1f\ufffe\uffff]*+&quot;"
_TYPED = "|".join(
    [
        *(f'{kind}" name="(?!{_FRAGMENTS}){_NAME}" value="{value}' for kind, value in _VALUES.items()),
        rf'string" name="{_FRAGMENTS} value="(?:{_FRAGMENT}(?>(?:\|{_FRAGMENT})*)|)',
    ]
)
_PARAMS = rf'((?>(?:{_SPACE}<UserParam type="(?:{_TYPED})" ?/>)*)){_SPACE}'
_FLANKS, _POSITIONS = r"[A-Z\[\]*-](?: [A-Z\[\]*-])*", rf"{_INT}(?: {_INT})*"

_IDENTIFICATION = (
    rf'{_SPACE}<PeptideIdentification score_type="({_TEXT})" higher_score_better="(true|false)"'
    rf'((?: significance_threshold="{_FINITE}")?(?: MZ="({_FINITE})")?(?: RT="({_FINITE})")?'
    rf'(?: spectrum_reference="({_TEXT})")?) ?>'
)
_HIT = (
    rf'{_SPACE}<PeptideHit score="({_FINITE})" sequence="({_TEXT})" charge="({_INT})"'
    rf'((?: aa_before="{_FLANKS}")?(?: aa_after="{_FLANKS}")?(?: start="{_POSITIONS}")?'
    rf'(?: end="{_POSITIONS}")?)(?: protein_refs="([\w ]++)")? ?>{_PARAMS}</PeptideHit>'
    rf"(?:{_PARAMS}</PeptideIdentification>)?"
)
"""With the end of its identification, if it is the last hit."""
_PROTEIN = rf'<ProteinHit id="(\w+)" accession="({_TEXT})"'
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'
_START, _END = "<PeptideIdentification ", "</PeptideIdentification>"
PROTEINS_END = "</ProteinIdentification>"
_ENDING = ["</IdentificationRun>", "</IdXML>"]


class TextIdentifications(list[TextIdentification]):
    """In place of a PeptideIdentificationList. It can be stored only as idXML."""


class _Unusual(Exception):
    """The file is left to pyOpenMS."""


def read_idxml_as_text(path: str) -> Loaded | None:
    """None if the file is unusual or damaged."""
    with opened(path) as file:
        source: Any = file
        with io.TextIOWrapper(source, "utf-8-sig") as text:
            try:
                return _read(iter(lambda: text.read(_BLOCK_CHARACTERS), ""), path)
            except (_Unusual, UnicodeDecodeError):
                return None


def _read(blocks: Iterator[str], path: str) -> Loaded:
    head, rest = _head(blocks)
    try:
        with text_as_file(head + "".join(_ENDING)) as copy, openms_name(copy) as name:
            runs, others = load_plain_idxml(name, path)
    except PhosLocError:
        raise _Unusual from None
    accessions = accessions_by_id(head)
    if len(runs) != 1 or len(others) or not all(accessions.values()):
        raise _Unusual
    if {hit.getAccession() for hit in runs[0].getHits()} != set(accessions.values()):
        raise _Unusual
    reader, entries = _IdentificationParser(runs[0].getIdentifier(), accessions), TextIdentifications()
    text = ""
    with quiet():
        for block in chain([rest], blocks):
            whole, found, text = (text + block).rpartition(_END)
            entries += reader.identifications_in(whole + found)
            if len(text) > _MAX_BLOCKS_PER_IDENTIFICATION * _BLOCK_CHARACTERS:
                raise _Unusual
    if not re.fullmatch(_SPACE.join(["", *_ENDING, ""]), text):
        raise _Unusual
    return runs, entries


def _head(blocks: Iterator[str]) -> tuple[str, str]:
    """What comes before the first identification, and the rest of its block."""
    parts = [next(blocks, "")]
    if not parts[0].startswith(_DECLARATION):
        raise _Unusual
    while _START not in "".join(parts[-2:]):
        parts.append(next(blocks, ""))
        if not parts[-1]:
            raise _Unusual
    head, found, rest = "".join(parts).partition(_START)
    if not head.rstrip().endswith(PROTEINS_END):
        raise _Unusual
    return head, found + rest


def accessions_by_id(head: str) -> dict[str, str]:
    return {name: unescaped(accession) for name, accession in re.findall(_PROTEIN, head)}


class _IdentificationParser:
    def __init__(self, run: str, accessions: dict[str, str]) -> None:
        self._run = run
        self._identification, self._hit = re.compile(_IDENTIFICATION).match, re.compile(_HIT).match
        self._spelling = cache(_spelling)
        self._proteins = cache(
            lambda refs: tuple(accessions[each] for each in refs.split(" ")) if refs else ()
        )

    def identifications_in(self, text: str) -> list[TextIdentification]:
        """The text must hold nothing else."""
        entries, at = [], 0
        while at < len(text):
            if not (opening := self._identification(text, at)):
                raise _Unusual
            hits, params, at = [], None, opening.end()
            while params is None:
                if not (found := self._hit(text, at)):
                    raise _Unusual
                score, sequence, charge, places, refs, own, params = found.groups()
                try:
                    hit = TextHit(score, self._spelling(sequence), charge, places, self._proteins(refs), own)
                except (RuntimeError, ValueError, IndexError, KeyError):
                    raise _Unusual from None
                hits.append(hit)
                at = found.end()
            kind, direction, attributes, mz, rt, reference = opening.groups()
            entries.append(
                TextIdentification(self._run, kind, direction, attributes, mz, rt, reference, hits, params)
            )
        return entries


def _spelling(text: str) -> str:
    """As OpenMS writes the sequence, which must mean the same to it as the file's spelling."""
    sequence = oms.AASequence.fromString(unescaped(text))
    if (spelling := str(sequence.toString())) == text:
        return text
    if oms.AASequence.fromString(spelling) != sequence:
        raise _Unusual
    return spelling
