"""Settles a peptide's modifications from all that its file says. Call this within `openms.quiet`.

A modification is known by its mass, to the digits given: 79.97 and 80 are a phosphate, and 79.96 a sulfate.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

import pyopenms as oms

from openms_phosloc.core.chemistry import ISOTOPE_STEP, PHOSPHATE, PHOSPHO, WATER
from openms_phosloc.io.identifications.modifications import (
    C_TERMINUS,
    N_TERMINUS,
    ParsedSequence,
    Shift,
    identified,
    is_contradicted,
    is_usual,
    places_of,
    residue_mass,
    spell,
)
from openms_phosloc.io.identifications.sequences import AVERAGE_PHOSPHATE, isotope_label

_PHOSPHATE = Shift(PHOSPHO.name, PHOSPHATE, 6)
_SULFATE = 79.956815
_SUM_DA = 0.002
"""How far a sum may be from its parts, beyond their rounding."""
_MOST_PARTS, _MOST_DECLARED = 3, 16
"""In one place: the modifications in a sum, and those among which they are sought."""
_SAME_PEPTIDE_DA = 4.0
"""A peptide's mass as its file gives it may be an average, or that of another isotope."""
_OFFSET_DA, _DECLARED_OFFSET_DA = 0.02, 0.3
"""How near a mass offset has to be to phosphates; the second holds if the search looked for that offset."""
_MOST_OFFSET_PHOSPHATES, _ISOTOPE_ERRORS = 4, range(-1, 4)

CONTRADICTED, OFFSET = "contradicted", "offset"
"""What `Resolver.remarks` counts: hits with a name that a mass overruled, and with a phosphate offset."""


class Declared(NamedTuple):
    """A modification that the search looked for."""

    shift: Shift
    residues: str = ""
    """Empty for any."""
    end: str = ""
    """The terminus that it is confined to, if any."""
    of_protein: bool = False
    is_fixed: bool = False

    def fits(self, letter: str, end: str = "") -> bool:
        return self.end == end and (not self.residues or letter in self.residues)


class StatedPeptide(NamedTuple):
    """A peptide as its file gives it."""

    letters: str
    shifts: tuple[tuple[int | None, Shift], ...]
    """By position: from 1, with 0 and one past the end for the termini, and None if the file gives none."""
    protein_ends: str = ""
    """The termini that it shares with its protein."""
    likely_sites: tuple[int, ...] = ()
    """Where the engine would put a mass offset."""


_Layout = dict[int, tuple[Shift, ...]]


class _WeighedLayout(NamedTuple):
    layout: _Layout
    mass: float


