"""Names other programs' modifications, and makes OpenMS sequences of them.

Call these within `openms.quiet`.
"""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import pyopenms as oms

from openms_phosloc.core.chemistry import HYDROGEN, WATER
from openms_phosloc.io.identifications.sequences import MODIFICATION_SPELLING, Sequence, Sequences, mass_of

N_TERMINUS, C_TERMINUS = "<", ">"
"""A place is a residue's letter, or one of these and then the letter of the residue at that end."""

_ARITHMETIC_DA = 0.00015
"""How far engines' element masses and single precision move a mass, beyond its rounding."""
_NEAR_DA = 0.002
"""Within this, a mass that is no modification's exactly takes the name of the nearest."""
_SLOPPY_DA = 0.02
"""Within this, such a mass keeps the name that the file gives it."""
_TOKEN = re.compile(rf"([A-Za-z*.]?)((?:{MODIFICATION_SPELLING})*)")


class Shift(NamedTuple):
    """A modification as a file gives it: a name or accession, a mass shift in Da, or both."""

    name: str = ""
    mass: float = math.nan
    decimals: int = 4
    """To which the mass was rounded."""

    @property
    def rounding(self) -> float:
        """How far the true mass may be, in Da."""
        return 0.5 * 10.0**-self.decimals + _ARITHMETIC_DA

    def __str__(self) -> str:
        return f"({self.name})" if self.name else f"[{self.mass:+.{self.decimals}f}]"


class ParsedSequence(NamedTuple):
    native: oms.AASequence
    unreadable: str
    """The sequence as it was given, if an X now stands for something unknown in it."""

    def taken_apart(self, sequences: Sequences) -> Sequence:
        return sequences.read(self.native.toString(), self.native)


def decimals_of(number: str) -> int:
    """To which a number was rounded. Writers pad a mass that was typed as 79.97 with zeros."""
    digits = number.strip().partition(".")[2]
    if "e" in digits.lower():
        return 4
    return min(max(len(digits.rstrip("0")), min(len(digits), 2)), 6)


def shift_of(mass: str, name: str = "") -> Shift:
    """From a mass shift as the file spells it, which may be empty."""
    return Shift(name, float(mass.replace("+-", "-")) if mass.strip() else math.nan, decimals_of(mass))


@lru_cache(maxsize=64)
def residue_mass(letter: str) -> float:
    """In Da; NaN for a letter that stands for no one residue."""
    if letter not in set("ACDEFGHIJKLMNOPQRSTUVWY"):
        return math.nan
    return mass_of(oms.ResidueDB().getResidue(letter))


def bare_mass(place: str) -> float:
    """In Da, of the unmodified residue or terminus."""
    return {N_TERMINUS: HYDROGEN, C_TERMINUS: WATER - HYDROGEN}.get(place[:1]) or residue_mass(place)


def places_of(letters: str) -> list[str]:
    return [N_TERMINUS + letters[:1], *letters, C_TERMINUS + letters[-1:]]


def spell(letters: str, shifts: Mapping[int, Shift]) -> ParsedSequence:
    """`shifts` are by position from 1; 0 is the N-terminus, and one past the end the C-terminus."""
    end = len(letters) + 1
    if any(not 0 <= position <= end for position in shifts):
        raise ValueError(f"a modification lies outside the peptide {letters[:60]}")
    places = places_of(letters)
    tokens = [_token(place, shifts.get(position)) for position, place in enumerate(places)]
    text = "".join("X" if token is None else token for token in tokens)
    given = "".join(f"{place[0]}{shifts.get(position, '')}" for position, place in enumerate(places))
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
            shifts[position] = _shift_in(modification, letters[-1:])
    sequence = spell(letters, shifts)
    if _TOKEN.sub("", text):
        return ParsedSequence(oms.AASequence.fromString("X"), text)
    return ParsedSequence(sequence.native, sequence.unreadable and text)


def with_weighable_x(native: oms.AASequence) -> oms.AASequence:
    """Each bare X gets a mass of next to nothing, which still counts as unknown when it is read again."""
    text = _TOKEN.sub(lambda token: "X[0.000001]" if token[0] == "X" else token[0], native.toString())
    return oms.AASequence.fromString(text)


def _shift_in(spelling: str, letter: str) -> Shift:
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
def _token(place: str, shift: Shift | None) -> str | None:
    """One residue or terminus, as OpenMS spells it. None if it is unknown."""
    is_terminus = place[0] in (N_TERMINUS, C_TERMINUS)
    if not is_terminus and not (place.isascii() and place.isupper()):
        return None
    if shift is None:
        return "" if is_terminus else place
    shift, letter = identified(place, shift), place[1:] if place[1:].isupper() else "A"
    frame = {N_TERMINUS: f"{{}}{letter}A", C_TERMINUS: f"A{letter}{{}}"}.get(place[0], "A{}A")
    spellings = [f"({shift.name})"] * bool(shift.name)
    if math.isfinite(shift.mass):
        spellings += [f"({each.getId()})" for each in _by_mass(place, shift)]
        spellings.append(f"[{shift.mass:+.{shift.decimals}f}]")
    tokens = (("." if is_terminus else place) + each for each in spellings)
    return next((token for token in tokens if parsed(frame.format(token))), None)


