"""Turns localized identifications into plain records: each first hit's run, and whether the hit counts."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence

import pyopenms as oms

from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.core.localization import MetaValue
from openms_phosloc.core.match import precursor_slack
from openms_phosloc.core.peptide import as_leucine
from openms_phosloc.core.scales import SCALES
from openms_phosloc.io.fasta import Protein
from openms_phosloc.io.identifications.confidence import ranking_score, search_score
from openms_phosloc.io.identifications.files import load_identifications
from openms_phosloc.io.identifications.hits import Entry, Hit, Identifications
from openms_phosloc.io.identifications.origins import (
    SearchedFile,
    query_of,
    searched_files_of,
    searched_paths,
    spectrum_keys,
)
from openms_phosloc.io.identifications.scores import is_q_value
from openms_phosloc.io.identifications.search_results import ORIGINAL_SEQUENCE
from openms_phosloc.io.results.decoy_checks import decoy_check_of
from openms_phosloc.io.results.reader import LocalizersUsed, Placements, localizers_used
from openms_phosloc.io.results.records import (
    DECOY,
    REPEATED,
    UNCONFIDENT,
    USED,
    LocalizedFile,
    LocalizedMatch,
    LocalizedRun,
    ProteinPlace,
    Score,
)
from openms_phosloc.io.spectra.agreement import Query


def load_localized(
    path: str, option: str, localizer: str, decoy_string: str
) -> tuple[Identifications, LocalizersUsed]:
    """The file that -`option` names, read for the modification that `localizer` moved; that may be auto."""
    loaded = load_identifications(path, option)
    used = localizers_used(loaded, path, localizer)
    return Identifications(loaded, used.modification or PHOSPHO, path, decoy_string), used


def localized_file(identifications: Identifications, used: LocalizersUsed, confidence: str) -> LocalizedFile:
    """`confidence` is what `mark_confident` said when it marked the hits."""
    entries = identifications.entries
    queries = [query_of(entry) for entry in entries]
    spectra = spectrum_keys(queries)
    searched_files = searched_files_of(identifications)
    numbers = _run_numbers(searched_files, queries, spectra)
    reader = _MatchReader(identifications, used)
    matches = [
        reader.match(entry, numbers[searched], query, spectrum)
        for entry, searched, query, spectrum in zip(entries, searched_files, queries, spectra, strict=True)
        if entry.hits
    ]
    _mark_repeats(matches)
    return LocalizedFile(
        name=identifications.name,
        localizer=used.localizer,
        localizers=used.localizers,
        modification=used.modification,
        runs=_runs(identifications, numbers, confidence),
        matches=matches,
        searched_paths=[path for search in identifications.runs for path in searched_paths(search)],
        proteins=_proteins(identifications),
        decoys=identifications.decoys,
    )


class _MatchReader:
    def __init__(self, identifications: Identifications, used: LocalizersUsed) -> None:
        self._decoys = identifications.decoys
        self._placements = Placements(identifications, used.localizer)
        self._others = [
            Placements(identifications, name) for name in used.localizers if name != used.localizer
        ]

    def match(self, entry: Entry, run: int, query: Query, spectrum: Hashable) -> LocalizedMatch:
        hit = entry.hits[0]
        placed = self._placements.of(hit)
        status = placed.status if placed else self._placements.status(hit)
        text = placed.text if placed else hit.text
        score = Score(*search_score(entry, hit))
        needs_finer_score = hit.error_probability is None and is_q_value(score.kind)
        if hit.is_decoy:
            outcome = DECOY
        elif not hit.is_confident:
            outcome = UNCONFIDENT
        else:
            outcome = USED if placed else status
        return LocalizedMatch(
            entry=hit.entry,
            run=run,
            query=query,
            spectrum=spectrum or hit.entry,
            text=text,
            sequence=(placed or hit).sequence,
            searched_text=str(hit.native.getMetaValue(ORIGINAL_SEQUENCE) or text),
            status=status,
            placed=placed,
            other_placements={each.localizer: found for each in self._others if (found := each.of(hit))},
            places=self._places(hit),
            search_score=score,
            ranking_score=Score(*ranking_score(entry, hit)) if needs_finer_score else score,
            q_value=hit.q_value,
            error_probability=hit.error_probability,
            is_decoy=hit.is_decoy,
            is_confident=hit.is_confident,
            outcome=outcome,
        )

    def _places(self, hit: Hit) -> tuple[ProteinPlace, ...]:
        length = len(hit.sequence.peptide.residues)
        places = []
        for evidence in hit.native.getPeptideEvidences():
            if accession := evidence.getProteinAccession():
                start, end = evidence.getStart(), evidence.getEnd()
                is_known = start >= 0 and (end < 0 or end - start + 1 == length)
                before, after = _flank(evidence.getAABefore()), _flank(evidence.getAAAfter())
                places.append(ProteinPlace(accession, start if is_known else None, before, after))
        if len(places) > 1:
            places = [place for place in places if not self._decoys.is_decoy(place.accession)] or places
        return tuple(places)


def _flank(letter: str) -> str:
    return "" if letter == "X" else letter


def _mark_repeats(matches: Iterable[LocalizedMatch]) -> None:
    """A spectrum that has the same peptide twice counts once, with its surer placement."""
    kept: dict[Hashable, LocalizedMatch] = {}
    for match in matches:
        if match.outcome == USED:
            key = match.run, match.spectrum, as_leucine(match.letters)
            if (other := kept.setdefault(key, match)) is not match:
                repeat, kept[key] = sorted((match, other), key=_sureness)
                repeat.outcome = REPEATED


def _sureness(match: LocalizedMatch) -> tuple[float, str]:
    return match.placed.score if match.placed else 0.0, match.text


def _run_numbers(
    searched_files: Sequence[SearchedFile | None], queries: Sequence[Query], spectra: Sequence[Hashable]
) -> dict[SearchedFile | None, int]:
    """Searches of one file name are one run, unless they give its spectra different precursors."""
    precursors = defaultdict[SearchedFile | None, dict[Hashable, float]](dict)
    for searched, spectrum, query in zip(searched_files, spectra, queries, strict=True):
        precursors[searched][spectrum] = query.mz
    runs: list[tuple[str | None, dict[Hashable, float]]] = []
    numbers = {}
    for searched, own in precursors.items():
        path = searched.path if searched else None
        same = (n for n, run in enumerate(runs) if run[0] == path and not _contradict(own, run[1]))
        numbers[searched] = next(same, len(runs))
        if numbers[searched] == len(runs):
            runs.append((path, own))
    return numbers


def _contradict(one: Mapping[Hashable, float], other: Mapping[Hashable, float]) -> bool:
    """Whether most of the spectra that both have differ in their precursor m/z."""
    shared = (one.keys() & other.keys()) - {None}
    return sum(abs(one[key] - other[key]) > precursor_slack(2) for key in shared) > len(shared) / 2


def _runs(
    identifications: Identifications, numbers: Mapping[SearchedFile | None, int], confidence: str
) -> list[LocalizedRun]:
    members = defaultdict[int, list[SearchedFile | None]](list)
    for searched, number in numbers.items():
        members[number].append(searched)
    runs = []
    for own in members.values():
        names = {searched.search for searched in own if searched}
        searches = [each for each in identifications.runs if not names or each.getIdentifier() in names]
        checks = tuple(filter(None, map(decoy_check_of, searches)))
        path = own[0].path if own[0] else None
        runs.append(LocalizedRun(identifications.name, path, confidence, checks, _localizer_values(searches)))
    if runs:
        return runs
    # A file without identifications is a run that has failed, and the report should show it.
    paths = {path for search in identifications.runs for path in searched_paths(search)}
    return [LocalizedRun(identifications.name, paths.pop() if len(paths) == 1 else "", confidence, (), {})]


def _localizer_values(searches: Sequence[oms.ProteinIdentification]) -> dict[str, MetaValue]:
    """A search's own values go before its parameters', which merging makes the same for all searches."""
    prefixes = tuple(f"{name}_" for name in SCALES)
    values: dict[str, MetaValue] = {}
    for holder in (*searches, *(search.getSearchParameters() for search in searches)):
        keys: list[str] = []
        holder.getKeys(keys)
        values = {key: holder.getMetaValue(key) for key in keys if key.startswith(prefixes)} | values
    return values


def _proteins(identifications: Identifications) -> dict[str, Protein]:
    proteins: dict[str, Protein] = {}
    for search in identifications.runs:
        for hit in search.getHits():
            if sequence := hit.getSequence():
                header = f"{hit.getAccession()} {hit.getDescription()}".strip()
                proteins.setdefault(hit.getAccession(), Protein(header, sequence.upper()))
    return proteins