class Resolver:
    """For one search."""

    def __init__(
        self, declared: Iterable[Declared], remarks: Counter[str], parameters: oms.SearchParameters
    ) -> None:
        self.remarks = remarks
        self._declared = [each._replace(shift=_identified(_place_of(each), each.shift)) for each in declared]
        self._fixed = [each for each in dict.fromkeys(self._declared) if each.is_fixed]
        offsets = _declared_offsets(parameters)
        self._seeks_phosphate, self._seeks_sulfate = (
            any(abs(offset - mass) < 0.004 for offset in offsets) for mass in (PHOSPHATE, _SULFATE)
        )
        self._readings: dict[StatedPeptide, list[_WeighedLayout]] = {}
        self._parts: dict[tuple[str, str, Shift], tuple[Shift, ...]] = {}
        self._spelt: dict[tuple[object, ...], ParsedSequence] = {}

    @classmethod
    def without_search(cls) -> "Resolver":
        """It knows of no declared modification, and its remarks go nowhere."""
        return cls((), Counter(), oms.SearchParameters())

    def sequence(
        self, stated: StatedPeptide, calculated: float = math.nan, observed: float = math.nan
    ) -> ParsedSequence:
        """The neutral masses in Da are the engine's for the peptide, and the precursor's."""
        if stated not in self._readings:
            self._readings[stated] = self._possible_readings(stated)
        masses = [mass for mass in (calculated, observed) if 0 < mass < math.inf]
        layout, mass = self._best(self._readings[stated], masses[0] if masses else math.nan)
        places = places_of(stated.letters)
        if any(is_contradicted(places[at], shift) for at, shift in stated.shifts if at in layout):
            self.remarks[CONTRADICTED] += 1
        count = max((self._phosphates_in(each - mass) for each in masses), default=0)
        if count and (completed := _with_phosphates(stated, layout, count)):
            layout = completed
            self.remarks[OFFSET] += 1
        key = (stated.letters, *layout.items())
        if key not in self._spelt:
            self._spelt[key] = spell(stated.letters, {at: _summed(parts) for at, parts in layout.items()})
        return self._spelt[key]

    def list_in(self, parameters: oms.SearchParameters) -> None:
        """Record those of the search's modifications that OpenMS has a name for."""
        names: dict[bool, dict[str, None]] = {True: {}, False: {}}
        for each in self._declared:
            for letter in each.residues or "A":
                if each.end and each.residues and _stays_on_residue(letter, each.shift):
                    continue
                position = {N_TERMINUS: 0, C_TERMINUS: 4}.get(each.end, 2)
                native = spell(letter * 3, {position: each.shift}).native
                carried = [native.getNTerminalModification(), native.getCTerminalModification()]
                carried += [native[at].getModification() for at in range(native.size())]
                for name in (known.getFullId() for known in carried if known and not known.isUserDefined()):
                    of_protein = re.sub(r"\((?=[NC]-term)", "(Protein ", name)
                    is_listed = each.of_protein and oms.ModificationsDB().has(of_protein)
                    names[each.is_fixed][of_protein if is_listed else name] = None
        parameters.fixed_modifications, parameters.variable_modifications = map(list, names.values())

    def _best(self, readings: list[_WeighedLayout], mass: float) -> _WeighedLayout:
        """The first, unless the peptide's mass shows another."""
        gaps = [0.0 if self._phosphates_in(mass - each.mass) else abs(mass - each.mass) for each in readings]
        return readings[gaps.index(min(gaps))] if min(gaps) <= _SAME_PEPTIDE_DA else readings[0]

    def _phosphates_in(self, offset: float) -> int:
        """How many phosphates make up a precursor's excess in Da, give or take an isotope; else 0."""
        count = round(offset / PHOSPHATE) if math.isfinite(offset) else 0
        if not 0 < count <= _MOST_OFFSET_PHOSPHATES:
            return 0
        error = min((offset - count * PHOSPHATE - step * ISOTOPE_STEP for step in _ISOTOPE_ERRORS), key=abs)
        if self._seeks_sulfate and (not self._seeks_phosphate or error < (_SULFATE - PHOSPHATE) / 2):
            return 0
        return count * (abs(error) <= (_DECLARED_OFFSET_DA if self._seeks_phosphate else _OFFSET_DA))

    def _possible_readings(self, stated: StatedPeptide) -> list[_WeighedLayout]:
        """With the fixed modifications in the free places, as listed, and with them beneath the others too.

        Engines differ in whether their hits list the fixed ones.
        """
        listed = self._listed(stated)
        completed, stacked = dict(listed), dict(listed)
        for declared in self._fixed:
            for at in _positions(declared, stated):
                if declared.shift not in stacked.get(at, ()):
                    stacked[at] = (*stacked.get(at, ()), declared.shift)
                    if at not in listed:
                        completed[at] = stacked[at]
        bare = sum(map(residue_mass, stated.letters)) + WATER
        layouts = (completed, listed, stacked) if stacked != listed else (listed,)
        return [
            _WeighedLayout(each, bare + sum(part.mass for parts in each.values() for part in parts))
            for each in layouts
        ]

    def _listed(self, stated: StatedPeptide) -> _Layout:
        places = places_of(stated.letters)
        last = len(stated.letters)
        ends = {N_TERMINUS: (0, 1), C_TERMINUS: (last + 1, last)}
        layout: _Layout = {}
        unplaced = []
        for at, shift in stated.shifts:
            if at is None or not 0 <= at <= last + 1:
                unplaced.append(_identified("S", shift))
                continue
            near = "".join(end for end, positions in ends.items() if at in positions)
            if (key := (places[at], near, shift)) not in self._parts:
                self._parts[key] = self._taken_apart(*key)
            layout[at] = layout.get(at, ()) + self._parts[key]
        for end, (terminus, residue) in ends.items() if last else ():
            self._sort_out_end(layout, end + stated.letters[residue - 1], terminus, residue)
        # A residue cannot carry the same thing twice.
        layout = {at: tuple(dict.fromkeys(parts)) for at, parts in layout.items() if parts}
        if not unplaced:
            return layout
        if set(unplaced) == {_PHOSPHATE} and (completed := _with_phosphates(stated, layout, len(unplaced))):
            return completed
        # Any other modification without a place makes the peptide unknown, not unmodified.
        return layout | {0: (Shift(f"unplaced {unplaced[0].name or unplaced[0].mass}"),)}

    def _taken_apart(self, place: str, near: str, shift: Shift) -> tuple[Shift, ...]:
        """The modifications whose sum this is. `near` has the termini at or beside the place."""
        whole, letter = _identified(place, shift), place[-1]
        if whole.name and shift.name and not is_contradicted(place, shift):
            return (whole,)
        # The residue's own come first, and so win a tie.
        declared = dict.fromkeys(
            (end, each.shift) for end in ("", *near) for each in self._declared if each.fits(letter, end)
        )
        parts = _summands(shift, [each for _, each in declared][:_MOST_DECLARED]) or (whole,)
        return tuple(each for part in parts for each in _phosphate_apart(letter, near, part))

    def _sort_out_end(self, layout: _Layout, place: str, terminus: int, residue: int) -> None:
        """Writers add a terminus's modification to the residue beside it, or the reverse."""
        end, letter = place[0], place[1:]
        on_terminus, on_residue = list(layout.get(terminus, ())), list(layout.get(residue, ()))
        if _PHOSPHATE in on_terminus and letter in PHOSPHO.residues:
            on_terminus.remove(_PHOSPHATE)
            on_residue.append(_PHOSPHATE)
        movable = [each for each in on_residue if not _stays_on_residue(letter, each)]
        for part in sorted(movable, key=lambda each: self._is_declared(each, letter)):
            of_residue, of_terminus = self._is_declared(part, letter), self._is_declared(part, letter, end)
            is_crowded = sum(not isotope_label(letter, each.mass) for each in on_residue) > 1
            # Undeclared on S, T or Y, it is far more often a label or an acetyl group at the amine.
            is_doubtful = (
                is_crowded or not is_usual(letter, part) or (letter in PHOSPHO.residues and not of_residue)
            )
            may_move = not on_terminus and (of_terminus or is_usual(place, part))
            if (of_terminus and not of_residue) or (may_move and is_doubtful):
                on_residue.remove(part)
                on_terminus.append(_identified(place, part._replace(name=part.name * is_usual(letter, part))))
        layout[terminus], layout[residue] = tuple(on_terminus), tuple(on_residue)

    def _is_declared(self, shift: Shift, letter: str, end: str = "") -> bool:
        fitting = (each.shift for each in self._declared if each.fits(letter, end))
        return any(abs(each.mass - shift.mass) < _SUM_DA for each in fitting)


