"""Makes OpenMS sequences of other programs' modifications. Call these within `openms.quiet`."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import pyopenms as oms

from openms_phosloc.io.identifications.sequences import MODIFICATION_SPELLING

_LEAST_TOLERANCE_DA = 0.002
_TOKEN = re.compile(rf"([A-Za-z*.]?)((?:{MODIFICATION_SPELLING})*)")


class Shift(NamedTuple):
    """A modification as a file gives it: a name or accession, a mass shift in Da, or both."""

    name: str = ""
    mass: float = math.nan
    decimals: int = 4
    """To which the mass was rounded."""

    def __str__(self) -> str:
        return f"({self.name})" if self.name else f"[{self.mass:+.{self.decimals}f}]"


class ParsedSequence(NamedTuple):
    native: oms.AASequence
    unreadable: str
    """The sequence as it was given, if an X now stands for something unknown in it."""


def decimals_of(number: str) -> int:
    return min(len(number.strip().partition(".")[2]), 6)


@lru_cache(maxsize=64)
def residue_mass(letter: str) -> float:
    """In Da; NaN for a letter that stands for no one residue."""
    if letter not in set("ACDEFGHIJKLMNOPQRSTUVWY"):
        return math.nan
    return float(oms.ResidueDB().getResidue(letter).getMonoWeight(oms.Residue.ResidueType.Internal))


def spell(letters: str, shifts: Mapping[int, Shift]) -> ParsedSequence:
    """`shifts` are by position from 1; 0 is the N-terminus, and one past the end the C-terminus."""
    end = len(letters) + 1
    if any(not 0 <= position <= end for position in shifts):
        raise ValueError(f"a modification lies outside the peptide {letters[:60]}")
    places = ["<", *letters, ">"]
    tokens = [_token(place, shifts.get(position), position == 1) for position, place in enumerate(places)]
    text = "".join("X" if token is None else token for token in tokens)
    given = "".join(f"{place}{shifts.get(position, '')}" for position, place in enumerate(places))
    given = re.sub(r"^<(?=[(\[])|(?<!-)>(?=[(\[])", ".", given).removeprefix("<").removesuffix(">")
    if (native := parsed(text)) is not None:
        return ParsedSequence(native, given if None in tokens else "")
    return ParsedSequence(oms.AASequence.fromString("X"), given)


def respell(text: str) -> ParsedSequence:
    """For a sequence in OpenMS's notation that OpenMS refuses."""
    letters, shifts, position = "", {}, 0
    for letter, modification in _TOKEN.findall(text):
        letters += letter.strip(".")
        position = len(letters) + (letter == "." and bool(letters))
        if modification:
            shifts[position] = _shift_of(modification, letters[-1:])
    sequence = spell(letters, shifts)
    if _TOKEN.sub("", text):
        return ParsedSequence(oms.AASequence.fromString("X"), text)
    return ParsedSequence(sequence.native, sequence.unreadable and text)


def combined(one: Shift, other: Shift) -> Shift:
    """Two modifications in one place, which OpenMS can only hold as a mass."""
    masses = [
        known.getDiffMonoMass() if (known := _looked_up(each.name)) else each.mass for each in (one, other)
    ]
    return Shift("", round(sum(masses), 6))


def position_for(shift: Shift, letters: str, position: int) -> int:
    """Some writers put a terminal modification on the residue at that end."""
    if shift.name and (known := _looked_up(shift.name)) and 0 < position <= len(letters):
        name = known.getId()
        if parsed(f"A{letters[position - 1]}({name})A") is None:
            if position == len(letters) and parsed(f"AA.({name})"):
                return position + 1
            if position == 1 and parsed(f".({name})AA"):
                return 0
    return position


def with_weighable_x(native: oms.AASequence) -> oms.AASequence:
    """Each bare X gets a mass of next to nothing, which still counts as unknown when it is read again."""
    text = _TOKEN.sub(lambda token: "X[0.000001]" if token[0] == "X" else token[0], native.toString())
    return oms.AASequence.fromString(text)


def _shift_of(spelling: str, letter: str) -> Shift:
    inside = spelling[1:-1]
    if not re.fullmatch(r"[+-]?\d{1,6}([.,]\d+)?", inside):
        return Shift(inside)
    number = inside.replace(",", ".")
    # Without a sign, the mass is that of the whole residue.
    return Shift("", float(number) - (0 if number[0] in "+-" else residue_mass(letter)), decimals_of(number))


def parsed(text: str) -> oms.AASequence | None:
    try:
        return oms.AASequence.fromString(text)
    except (RuntimeError, ValueError, IndexError):
        return None


@lru_cache(maxsize=4096)
def _token(place: str, shift: Shift | None, is_first: bool) -> str | None:
    """One residue, or the terminus < or >, as OpenMS spells it. None if it is unknown."""
    is_terminus = place in "<>"
    if not is_terminus and not (place.isascii() and place.isupper()):
        return None
    if shift is None:
        return "" if is_terminus else place
    before, after = "" if place == "<" or is_first else "A", "" if place == ">" else "A"
    letter = "." if is_terminus else place
    known = _looked_up(shift.name)
    mass, decimals = (known.getDiffMonoMass(), 6) if known else (shift.mass, shift.decimals)
    spellings = [f"({known.getId()})"] if known and known.getUniModRecordId() > 0 else []
    if math.isfinite(mass):
        spellings += [f"({name})" for name in _names_by_mass(place, mass, decimals)]
        spellings.append(f"[{mass:+.{decimals}f}]")
    return next((letter + each for each in spellings if parsed(before + letter + each + after)), None)


@lru_cache(maxsize=4096)
def _looked_up(name: str) -> oms.ResidueModification | None:
    database, name = oms.ModificationsDB(), re.sub("^unimod:", "UniMod:", name, flags=re.IGNORECASE)
    found = name and (database.searchModifications(name) or database.searchModifications(name.capitalize()))
    return found[0] if found else None


def _names_by_mass(place: str, mass: float, decimals: int) -> list[str]:
    """Unimod's entries that round to this mass. The earlier are the commoner: Phospho before Sulfo."""
    database, kinds = oms.ModificationsDB(), oms.ResidueModification.TermSpecificity
    letter, kind = {"<": ("", kinds.N_TERM), ">": ("", kinds.C_TERM)}.get(place, (place, kinds.ANYWHERE))
    if letter and math.isnan(residue_mass(letter)):
        return []
    tolerance = max(0.5 * 10**-decimals, _LEAST_TOLERANCE_DA)
    names = database.searchModificationsByDiffMonoMass(mass, tolerance, letter, kind)
    found = {
        (each.getUniModRecordId(), each.getId())
        for name in names
        for each in database.searchModifications(name)
    }
    return [name for number, name in sorted(found) if number > 0]
