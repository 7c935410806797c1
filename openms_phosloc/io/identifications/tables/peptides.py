"""Reads a modified peptide as search engines spell it. Call this within `openms.quiet`."""

import re
from collections.abc import Callable
from functools import lru_cache

from openms_phosloc.io.identifications.modifications import (
    Shift,
    bare_mass,
    is_usual,
    looked_up,
    places_of,
    shift_of,
)
from openms_phosloc.io.identifications.resolver import StatedPeptide
from openms_phosloc.io.identifications.sequences import MODIFICATION_SPELLING

_NUMBER = re.compile(r"[+-]?\d{1,6}(?:\.\d+)?")
_MODIFICATION = rf"{MODIFICATION_SPELLING}|[+-]\d{{1,6}}\.\d+"
_MODIFICATIONS = rf"(?:{_MODIFICATION})*+"
_PEPTIDE = re.compile(
    rf"""[n._]?(?P<start>{_MODIFICATIONS})-?
    (?P<residues>(?:[A-Z]{_MODIFICATIONS})++)
    [c._-]?(?P<end>{_MODIFICATIONS})
    (?:/?\d\d?)?  # ProForma and MSFragger append the charge.
    """,
    re.VERBOSE,
)
_RESIDUE = re.compile(rf"([A-Z])({_MODIFICATIONS})")
_FLANKED = re.compile(r"([A-Z_*\[-])\.(.+)\.([A-Z_*\]-])")


def split_flanks(text: str) -> tuple[str, str, str]:
    """The residue before, the peptide and the residue after, from K.PEPTIDE.R or from the peptide alone."""
    found = _FLANKED.fullmatch(text)
    return (found[1], found[2], found[3]) if found else ("", text, "")


@lru_cache(maxsize=4096)
def shift_in(place: str, spelling: str) -> Shift:
    """From a name, an accession, a mass shift, or the mass of the whole residue."""
    if not _NUMBER.fullmatch(spelling):
        # A prefix may name the vocabulary, as in U:Phospho.
        return Shift(spelling if looked_up(spelling) else spelling.partition(":")[2] or spelling)
    given = shift_of(spelling)
    rest = given._replace(mass=round(given.mass - bare_mass(place), 6))
    # Whole residues are rounded to integers, as in S[167], which nearly any modification would fit.
    may_be_whole = spelling[0].isdigit() and (given.decimals == 0 or not is_usual(place, given))
    return rest if may_be_whole and rest.mass > 0 and is_usual(place, rest) else given


def parse_peptide(text: str, shift_at: Callable[[str, str], Shift] = shift_in) -> StatedPeptide:
    """Raises ValueError if the text is no peptide. `shift_at` gets a place and what its brackets hold."""
    if not (found := _PEPTIDE.fullmatch(text)):
        raise ValueError(text)
    residues = _RESIDUE.findall(found["residues"])
    letters = "".join(letter for letter, _ in residues)
    carried = [found["start"], *(modifications for _, modifications in residues), found["end"]]
    shifts = tuple(
        (at, shift_at(place, spelling[1:-1] if spelling[0] in "([" else spelling))
        for at, (place, modifications) in enumerate(zip(places_of(letters), carried, strict=True))
        if modifications
        for spelling in re.findall(_MODIFICATION, modifications)
    )
    return StatedPeptide(letters, shifts)