def _place_of(declared: Declared) -> str:
    return declared.end + (declared.residues[:1] or "A")


def _identified(place: str, shift: Shift) -> Shift:
    """A phosphate is known in any place, and by its average or a coarsely rounded mass too."""
    known = identified(place, shift)
    roundings = (PHOSPHATE, AVERAGE_PHOSPHATE, round(PHOSPHATE, 2), round(PHOSPHATE))
    is_phosphate = not known.name and any(abs(known.mass - each) <= _SUM_DA for each in roundings)
    return _PHOSPHATE if is_phosphate or known.name == PHOSPHO.name else known


def _stays_on_residue(letter: str, shift: Shift) -> bool:
    return shift == _PHOSPHATE or isotope_label(letter, shift.mass) is not None


def _summands(shift: Shift, declared: Sequence[Shift]) -> tuple[Shift, ...]:
    """The fewest declared modifications that add up to the shift; none if there are no such."""

    def gap(parts: tuple[Shift, ...]) -> float:
        return abs(sum(part.mass for part in parts) - shift.mass)

    for size in range(1, _MOST_PARTS + 1):
        fitting = [
            parts for parts in combinations(declared, size) if gap(parts) <= shift.rounding + size * _SUM_DA
        ]
        if fitting:
            return min(fitting, key=gap)
    return ()


def _phosphate_apart(letter: str, near: str, shift: Shift) -> tuple[Shift, ...]:
    """A phosphate that the file has added to an isotope label or to a terminus's modification."""
    rest = Shift("", round(shift.mass - PHOSPHATE, 6), min(shift.decimals, 4))
    if letter in PHOSPHO.residues and shift != _PHOSPHATE:
        if label := isotope_label(letter, rest.mass):
            return _PHOSPHATE, identified(letter, Shift("", round(label, 6), 6))
        for end in near:
            if is_usual(end + letter, rest):
                return _PHOSPHATE, identified(end + letter, rest)
    return (shift,)


def _positions(declared: Declared, stated: StatedPeptide) -> list[int]:
    """Where a fixed modification applies."""
    letters, end = stated.letters, declared.end
    if not end:
        return [at for at, letter in enumerate(letters, 1) if letter in declared.residues]
    terminus, residue = (0, 1) if end == N_TERMINUS else (len(letters) + 1, len(letters))
    letter = letters[residue - 1 : residue]
    if (
        not letter
        or not declared.fits(letter, end)
        or (declared.of_protein and end not in stated.protein_ends)
    ):
        return []
    return [residue if declared.residues and _stays_on_residue(letter, declared.shift) else terminus]


def _with_phosphates(stated: StatedPeptide, layout: _Layout, count: int) -> _Layout | None:
    """Puts them on free residues, from where the localizer moves them. None if there are too few."""
    free = [
        at
        for at, letter in enumerate(stated.letters, 1)
        if letter in PHOSPHO.residues and all(isotope_label(letter, part.mass) for part in layout.get(at, ()))
    ]
    chosen = sorted(free, key=lambda at: at not in stated.likely_sites)[:count]
    return layout | {at: (*layout.get(at, ()), _PHOSPHATE) for at in chosen} if len(chosen) == count else None


def _summed(parts: Sequence[Shift]) -> Shift:
    """OpenMS can only hold several modifications in one place as a mass."""
    if len(parts) == 1:
        return parts[0]
    unknown = next((part for part in parts if math.isnan(part.mass)), None)
    return unknown or Shift("", round(sum(part.mass for part in parts), 6), 6)


def _declared_offsets(parameters: oms.SearchParameters) -> list[float]:
    """The precursor mass offsets in Da among MSFragger's or Comet's parameters."""
    texts = (str(parameters.getMetaValue(key)) for key in ("mass_offsets", "mass_offsets_detailed"))
    return [float(each) for text in texts for each in re.findall(r"-?\d+\.\d+", text)]
