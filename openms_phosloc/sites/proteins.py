"""Finds peptides in proteins."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from openms_phosloc.io.fasta import Protein, preference
from openms_phosloc.io.identifications.decoys import Decoys
from openms_phosloc.sites.evidence import Evidence, Location

BEYOND_TERMINUS = "_"
UNKNOWN_RESIDUE = "X"

_SEED_LENGTH = 5


class Proteome:
    """The known protein sequences. I and L count as the same, since no spectrum tells them apart."""

    def __init__(self, proteins: Mapping[str, Protein]) -> None:
        self.proteins = dict(proteins)
        self._decoys = Decoys()
        self._short_names = {
            parts[1]: accession for accession in proteins if len(parts := accession.split("|")) > 2
        }

    def add_decoys(self, decoys: Decoys) -> None:
        """What one more file of identifications knows of decoy proteins."""
        known = self._decoys
        known.marked |= decoys.marked
        known.prefixes = tuple({*known.prefixes, *decoys.prefixes})
        known.suffixes = tuple({*known.suffixes, *decoys.suffixes})
        known.tags = tuple({*known.tags, *decoys.tags})

    def holds(self, letters: str, location: Location) -> bool:
        accession, start = location
        protein = self.proteins.get(accession)
        if protein is None or start is None:
            return False
        return _as_leucine(protein.sequence[start : start + len(letters)]) == _as_leucine(letters)

    def locate(self, given: Mapping[str, set[Location]]) -> dict[str, list[Location]]:
        """Each peptide's places: in the proteins given for it, else in any, else unchecked as given.

        They come in the order of preference.
        """
        found = {letters: self._in_given(letters, places) for letters, places in given.items()}
        found |= self._in_any([letters for letters, places in found.items() if not places])
        return {
            letters: sorted(found[letters] or _best_known(places), key=_order)
            for letters, places in given.items()
        }

    def _in_given(self, letters: str, places: Iterable[Location]) -> set[Location]:
        found: set[Location] = set()
        for name, start in places:
            accession = name if name in self.proteins else self._short_names.get(name, name)
            if self.holds(letters, (accession, start)):
                found.add((accession, start))
            elif accession in self.proteins:
                sequence = _as_leucine(self.proteins[accession].sequence)
                pattern = f"(?={re.escape(_as_leucine(letters))})"
                found |= {(accession, each.start()) for each in re.finditer(pattern, sequence)}
        return found

    def _in_any(self, peptides: list[str]) -> dict[str, set[Location]]:
        """One pass over the proteins, however many peptides there are."""
        if not peptides:
            return {}
        size = min(_SEED_LENGTH, *map(len, peptides))
        seeds = defaultdict(list)
        for letters in peptides:
            seeds[_as_leucine(letters[:size])].append((letters, _as_leucine(letters)))
        found = defaultdict[str, set[Location]](set)
        for accession, protein in self.proteins.items():
            sequence = "" if self._decoys.is_decoy(accession) else _as_leucine(protein.sequence)
            for start in [at for at in range(len(sequence)) if sequence[at : at + size] in seeds]:
                for letters, sought in seeds[sequence[start : start + size]]:
                    if sequence.startswith(sought, start):
                        found[letters].add((accession, start))
        return dict(found)

    def window(self, letters: str, location: Location, site: int, flank: int) -> str:
        """The residues around a peptide's `site`. Without the protein, the peptide gives what it can."""
        sequence, start, filler = letters, 0, UNKNOWN_RESIDUE
        if self.holds(letters, location):
            sequence, start, filler = self.proteins[location[0]].sequence, location[1] or 0, BEYOND_TERMINUS
        at = start + site
        before, after = sequence[max(at - flank, 0) : at], sequence[at + 1 : at + flank + 1]
        return before.rjust(flank, filler) + sequence[at] + after.ljust(flank, filler)


def _order(place: Location) -> tuple[object, ...]:
    return preference(place[0]), place[0], place[1] or 0


def _as_leucine(letters: str) -> str:
    return letters.replace("I", "L")


def _best_known(places: set[Location]) -> set[Location]:
    """A protein with a position makes the same protein without one redundant."""
    placed = {accession for accession, start in places if start is not None}
    return {place for place in places if place[1] is not None or place[0] not in placed}


def leading_locations(evidence: Evidence, locations: Mapping[str, list[Location]]) -> dict[str, Location]:
    """The one place at which each peptide is counted.

    It is where most other peptides cover its candidates, then in the protein with the most peptides,
    and then the first of its `locations`.
    """
    candidates = defaultdict[str, set[int]](set)
    for form in evidence.forms.values():
        candidates[form.letters].update(form.peptide.candidates)
    peptides = Counter(accession for places in locations.values() for accession in dict(places))
    cover = Counter(
        (accession, start + position)
        for letters, places in locations.items()
        for accession, start in places
        if start is not None
        for position in candidates[letters]
    )

    def support(letters: str, place: Location) -> tuple[int, int]:
        accession, start = place
        overlap = 0 if start is None else sum(cover[accession, start + at] for at in candidates[letters])
        return overlap, peptides[accession]

    return {
        letters: max(places, key=lambda place: support(letters, place)) if places else ("", None)
        for letters, places in locations.items()
    }