@lru_cache(maxsize=4096)
def identified(place: str, shift: Shift) -> Shift:
    """With Unimod's name and exact mass where it has them. A mass outweighs a name that contradicts it."""
    known = looked_up(shift.name)
    if known is None or is_contradicted(place, shift):
        if not math.isfinite(shift.mass):
            return shift
        known = next(iter(_by_mass(place, shift)), None)
    if known is None:
        return shift._replace(name="")
    return Shift(known.getId() if known.getUniModRecordId() > 0 else "", known.getDiffMonoMass(), 6)


@lru_cache(maxsize=4096)
def is_contradicted(place: str, shift: Shift) -> bool:
    """Whether the shift's name is known, and its mass is that of something else."""
    known = looked_up(shift.name)
    # Some writers give 0 for a mass that they do not have.
    if known is None or not math.isfinite(shift.mass) or shift.mass == 0:
        return False
    exact = known.getDiffMonoMass()
    # The digits may have been cut off and not rounded, and the mass may be an average or the whole residue's.
    readings = (exact, known.getDiffAverageMass(), exact + residue_mass(place))
    if any(abs(shift.mass - each) <= 2 * shift.rounding for each in readings):
        return False
    is_another = any(
        abs(each.getDiffMonoMass() - shift.mass) <= shift.rounding for each in _by_mass(place, shift)
    )
    return is_another or not any(abs(shift.mass - each) <= _SLOPPY_DA for each in readings)


def from_average(place: str, shift: Shift) -> Shift:
    """The modification that has this average mass, or else the shift as it is."""
    nearby = _by_mass(place, shift._replace(decimals=0))
    fitting = (
        each for each in nearby if abs(each.getDiffAverageMass() - shift.mass) <= shift.rounding + _NEAR_DA
    )
    return next((Shift(each.getId(), each.getDiffMonoMass(), 6) for each in fitting), shift)


@lru_cache(maxsize=4096)
def is_usual(place: str, shift: Shift) -> bool:
    """Whether Unimod lists such a mass in this place, other than as a substitution of the residue."""
    return any(not _is_substitution(each) for each in _by_mass(place, shift))


@lru_cache(maxsize=4096)
def looked_up(name: str) -> oms.ResidueModification | None:
    """By accession or name. Engines add the site to it: `Phospho (STY)`, `Oxidation on M`."""
    name = re.sub("^unimod:", "UniMod:", name, flags=re.IGNORECASE)
    name = re.sub(r" \([\w -]+\)$| o[nf] [A-Z]+$", "", name)
    spellings = dict.fromkeys((name, name.capitalize())) if name else ()
    return next((found[0] for found in map(_search, spellings) if found), None)


@lru_cache(maxsize=4096)
def _search(name: str) -> list[oms.ResidueModification]:
    """Asked once, since OpenMS would report a repeated miss when the process ends."""
    return list(oms.ModificationsDB().searchModifications(name))


def _is_substitution(known: oms.ResidueModification) -> bool:
    return bool(
        known.getSourceClassification() == oms.ResidueModification.SourceClassification.AA_SUBSTITUTION
    )


@lru_cache(maxsize=4096)
def _by_mass(place: str, shift: Shift) -> list[oms.ResidueModification]:
    """Unimod's entries that round to this mass, the earlier and so commoner first, and then those near it."""
    kinds, letter = oms.ResidueModification.TermSpecificity, place[-1]
    ends = {
        N_TERMINUS: (kinds.N_TERM, kinds.PROTEIN_N_TERM),
        C_TERMINUS: (kinds.C_TERM, kinds.PROTEIN_C_TERM),
    }
    if not math.isfinite(shift.mass) or (math.isnan(residue_mass(letter)) and place[0] not in ends):
        return []
    letter = "A" if math.isnan(residue_mass(letter)) else letter
    search, tolerance = oms.ModificationsDB().searchModificationsByDiffMonoMass, max(shift.rounding, _NEAR_DA)
    found = [
        each
        for kind in ends.get(place[0], (kinds.ANYWHERE,))
        for name in search(shift.mass, tolerance, letter, kind)
        for each in _search(name)
        if each.getUniModRecordId() > 0
    ]

    def order(known: oms.ResidueModification) -> tuple[float, bool, int]:
        gap = abs(known.getDiffMonoMass() - shift.mass)
        return round(gap, 5) * (gap > shift.rounding), _is_substitution(known), known.getUniModRecordId()

    return sorted(found, key=order)
