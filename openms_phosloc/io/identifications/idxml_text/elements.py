"""Hits and identifications that stay idXML text, with those of pyOpenMS's methods that a localizer calls.

What the file had is written back as it stood.
"""

import re
from collections.abc import Callable
from itertools import chain, repeat

import pyopenms as oms

from openms_phosloc.core.localization import MetaValue
from openms_phosloc.io.identifications.idxml_text.user_params import (
    escaped,
    float_text,
    lines_of,
    marker,
    names_in,
    value_in,
    without,
)
from openms_phosloc.io.xml_files import unescaped

_REFERENCE = "spectrum_reference"
_ATTRIBUTE = re.compile(r'(\w+)="([^"]*)"')
_UNKNOWN_PLACE = {"start": "-1", "end": "-1", "aa_before": "X", "aa_after": "X"}


class TextElement:
    """`_given` has the text of the file's UserParams, and `_added` the values set since."""

    __slots__ = ("_added", "_given")
    _given: str
    _added: dict[str, MetaValue]

    def getKeys(self) -> list[str]:
        return list(dict.fromkeys([*names_in(self._given), *self._added]))

    def metaValueExists(self, name: str) -> bool:
        return name in self._added or marker(name) in self._given

    def getMetaValue(self, name: str) -> MetaValue | None:
        return self._added[name] if name in self._added else value_in(self._given, name)

    def setMetaValue(self, name: str, value: MetaValue) -> None:
        if marker(name) in self._given:
            self._given = without(self._given, name)
        self._added[name] = value

    def removeMetaValue(self, name: str) -> None:
        self._given = without(self._given, name)
        self._added.pop(name, None)


class TextHit(TextElement):
    """Stands in for a PeptideHit. `places` are its attributes from aa_before to end, as text."""

    __slots__ = ("_charge", "_places", "_score", "_score_text", "accessions", "spelling")

    def __init__(
        self,
        score: str,
        spelling: str,
        charge: str,
        places: str,
        accessions: tuple[str, ...],
        params: str,
    ) -> None:
        self._given, self._added = params, {}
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
            f'charge="{self._charge}"{self._places}{protein_refs} >{self._given}'
            f"{lines_of(self._added, depth=4)}\n\t\t\t</PeptideHit>"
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
        self._given, self._added = params, {}
        self._run, self._score_type, self._is_higher_better = run, unescaped(score_type), direction == "true"
        self._attributes, self._mz, self._rt = attributes, float(mz or "nan"), float(rt or "nan")
        self._reference, self._hits = unescaped(reference) if reference else None, hits

    def getMetaValue(self, name: str) -> MetaValue | None:
        value = TextElement.getMetaValue(self, name) if self._given or self._added else None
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
        write(f"{self._given}{lines_of(self._added, depth=3)}\n\t\t</PeptideIdentification>\n")
