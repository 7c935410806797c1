"""Hits and identifications that stay idXML text, with those of pyOpenMS's methods that a localizer calls.

What the file had is written back as it stood.
"""

from collections.abc import Callable, Mapping, Sequence

import pyopenms as oms

from openms_phosloc.core.localization import MetaValue
from openms_phosloc.io.identifications.idxml_text.floats import float_text
from openms_phosloc.io.identifications.idxml_text.user_params import (
    any_of,
    escaped,
    lines_of,
    marker,
    names_in,
    replaced,
    unescaped,
    value_in,
)

_REFERENCE = "spectrum_reference"


class TextElement:
    """`_given` has the file's UserParams. `_values` has those set since, and `_added` their text."""

    __slots__ = ("_added", "_given", "_values")
    _INDENT: str
    _given: str
    _values: dict[str, MetaValue]
    _added: str

    def getKeys(self) -> list[str]:
        return list(dict.fromkeys([*names_in(self._given), *self._values]))

    def metaValueExists(self, name: str) -> bool:
        return name in self._values or marker(name) in self._given

    def getMetaValue(self, name: str) -> MetaValue | None:
        return self._values[name] if name in self._values else value_in(self._given, name)

    def setMetaValue(self, name: str, value: MetaValue) -> None:
        self.set_all([self], [{name: value}])

    def removeMetaValue(self, name: str) -> None:
        self._given, self._added = replaced(self._given, name), replaced(self._added, name)
        self._values.pop(name, None)

    @staticmethod
    def any_has(elements: Sequence["TextElement"], names: frozenset[str]) -> bool:
        is_set = any(not names.isdisjoint(each._values) for each in elements if each._values)
        return is_set or _is_given(elements, names)

    @classmethod
    def set_all(cls, elements: Sequence["TextElement"], holders: Sequence[Mapping[str, MetaValue]]) -> None:
        """Set each element's values, much faster than one by one."""
        if _is_given(elements, names := frozenset().union(*holders)):
            is_named = any_of(names).search
            for element, values in zip(elements, holders, strict=True):
                for name in values if is_named(element._given) else ():
                    element._given = replaced(element._given, name)
        for element, values, lines in zip(elements, holders, lines_of(holders, cls._INDENT), strict=True):
            earlier = element._values
            if earlier and not earlier.keys().isdisjoint(values):
                for name, line in zip(values, lines.split("\n")[1:], strict=True):
                    added = element._added
                    element._added = (
                        replaced(added, name, f"\n{line}") if name in earlier else f"{added}\n{line}"
                    )
            else:
                element._added += lines
            earlier.update(values)


def _is_given(elements: Sequence[TextElement], names: frozenset[str]) -> bool:
    return any_of(names).search("".join([each._given for each in elements])) is not None


class TextHit(TextElement):
    """Stands in for a PeptideHit. `places` are its attributes from aa_before to end, as text."""

    __slots__ = ("_charge", "_places", "_score", "_score_text", "_sequence", "accessions", "spelling")
    _INDENT = "\t\t\t\t"

    def __init__(
        self,
        score: str,
        sequence: tuple[oms.AASequence, str],
        charge: str,
        places: str,
        accessions: tuple[str, ...],
        params: str,
    ) -> None:
        self._given, self._values, self._added = params, {}, ""
        self._score, self._score_text = float(score), score
        self._sequence, self.spelling = sequence
        self._charge, self._places, self.accessions = int(charge), places, accessions

    def getScore(self) -> float:
        return self._score

    def setScore(self, score: float) -> None:
        self._score, self._score_text = score, float_text(score)

    def getSequence(self) -> oms.AASequence:
        """Hits share it, so it must not be changed."""
        return self._sequence

    def setSequence(self, sequence: oms.AASequence) -> None:
        self._sequence, self.spelling = sequence, sequence.toString()

    def getCharge(self) -> int:
        return self._charge

    def extractProteinAccessionsSet(self) -> set[str]:
        return set(self.accessions)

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
        self._given, self._values, self._added = params, {}, ""
        self._run, self._score_type, self._is_higher_better = run, unescaped(score_type), direction == "true"
        self._attributes, self._mz, self._rt = attributes, float(mz or "nan"), float(rt or "nan")
        self._reference, self._hits = unescaped(reference) if reference else None, hits

    def getMetaValue(self, name: str) -> MetaValue | None:
        value = TextElement.getMetaValue(self, name) if self._given or self._values else None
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
