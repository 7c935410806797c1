"""Numbers each site on one of the proteins that hold it.

Among proteins that hold as many of its peptides and are equally canonical, that with the most modified
peptides goes first, and among the transcripts of one gene the longest.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from statistics import mode
from typing import NamedTuple

from openms_phosloc.io.protein_names import distance_from_canonical
from openms_phosloc.sites.evidence import Evidence, Location
from openms_phosloc.sites.proteome import Proteome
from openms_phosloc.sites.site import Residue

Candidate = tuple[str, int]
"""A peptide's letters, and a position in it from 0."""

_NOWHERE: Location = ("", None)


class Numbering(NamedTuple):
    residues: dict[Candidate, Residue]
    """Candidates that are one site have one residue. Two sites of a peptide may be in different proteins."""
    leading: dict[str, Location]
    """The place of each peptide as a whole: that on which most of its sites are numbered."""


def number_sites(
    evidence: Evidence, locations: Mapping[str, list[Location]], proteome: Proteome
) -> Numbering:
    """A site goes to the protein that holds most of its peptides, and among those to the canonical one."""
    forms = evidence.forms.values()
    candidates = {(form.letters, at) for form in forms for at in form.peptide.candidates}
    placed = {(form.letters, at) for form in forms for at in form.sites}
    options = {each: _options(each, locations[each[0]]) for each in placed}
    residues: dict[Candidate, Residue] = {}
    synonyms: dict[Residue, Residue] = {}
    for residue, members in _sites(options, _Standing(locations, proteome)):
        residues |= dict.fromkeys(members, residue)
        shared = set(options[members[0]]).intersection(*(options[each] for each in members))
        synonyms |= dict.fromkeys(shared, residue)
    leading = _leading(locations, residues)
    # A residue that a peptide leaves bare is evidence about the site that other peptides put there.
    for each in candidates - placed:
        listed = (synonyms[residue] for residue in _options(each, locations[each[0]]) if residue in synonyms)
        residues[each] = next(listed, _residue_at(each, leading[each[0]]))
    return Numbering(residues, leading)


def _residue_at(candidate: Candidate, location: Location) -> Residue:
    (letters, at), (accession, start) = candidate, location
    return Residue(accession, letters, at) if start is None else Residue(accession, "", start + at)


def _options(candidate: Candidate, locations: Sequence[Location]) -> list[Residue]:
    known = [location for location in locations if location[1] is not None]
    return [_residue_at(candidate, location) for location in known or locations or [_NOWHERE]]


class _Standing:
    """Ranks the residues that a site may be numbered on."""

    def __init__(self, locations: Mapping[str, list[Location]], proteome: Proteome) -> None:
        accessions = sorted({accession for places in locations.values() for accession, _ in places} | {""})
        genes = {accession: _gene_or_accession(accession, proteome) for accession in accessions}
        peptides = Counter(
            gene for places in locations.values() for gene in {genes[each] for each, _ in places}
        )
        first_of_gene = {genes[accession]: accession for accession in reversed(accessions)}
        self._peptides = {accession: peptides[genes[accession]] for accession in accessions}
        self._distances = {each: distance_from_canonical(proteome.header(each)) for each in accessions}
        self._ties = {
            each: (*proteome.preference(each), first_of_gene[genes[each]], -proteome.length(each), each)
            for each in accessions
        }

    def rank(self, accession: str, overlap: int) -> tuple[object, ...]:
        """Lowest for the best. `overlap` counts those of the site's peptides that the protein holds."""
        peptides = self._peptides
        return -overlap, self._distances[accession], -peptides[accession], self._ties[accession]


def _gene_or_accession(accession: str, proteome: Proteome) -> str:
    """A genome's database has an entry for each transcript. UniProt's entries stand for themselves."""
    if accession.startswith(("sp|", "tr|")) or accession not in proteome.proteins:
        return accession
    return proteome.proteins[accession].gene or accession


def _sites(
    options: Mapping[Candidate, list[Residue]], standing: _Standing
) -> Iterator[tuple[Residue, list[Candidate]]]:
    """The best residue takes all the candidates that it may be, and so on until none is left.

    So no two sites can be the same residue of any protein.
    """
    claims = defaultdict[Residue, dict[Candidate, int]](dict)
    for candidate, residues in options.items():
        for preference, residue in enumerate(residues):
            claims[residue][candidate] = preference

    def entry(residue: Residue) -> tuple[tuple[object, ...], int, Residue]:
        return standing.rank(residue.accession, len(claims[residue])), sum(claims[residue].values()), residue

    queue = sorted(map(entry, claims))
    while queue:
        queued = heapq.heappop(queue)
        if not (members := list(claims[residue := queued[-1]])):
            continue
        if queued != entry(residue):
            heapq.heappush(queue, entry(residue))
            continue
        yield residue, members
        for candidate in members:
            for other in options[candidate]:
                del claims[other][candidate]


def _leading(
    locations: Mapping[str, list[Location]], sites: Mapping[Candidate, Residue]
) -> dict[str, Location]:
    votes = defaultdict[str, list[Location]](list)
    for (letters, at), residue in sorted(sites.items()):
        votes[letters].append(residue.location_of_peptide(at))
    return {letters: mode(votes[letters] or places or [_NOWHERE]) for letters, places in locations.items()}
