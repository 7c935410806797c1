"""Hits and identifications that stay idXML text, with those of pyOpenMS's methods that a localizer calls.

What the file had is written back as it stood.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain, product, repeat
from typing import Any

import pyopenms as oms

from openms_phosloc.core.localization import MetaValue
from openms_phosloc.io.identifications.idxml_text.columns import tables_of
from openms_phosloc.io.identifications.idxml_text.floats import float_text
from openms_phosloc.io.identifications.idxml_text.user_params import (
    any_of,
    escaped,
    marker,
    names_in,
    replaced,
    value_in,
)
from openms_phosloc.io.xml_files import unescaped

_REFERENCE = "spectrum_reference"
_ATTRIBUTE = re.compile(r'(\w+)="([^"]*)"')
_UNKNOWN_PLACE = {"start": "-1", "end": "-1", "aa_before": "X", "aa_after": "X"}


class TextElement:
    """`_given` has the file's UserParams, and `_added` those set since.

    `_rows` has the values of the latter: columns and a row in them, taking turns, the latest first.
    """

    __slots__ = ("_added", "_given", "_rows")
    _INDENT: str
    _given: str
    _added: str
    _rows: tuple[Any, ...]

    def getKeys(self) -> list[str]:
        return list(dict.fromkeys(names_in(self._given + self._added)))

    def metaValueExists(self, name: str) -> bool:
        return (sought := marker(name)) in self._given or sought in self._added

    def getMetaValue(self, name: str) -> MetaValue | None:
        rows = self._rows
        while rows:
            if name in rows[0]:
                return column.value(rows[1]) if (column := rows[0][name]) else None
            rows = rows[2:]
        return value_in(self._given, name)

    def setMetaValue(self, name: str, value: MetaValue) -> None:
        self.set_all([self], [{name: value}])

    def removeMetaValue(self, name: str) -> None:
        self._given = replaced(self._given, name)
        if marker(name) in self._added:
            self._added, self._rows = replaced(self._added, name), ({name: None}, 0, *self._rows)

    @classmethod
    def set_all(cls, elements: Sequence["TextElement"], holders: Sequence[Mapping[str, MetaValue]]) -> None:
        """Set each element's values, much faster than one by one."""
        for members, columns, lines in tables_of(holders, cls._INDENT):
            own = [elements[index] for index in members]
            if any_of(frozenset(columns)).search("".join([each._given for each in own])):
                for element, name in product(own, columns):
                    element._given = replaced(element._given, name)
            earlier = {id(each): each for element in own for each in element._rows[::2]}.values()
            is_new = all(columns.keys().isdisjoint(each) for each in earlier)
            for row, (element, text) in enumerate(zip(own, lines, strict=True)):
                element._added = (
                    element._added + text if is_new else _overwritten(element._added, columns, text)
                )
                element._rows = (columns, row, *element._rows)


def _overwritten(params: str, names: Iterable[str], lines: str) -> str:
    for name, line in zip(names, lines.split("\n")[1:], strict=True):
        params = replaced(params, name, f"\n{line}") if marker(name) in params else f"{params}\n{line}"
    return params


class TextHit(TextElement):
    """Stands in for a PeptideHit. `places` are its attributes from aa_before to end, as text."""

    __slots__ = ("_charge", "_places", "_score", "_score_text", "accessions", "spelling")
    _INDENT = "\t\t\t\t"

    def __init__(
        self,
        score: str,
        spelling: str,
        charge: str,
        places: str,
        accessions: tuple[str, ...],
        params: str,
    ) -> None:
        self._given, self._added, self._rows = params, "", ()
        self._score, self._score_text = float(score), score
        self.spelling = spelling
        self._charge, self._places, self.accessions = int(charge), places, accessions

    def getScore(self) -> float:
        return self._score

    def setScore(self, score: float) -> None:
        self._score, self._score_text = score, float_text(score)

    def getSequence(self) -> oms.AASequence:
        return oms.AASequence.fromString(self.spelling)

    def setSequence(self, sequence: oms.AASequence) -> None:
        self.spelling = sequence.toString()

    def getCharge(self) -> int:
        return self._charge

    def extractProteinAccessionsSet(self) -> set[str]:
        return set(self.accessions)

    def getPeptideEvidences(self) -> list[oms.PeptideEvidence]:
        given = {name: values.split() for name, values in _ATTRIBUTE.findall(self._places)}
        starts, ends, befores, afters = (
            chain(given.get(name, ()), repeat(unknown)) for name, unknown in _UNKNOWN_PLACE.items()
        )
        return [
            oms.PeptideEvidence(accession, int(next(starts)), int(next(ends)), next(befores), next(afters))
            for accession in self.accessions
        ]

    def as_xml(self, protein_refs: str) -> str:
        return (
            f'\n\t\t\t<PeptideHit score="{self._score_text}" sequence="{escaped(self.spelling)}" '
            f'charge="{self._charge}"{self._places}{protein_refs} >{self._given}{self._added}'
            "\n\t\t\t</PeptideHit>"
        )


class TextIdentification(TextElement):
    """Stands in for a PeptideIdentification. `attributes` are those after the score's direction, as text."""

    __slots__ = (
        "_attributes",
        "_hits",
        "_is_higher_better",
        "_mz",
        "_reference",
        "_rt",
        "_run",
        "_score_type",
    )
    _INDENT = "\t\t\t"

    def __init__(
        self,
        run: str,
        score_type: str,
        direction: str,
        attributes: str,
        mz: str | None,
        rt: str | None,
        reference: str | None,
        hits: list[TextHit],
        params: str,
    ) -> None:
        self._given, self._added, self._rows = params, "", ()
        self._run, self._score_type, self._is_higher_better = run, unescaped(score_type), direction == "true"
        self._attributes, self._mz, self._rt = attributes, float(mz or "nan"), float(rt or "nan")
        self._reference, self._hits = unescaped(reference) if reference else None, hits

    def getMetaValue(self, name: str) -> MetaValue | None:
        value = TextElement.getMetaValue(self, name) if self._given or self._rows else None
        return self._reference if value is None and name == _REFERENCE else value

    def getIdentifier(self) -> str:
        return self._run

    def getMZ(self) -> float:
        return self._mz

    def getRT(self) -> float:
        return self._rt

    def getScoreType(self) -> str:
        return self._score_type

    def setScoreType(self, score_type: str) -> None:
        self._score_type = score_type

    def isHigherScoreBetter(self) -> bool:
        return self._is_higher_better

    def setHigherScoreBetter(self, is_higher_better: bool) -> None:
        self._is_higher_better = is_higher_better

    def getHits(self) -> list[TextHit]:
        return self._hits

    def setHits(self, hits: list[TextHit]) -> None:
        self._hits = hits

    def write(self, write: Callable[[str], object], protein_refs: Callable[[tuple[str, ...]], str]) -> None:
        write(
            f'\t\t<PeptideIdentification score_type="{escaped(self._score_type)}" '
            f'higher_score_better="{"true" if self._is_higher_better else "false"}"{self._attributes} >'
        )
        for hit in self._hits:
            write(hit.as_xml(protein_refs(hit.accessions)))
        write(f"{self._given}{self._added}\n\t\t</PeptideIdentification>\n")
