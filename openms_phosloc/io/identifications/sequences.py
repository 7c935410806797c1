"""Between OpenMS's sequences and peptides whose modification is free to move."""

import re
from functools import lru_cache
from typing import NamedTuple

import pyopenms as oms

from openms_phosloc.core.chemistry import PHOSPHO, WATER, Modification
from openms_phosloc.core.limits import MAX_LENGTH, MAX_MZ, MAX_SITES
from openms_phosloc.core.peptide import Peptide
from openms_phosloc.core.status import Status
from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.openms import quiet

AVERAGE_PHOSPHATE = 79.9799
AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
# Sulfate, the nearest other modification, is 9.5 mDa from phosphate.
_SAME_MASS_DA = 0.005
_LIGHTEST_RESIDUE_DA = 20.0
# What one heavy atom adds: carbon 13, nitrogen 15 and deuterium.
_HEAVY_C, _HEAVY_N, _HEAVY_H = 1.003355, 0.997035, 1.006277
_SAME_LABEL_DA = 0.004
MODIFICATION_SPELLING = r"\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)|\[[^\]]*\]"
_TOKEN = re.compile(rf"[A-Z.](?:{MODIFICATION_SPELLING})?")


def check_residues(residues: str, option: str) -> str:
    """The one-letter codes in upper case, without separators or repeats."""
    letters = "".join(dict.fromkeys(re.sub(r"[\s,;/]", "", residues.upper())))
    if set(letters) - set(AMINO_ACIDS + "UO"):
        raise PhosLocError(
            ExitCode.BAD_PARAMETER, f"-{option} '{residues}' is not a list of one-letter codes."
        )
    return letters


def find_modification(name: str, residues: str) -> Modification:
    """Look a modification up by its Unimod name or accession."""
    letters = check_residues(residues, "residues")
    if not letters:
        raise PhosLocError(ExitCode.BAD_PARAMETER, "-residues names no residue.")
    spelling = re.sub("^unimod:", "UniMod:", name.strip(), flags=re.IGNORECASE)
    with quiet():
        database = oms.ModificationsDB()
        # OpenMS would report a repeated miss when the process ends.
        attempts = map(database.searchModifications, dict.fromkeys((spelling, spelling.capitalize())))
        found = next(filter(None, attempts), None)
    if not spelling or not found:
        message = (
            f"-modification '{name}' is no Unimod name or accession; examples are Phospho and UniMod:21."
        )
        raise PhosLocError(ExitCode.BAD_PARAMETER, message)
    if found[0].getId() == PHOSPHO.name:
        return Modification(PHOSPHO.name, PHOSPHO.mass, letters, PHOSPHO.loss, PHOSPHO.labile)
    losses = {entry.getOrigin(): max(entry.getNeutralLossMonoMasses(), default=0.0) for entry in found}
    loss = max(losses.get(letter, 0.0) for letter in letters)
    labile = "".join(letter for letter in letters if losses.get(letter))
    return Modification(found[0].getId(), found[0].getDiffMonoMass(), letters, loss, labile)


def mass_of(residue: oms.Residue) -> float:
    """In Da. OpenMS adds up the elements in the order of their addresses, so its last digit varies."""
    return round(float(residue.getMonoWeight(oms.Residue.ResidueType.Internal)), 11)


@lru_cache(maxsize=4096)
def isotope_label(letter: str, mass: float) -> float | None:
    """The exact shift in Da of the heavy isotopes in this residue that `mass` stands for, if any."""
    if letter not in AMINO_ACIDS or not 0.9 < mass < 20:
        return None
    formula = oms.ResidueDB().getResidue(letter).getFormula(oms.Residue.ResidueType.Internal).toString()
    atoms = {element: int(count or 1) for element, count in re.findall(r"([A-Z])(\d*)", formula)}
    labels = [c * _HEAVY_C + n * _HEAVY_N for c in range(atoms["C"] + 1) for n in range(atoms["N"] + 1)]
    labels += [h * _HEAVY_H for h in range(1, atoms["H"] + 1)]
    nearest = min(labels, key=lambda label: abs(label - mass))
    return nearest if abs(nearest - mass) <= _SAME_LABEL_DA else None


class Sequence(NamedTuple):
    """A hit's sequence, taken apart."""

    peptide: Peptide
    tokens: tuple[str, ...]
    """Each residue as OpenMS spells it, without the modification that moves."""
    n_terminus: str
    c_terminus: str
    fixed_sites: tuple[int, ...]
    """Positions that carry the modification on a residue outside `-residues`; it stays there."""
    problem: Status | None
    """Why no spectrum can be scored against this sequence."""


class _KnownResidue(NamedTuple):
    mass: float
    token: str
    """What stays when the modification has moved."""
    role: str


