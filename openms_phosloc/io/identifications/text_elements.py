"""Hits and identifications that stay idXML text, with those of pyOpenMS's methods that a localizer calls.

What the file had is written back as it stood. What is added is spelt as OpenMS spells it.
"""

import html
import math
import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import pyopenms as oms

from openms_phosloc.core.localization import MetaValue

_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&apos;"})
_NEEDS_ESCAPES = re.compile("[&<>\"']").search
_NAMES = re.compile(r'" name="([^"]*)"').findall
_PARAM_START = '<UserParam type="'
_REFERENCE = "spectrum_reference"


def escaped(text: str) -> str:
    return text.translate(_ESCAPES) if _NEEDS_ESCAPES(text) else text


def unescaped(text: str) -> str:
    return html.unescape(text) if "&" in text else text


def float_text(value: float) -> str:
    """With 15 decimals from 0.01 to 10,000, and else with an exponent and as many digits as it takes."""
    if 0.01 <= abs(value) < 1e4:
        text = f"{value:.15f}".rstrip("0")
        return text + "0" if text[-1] == "." else text
    text = repr(value)
    if "e" not in text:
        if not value or not math.isfinite(value):
            return text.replace("nan", "NaN")
        text = f"{value:.{len(text.replace('.', '').strip('-0')) - 1}e}"
    return (text if "." in text else text.replace("e", ".0e")).replace("+", "")


def _items(text: str) -> list[str]:
    return text[1:-1].split(",") if text != "[]" else []


_READERS: dict[str, Callable[[str], MetaValue]] = {
    "string": unescaped,
    "float": float,
    "int": int,
    "stringList": lambda text: [each.replace("\\|", ",") for each in _items(unescaped(text))],
    "floatList": lambda text: list(map(float, _items(text))),
    "intList": lambda text: list(map(int, _items(text))),
}


@lru_cache(maxsize=1024)
def _marker(name: str) -> str:
    """No value holds a quotation mark, so this is found only in the UserParam of that name."""
    return f'" name="{escaped(name)}" value="'


@lru_cache(maxsize=1024)
def _any_marker(names: tuple[str, ...]) -> re.Pattern[str]:
    return re.compile(f' name="(?:{"|".join(re.escape(escaped(name)) for name in names)})"')


def _user_params(values: Mapping[str, Any], line_start: str) -> str:
    lines = []
    for name, value in values.items():
        if isinstance(value, float):
            lines.append(f'{line_start}float{_marker(name)}{float_text(value)}"/>')
        elif isinstance(value, str):
            lines.append(f'{line_start}string{_marker(name)}{escaped(value)}"/>')
        elif isinstance(value, int):
            lines.append(f'{line_start}int{_marker(name)}{value:d}"/>')
        elif not value or isinstance(value[0], str):
            items = escaped(",".join([each.replace(",", "\\|") for each in value]))
            lines.append(f'{line_start}stringList{_marker(name)}[{items}]"/>')
        elif isinstance(value[0], float):
            lines.append(f'{line_start}floatList{_marker(name)}[{", ".join(map(float_text, value))}]"/>')
        else:
            lines.append(f'{line_start}intList{_marker(name)}{value}"/>')
    return "".join(lines)


class TextMetaValues:
    """`_given` has the file's UserParams. `_values` has those set since, and `_added` their text."""

    __slots__ = ("_added", "_given", "_values")
    _LINE_START: str
    _given: str
    _values: dict[str, MetaValue]
    _added: str

    def getKeys(self) -> list[str]:
        return list(dict.fromkeys([*_NAMES(self._given), *self._values]))

    def metaValueExists(self, name: str) -> bool:
        return name in self._values or _marker(name) in self._given

    def getMetaValue(self, name: str) -> MetaValue | None:
        if name in self._values:
            return self._values[name]
        if not (given := self._given):
            return None
        before, found, after = given.rpartition(_marker(name))
        return _READERS[before[before.rfind('"') + 1 :]](after[: after.find('"')]) if found else None

    def setMetaValue(self, name: str, value: MetaValue) -> None:
        line = _user_params({name: value}, self._LINE_START)
        if name in self._values:
            self._added = self._added.replace(self._line(name), line)
        else:
            self.removeMetaValue(name)
            self._added += line
        self._values[name] = value

    def setMetaValues(self, values: Mapping[str, MetaValue]) -> None:
        """Much quicker than one by one."""
        if self._values.keys().isdisjoint(values) and not _any_marker(tuple(values)).search(self._given):
            self._values.update(values)
            self._added += _user_params(values, self._LINE_START)
        else:
            for name, value in values.items():
                self.setMetaValue(name, value)

    def removeMetaValue(self, name: str) -> None:
        if name in self._values:
            self._added = self._added.replace(self._line(name), "")
            del self._values[name]
        while (at := self._given.find(_marker(name))) >= 0:
            given = self._given
            start, end = given.rfind("<", 0, at), given.find('"', at + len(_marker(name)))
            self._given = given[:start].rstrip() + given[given.find(">", end) + 1 :]

    def _line(self, name: str) -> str:
        return _user_params({name: self._values[name]}, self._LINE_START)


class TextHit(TextMetaValues):
    """Stands in for a PeptideHit. `places` are its attributes from aa_before to end, as text."""

    __slots__ = ("_charge", "_places", "_score", "_score_text", "_sequence", "_sequence_text", "accessions")
    _LINE_START = "\n\t\t\t\t" + _PARAM_START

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
        self._sequence, self._sequence_text = sequence
        self._charge, self._places, self.accessions = int(charge), places, accessions

    def getScore(self) -> float:
        return self._score

    def setScore(self, score: float) -> None:
        self._score, self._score_text = score, float_text(score)

    def getSequence(self) -> oms.AASequence:
        """Hits share it, so it must not be changed."""
        return self._sequence

    def setSequence(self, sequence: oms.AASequence) -> None:
        self._sequence, self._sequence_text = sequence, escaped(sequence.toString())

    def getCharge(self) -> int:
        return self._charge

    def extractProteinAccessionsSet(self) -> set[str]:
        return set(self.accessions)

    def as_xml(self, protein_refs: str) -> str:
        return (
            f'\t\t\t<PeptideHit score="{self._score_text}" sequence="{self._sequence_text}" '
            f'charge="{self._charge}"{self._places}{protein_refs} >{self._given}{self._added}\n'
            "\t\t\t</PeptideHit>\n"
        )


class TextIdentification(TextMetaValues):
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
    _LINE_START = "\n\t\t\t" + _PARAM_START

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
        value = TextMetaValues.getMetaValue(self, name) if self._given or self._values else None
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

    def as_xml(self, protein_refs: Callable[[tuple[str, ...]], str]) -> str:
        hits = "".join([hit.as_xml(protein_refs(hit.accessions)) for hit in self._hits])
        return (
            f'\t\t<PeptideIdentification score_type="{escaped(self._score_type)}" '
            f'higher_score_better="{"true" if self._is_higher_better else "false"}"{self._attributes} >\n'
            f"{hits[:-1]}{self._given}{self._added}\n\t\t</PeptideIdentification>\n"
        )
