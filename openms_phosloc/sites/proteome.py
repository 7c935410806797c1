"""Finds peptides in proteins."""

import logging
import operator
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

from openms_phosloc.core.peptide import as_leucine
from openms_phosloc.io.fasta import STOP, Protein
from openms_phosloc.io.identifications.decoys import Decoys
from openms_phosloc.io.protein_names import (
    bare_accession,
    distance_from_canonical,
    is_contaminant,
    is_reviewed,
    without_isoform,
)
from openms_phosloc.io.results.records import ProteinPlace
from openms_phosloc.sites.evidence import Location

log = logging.getLogger(__name__)

BEYOND_TERMINUS = "_"
UNKNOWN_RESIDUE = "X"

_SEED_LENGTH = 5
_TRYPTIC_ENDS = re.compile(r"^|(?<=[KR])(?!P)|$")
_RESIDUES_PER_SUBSTITUTION, _MOST_SUBSTITUTIONS = 6, 2

_Starts = dict[str, list[int]]
"""By accession, where a peptide starts."""


class _Signs(NamedTuple):
    """What speaks for one of a peptide's copies in a protein, the weightiest first."""

    flanks: int
    """How many of its two neighbours are those that the search gave."""
    has_given_start: bool
    is_released: bool
    """By trypsin, or by the enzyme that cut after the peptide."""
    is_spelt_alike: bool


class Proteome:
    """The known protein sequences. I and L count as the same, since no spectrum tells them apart."""

    def __init__(self, proteins: Mapping[str, Protein]) -> None:
        self.proteins = dict(proteins)
        self._decoys = Decoys()
        self._by_bare_accession = defaultdict[str, list[str]](list)
        for accession in proteins:
            self._by_bare_accession[bare_accession(accession)].append(accession)

    def add_decoys(self, decoys: Decoys) -> None:
        """What one more file of identifications knows of decoy proteins."""
        known = self._decoys
        known.marked |= decoys.marked
        known.prefixes = tuple({*known.prefixes, *decoys.prefixes})
        known.suffixes = tuple({*known.suffixes, *decoys.suffixes})
        known.tags = tuple({*known.tags, *decoys.tags})

    def header(self, accession: str) -> str:
        """The accession alone, if the protein is not known."""
        return self.proteins[accession].header if accession in self.proteins else accession

    def length(self, accession: str) -> int:
        return len(self.proteins[accession].sequence) if accession in self.proteins else 0

    def preference(self, accession: str) -> tuple[object, ...]:
        """Lowest for the entry that a reader expects: no contaminant, reviewed, and canonical."""
        is_unreviewed, isoform = distance_from_canonical(self.header(accession))
        return is_contaminant(accession), is_unreviewed, isoform, not is_reviewed(accession)

    def holds(self, letters: str, location: Location) -> bool:
        return bool(self._sequence_with(letters, location))

    def locate(self, given: Mapping[str, Collection[ProteinPlace]]) -> dict[str, list[Location]]:
        """Each peptide's places, in the order of preference. In a protein, the likeliest copy comes first.

        A peptide is sought in the proteins given for it and its relatives, then in all, and then as a variant
        of those given. Failing that, its places stay as they were given.
        """
        related = _places_of_relatives(given)
        found = {letters: self._in_given(letters, related[as_leucine(letters)]) for letters in given}
        found |= self._in_any([letters for letters, starts in found.items() if not starts])
        variants = {
            letters: self._as_variant(letters, given[letters]) for letters in given if not found[letters]
        }
        if placed := sorted(letters for letters, starts in variants.items() if starts):
            log.info(
                "%d peptides, such as %s, differ from their proteins in a residue or two, and are placed "
                "there as variants.",
                *(len(placed), placed[0]),
            )
        locations = {}
        for letters, starts in (found | variants).items():
            places = list(self._likely_copies(letters, starts, given[letters])) or _unchecked(given[letters])
            locations[letters] = sorted(places, key=lambda place: self.preference(place[0]))
        return locations

    def window(self, letters: str, location: Location, site: int, flank: int) -> str:
        """The residues around a peptide's `site`. Without the protein, the peptide gives what it can."""
        before, peptide, after, filler = "", letters, "", UNKNOWN_RESIDUE
        if sequence := self._sequence_with(letters, location):
            start, filler = location[1] or 0, BEYOND_TERMINUS
            before = sequence[:start].rpartition(STOP)[2]
            after = sequence[start + len(letters) :].partition(STOP)[0]
            # The protein knows I from L, and the peptide knows its variant residues.
            pairs = zip(sequence[start:], letters, strict=False)
            peptide = "".join(known if _is_same(known, seen) else seen for known, seen in pairs)
        at = flank + len(before) + site
        return (filler * flank + before + peptide + after + filler * flank)[at - flank : at + flank + 1]

    def _sequence_with(self, letters: str, location: Location) -> str:
        """That of the protein's entry which fits the peptide best at this place; empty if none does."""
        accession, start = location
        if accession not in self.proteins or start is None:
            return ""
        sequence = min(self._sequences(accession), key=lambda each: _substitutions(letters, each, start))
        return sequence if _substitutions(letters, sequence, start) <= _allowed_substitutions(letters) else ""

    def _sequences(self, accession: str) -> tuple[str, ...]:
        return self.proteins[accession].sequence, *self.proteins[accession].variants

    def _entries_named(self, name: str) -> list[str]:
        """Some engines shorten sp|P12345|NAME to P12345."""
        if name in self.proteins:
            return [name]
        return [each for each in self._by_bare_accession.get(name, ()) if not self._decoys.is_decoy(each)]

    def _given_accessions(self, places: Collection[ProteinPlace]) -> set[str]:
        """With their canonical entries, since some engines name only one of a peptide's proteins."""
        given = {accession for place in places for accession in self._entries_named(place.accession)}
        return given | (self.proteins.keys() & map(without_isoform, given))

    def _in_given(self, letters: str, places: Collection[ProteinPlace]) -> _Starts:
        found = {
            accession: [start for each in self._sequences(accession) for start in _occurrences(letters, each)]
            for accession in self._given_accessions(places)
        }
        return {accession: starts for accession, starts in found.items() if starts}

    def _in_any(self, peptides: list[str]) -> dict[str, _Starts]:
        """One pass over the proteins, however many peptides there are."""
        if not peptides:
            return {}
        size = min(_SEED_LENGTH, *map(len, peptides))
        seeds = defaultdict(list)
        for letters in peptides:
            seeds[as_leucine(letters[:size])].append((letters, as_leucine(letters)))
        found = defaultdict[str, _Starts](dict)
        for accession in self.proteins:
            for sequence in (
                () if self._decoys.is_decoy(accession) else map(as_leucine, self._sequences(accession))
            ):
                for start in [at for at in range(len(sequence)) if sequence[at : at + size] in seeds]:
                    for letters, sought in seeds[sequence[start : start + size]]:
                        if sequence.startswith(sought, start):
                            found[letters].setdefault(accession, []).append(start)
        return dict(found)

    def _as_variant(self, letters: str, places: Collection[ProteinPlace]) -> _Starts:
        """A search of a PEFF database, or one that allows substitutions, names the unchanged protein."""
        allowed, found = _allowed_substitutions(letters), defaultdict[int, _Starts](dict)
        for accession in self._given_accessions(places):
            sequence = self.proteins[accession].sequence
            # With one piece more than there may be substitutions, some piece is intact.
            size = len(letters) // (allowed + 1)
            offsets = range(0, size * (allowed + 1), size or 1)
            starts = {
                at - offset for offset in offsets for at in _occurrences(letters[offset:][:size], sequence)
            }
            for start in starts:
                if (count := _substitutions(letters, sequence, start)) <= allowed:
                    found[count].setdefault(accession, []).append(start)
        return found[min(found, default=0)]

    def _likely_copies(
        self, letters: str, found: _Starts, given: Collection[ProteinPlace]
    ) -> Iterator[Location]:
        """In each protein, the copy that the search describes, and any other that an enzyme releases too."""
        for accession, starts in sorted(found.items()):
            if len(starts) == 1:
                yield accession, starts[0]
                continue
            own = [place for place in given if accession in self._entries_named(place.accession)]
            signs = {start: self._signs(letters, (accession, start), own) for start in sorted(starts)}
            kept: list[int] = []
            for start in sorted(signs, key=signs.__getitem__, reverse=True):
                is_likely = signs[start] == max(signs.values()) or signs[start].is_released
                if is_likely and all(abs(start - other) >= len(letters) for other in kept):
                    kept.append(start)
                    yield accession, start

    def _signs(self, letters: str, location: tuple[str, int], given: Collection[ProteinPlace]) -> _Signs:
        sequence, start = self._sequence_with(letters, location), location[1]
        before = sequence[start - 1 : start].replace(STOP, "") or "["
        after = sequence[start + len(letters) :][:1].replace(STOP, "") or "]"
        flanks = (_is_same(each.before, before) + _is_same(each.after, after) for each in given)
        follows_start = before == "[" or sequence[:start] == "M"
        return _Signs(
            flanks=max(flanks, default=0),
            has_given_start=any(each.start == start for each in given),
            is_released=follows_start or before in f"KR{letters[-1]}",
            is_spelt_alike=sequence.startswith(letters, start),
        )