class Sequences:
    """Reads and spells sequences for one modification. OpenMS is asked once about each kind of residue."""

    def __init__(self, modification: Modification) -> None:
        self.modification = modification
        self._residues: dict[str, _KnownResidue] = {}
        self._read: dict[str, Sequence] = {}
        self.known = self._read.get
        """The sequence of a text that has been read before, or None."""
        self._spellings: dict[str, str] = {}
        self._labels: dict[str, float] = {}
        """The mass shift in Da of each token that carries an isotope label and nothing else."""

    def read(self, text: str, native: oms.AASequence) -> Sequence:
        """`text` is `native.toString()`."""
        if text not in self._read:
            self._read[text] = self._take_apart(text, native)
        return self._read[text]

    def spell(self, sequence: Sequence, sites: list[int], lost_sites: list[int]) -> str:
        """The sequence with the modification on `sites`.

        Lost sites are spelt as the input spells them: dehydrated, or else as if still modified.
        """
        tokens, peptide = list(sequence.tokens), sequence.peptide
        dehydrated = lost_sites if peptide.dehydrated else []
        for position in peptide.dehydrated if dehydrated else ():
            tokens[position] = peptide.residues[position]
        for position in sites:
            token = tokens[position]
            tokens[position] = f"{token[0]}(Dehydrated)" if position in dehydrated else self._modified(token)
        return sequence.n_terminus + "".join(tokens) + sequence.c_terminus

    def _modified(self, token: str) -> str:
        """A bare or isotope-labelled residue with the modification. OpenMS holds two as their sum."""
        if token not in self._spellings:
            letter, mass = token[0], self.modification.mass + self._labels.get(token, 0.0)
            # Unimod does not list every modification on every residue; a mass shift goes anywhere.
            with quiet():
                try:
                    spelling = f"[{mass:+.6f}]" if token in self._labels else f"({self.modification.name})"
                    native = oms.AASequence.fromString(f"A{letter}{spelling}A")
                except RuntimeError:
                    native = oms.AASequence.fromString(f"A{letter}[{mass:+.6f}]A")
            self._spellings[token] = native.toString()[1:-1]
        return self._spellings[token]

    def _take_apart(self, text: str, native: oms.AASequence) -> Sequence:
        tokens = _TOKEN.findall(text)
        n_terminus = tokens.pop(0) if tokens and tokens[0][0] == "." else ""
        c_terminus = tokens.pop() if tokens and tokens[-1][0] == "." else ""
        letters = native.toUnmodifiedString()
        if not letters or len(tokens) != len(letters):
            return Sequence(Peptide(letters, (), (), ()), (), "", "", (), Status.UNKNOWN_RESIDUE)
        known = self._residues
        masses, kept, roles = zip(
            *[known.get(token) or self._learn(token, native[i]) for i, token in enumerate(tokens)],
            strict=True,
        )
        if n_terminus:
            masses = (masses[0] + native.getNTerminalModification().getDiffMonoMass(), *masses[1:])
        if c_terminus:
            masses = (*masses[:-1], masses[-1] + native.getCTerminalModification().getDiffMonoMass())
        at: dict[str, list[int]] = {role: [] for role in _ROLES}
        for position, role in enumerate(roles):
            if role:
                at[role].append(position)
        peptide = Peptide(
            residues=letters,
            masses=() if at["unknown"] else masses,
            candidates=tuple(sorted(at["candidate"] + at["site"])),
            sites=tuple(sorted(at["site"] + at["decoy site"])),
            dehydrated=tuple(at["dehydrated"]),
            blocked=tuple(sorted(at["blocked"] + at["fixed site"] + at["dehydrated"])),
        )
        problem = (
            Status.UNKNOWN_RESIDUE if at["unknown"] else Status.OVER_LIMIT if _too_large(peptide) else None
        )
        return Sequence(peptide, kept, n_terminus, c_terminus, tuple(at["fixed site"]), problem)

    def _learn(self, token: str, native: oms.Residue) -> _KnownResidue:
        letter, kept, carried = token[0], token, native.getModification()
        mass = mass_of(native)
        role = self._role(letter, carried) if mass > _LIGHTEST_RESIDUE_DA else "unknown"
        if role in ("site", "decoy site"):
            label = isotope_label(letter, carried.getDiffMonoMass() - self.modification.mass)
            with quiet():
                bare = oms.AASequence.fromString(f"A{letter}[{label:+.6f}]A" if label else f"A{letter}A")
            kept, mass = bare.toString()[1:-1], mass_of(bare[1])
            if label:
                self._labels[kept] = label
        elif role in ("candidate", "") and carried is not None:
            self._labels[token] = carried.getDiffMonoMass()
        self._residues[token] = _KnownResidue(mass, kept, role)
        return self._residues[token]

    def _role(self, letter: str, carried: oms.ResidueModification | None) -> str:
        target = self.modification
        is_allowed = letter in target.residues
        if carried is None:
            return "candidate" if is_allowed else ""
        shift = carried.getDiffMonoMass()
        if _has_mass(carried, target.mass) or (
            _may_hold_label(carried) and isotope_label(letter, shift - target.mass)
        ):
            if is_allowed:
                return "site"
            return "decoy site" if carried.getId() == "PhosphoDecoy" else "fixed site"
        if _may_hold_label(carried) and isotope_label(letter, shift):
            return "candidate" if is_allowed else ""
        if is_allowed and target.is_phosphate and letter in target.labile and _has_mass(carried, -WATER):
            return "dehydrated"
        return "blocked"


_ROLES = ("candidate", "site", "decoy site", "fixed site", "dehydrated", "blocked", "unknown")


def _may_hold_label(carried: oms.ResidueModification) -> bool:
    return bool(carried.isUserDefined() or carried.getId().startswith("Label:"))


def _has_mass(carried: oms.ResidueModification, mass: float) -> bool:
    """A bare mass shift may be rounded or an average; a named modification has to agree closely."""
    shift = carried.getDiffMonoMass()
    if carried.isUserDefined() and any(abs(shift - round(mass, digits)) < 1e-6 for digits in (0, 1, 2)):
        return True
    if carried.isUserDefined() and mass == PHOSPHO.mass and abs(shift - AVERAGE_PHOSPHATE) <= 0.001:
        return True
    return bool(abs(shift - mass) <= _SAME_MASS_DA)


def _too_large(peptide: Peptide) -> bool:
    sites = len(peptide.sites) + len(peptide.dehydrated)
    return len(peptide.residues) > MAX_LENGTH or sites > MAX_SITES or not sum(peptide.masses) < 2 * MAX_MZ