def _places_of_relatives(given: Mapping[str, Collection[ProteinPlace]]) -> dict[str, list[ProteinPlace]]:
    """By peptide with L for I: its own places, and those of its I/L twins and of its missed cleavages.

    Some engines name only one protein for each peptide, which would give a site a row under each.
    """
    related: dict[str, list[ProteinPlace]] = {as_leucine(letters): [] for letters in given}
    for letters, places in given.items():
        for start, end in combinations((cut.start() for cut in _TRYPTIC_ENDS.finditer(letters)), 2):
            if (part := as_leucine(letters[start:end])) in related:
                related[part] += places
    return related


def _is_same(one: str, other: str) -> bool:
    return as_leucine(one) == as_leucine(other)


def _occurrences(letters: str, sequence: str) -> Iterator[int]:
    sought, sequence, start = as_leucine(letters), as_leucine(sequence), -1
    while (start := sequence.find(sought, start + 1)) >= 0:
        yield start


def _substitutions(letters: str, sequence: str, start: int) -> int:
    """How many residues of the peptide differ from the protein's. All do if it reaches beyond an end."""
    known = sequence[start : start + len(letters)]
    if start < 0 or len(known) < len(letters):
        return len(letters)
    return sum(map(operator.ne, as_leucine(known), as_leucine(letters)))


def _allowed_substitutions(letters: str) -> int:
    return min(len(letters) // _RESIDUES_PER_SUBSTITUTION, _MOST_SUBSTITUTIONS)


def _unchecked(places: Collection[ProteinPlace]) -> list[Location]:
    """A protein with a position makes the same protein without one redundant."""
    placed = {place.accession for place in places if place.start is not None}
    kept = {place[:2] for place in places if place.start is not None or place.accession not in placed}
    return sorted(kept, key=lambda location: (location[0], location[1] or 0))
