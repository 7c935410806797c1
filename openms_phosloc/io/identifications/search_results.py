"""What the readers of pepXML and mzIdentML share: from a file's results to OpenMS's objects."""

import logging
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pyopenms as oms

from openms_phosloc.io.identifications.decoys import TARGET_DECOY, declared_decoys, target_decoy
from openms_phosloc.io.identifications.grouping import (
    Identification,
    StatedEvidence,
    StatedHit,
    StatedResult,
    grouped,
)
from openms_phosloc.io.identifications.resolver import CONTRADICTED, OFFSET
from openms_phosloc.io.identifications.scores import (
    OWN_SCORE,
    RATES,
    RankedValues,
    ScoreKind,
    describe,
    main_score_of,
    number_in,
    sortable_scores,
)

log = logging.getLogger(__name__)

Loaded = tuple[list[oms.ProteinIdentification], oms.PeptideIdentificationList]

ORIGINAL_SEQUENCE = "search_engine_sequence"
PASSES_THRESHOLD = "pass_threshold"
"""OpenMS's meta value for the file's own verdict on a hit: 1 or 0."""
SUPERSEDED = "intermediate_list"
"""The search parameter of a list of hits that its file has replaced by a final one."""
FILTERED = "filtered_by_search_engine"
"""The search parameter of a list that holds only the hits which passed the engine's own FDR."""

_INTEGER = re.compile(r"[+-]?\d{1,9}")
_FLOAT = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")
_MARKUP = re.compile('[&<>"]')
_EPOCH = "1970-01-01 00:00:00"
_NO_SCORE = ScoreKind("", True)
# With the PSI-MS term 'decoy peptide', which has no value.
_DECOY_FLAGS = ("MS:1002217", "decoy", "is_decoy", "isDecoy", "target/decoy")


@dataclass
class Search:
    """One engine's search of one file of spectra."""

    path: str = ""
    engine: str = ""
    version: str = ""
    date: str = ""
    parameters: oms.SearchParameters = field(default_factory=oms.SearchParameters)


class SearchResults:
    """A file's content, gathered as it is read."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.searches: dict[str, Search] = {}
        self.results: list[StatedResult] = []
        self.proteins: dict[str, oms.ProteinHit] = {}
        """By accession."""
        self.score_names: dict[str, str] = {}
        """Of the values that are kept under an accession."""
        self.remarks: Counter[str] = Counter()
        """For the resolvers."""
        self._cited: defaultdict[str, dict[str, None]] = defaultdict(dict)
        self._targets: set[str] = set()
        self._unreadable: list[str] = []
        self._entries = oms.PeptideIdentificationList()

    def add_as_written(self, result: StatedResult, kind: ScoreKind, scores: Sequence[float]) -> None:
        """For our own files, whose identifications need no second look."""
        self._add_entry(result, result.hits, kind, scores)

    def loaded(self) -> Loaded:
        self._note_decoys_and_verdicts()
        identifications = grouped(self.results)
        for identification, kind in zip(identifications, _main_scores(identifications), strict=True):
            self._add(identification, kind)
        self._report()
        runs = [self._run(identifier, search) for identifier, search in self.searches.items()]
        cited = {accession for accessions in self._cited.values() for accession in accessions}
        # Proteins that no hit cites belong to no run in particular, and go to the first.
        for accession, protein in self.proteins.items() if runs else ():
            if accession not in cited:
                runs[0].insertHit(protein)
        return runs, self._entries

    def _note_decoys_and_verdicts(self) -> None:
        hits: defaultdict[str, list[StatedHit]] = defaultdict(list)
        for result in self.results:
            hits[result.search] += result.hits
        for search, members in hits.items():
            decoys = declared_decoys([self.searches[search].parameters])
            accessions = {each.accession for hit in members for each in hit.evidences}
            named = set(filter(decoys.is_decoy, accessions))
            has_verdicts = len({hit.passes for hit in members}) > 1
            for hit in members:
                is_flagged = any(_is_set(hit.values[key]) for key in _DECOY_FLAGS if key in hit.values)
                hit.evidences = [
                    each._replace(is_decoy=True) if is_flagged or each.accession in named else each
                    for each in hit.evidences
                ]
                if is_flagged:
                    hit.values[TARGET_DECOY] = "decoy"
                if has_verdicts:
                    hit.values[PASSES_THRESHOLD] = int(hit.passes)

    def _add(self, identification: Identification, kind: ScoreKind) -> None:
        def badness(hit: StatedHit) -> float:
            score = number_in(hit.values, kind.name)
            return math.inf if math.isnan(score) else -score if kind.higher_is_better else score

        hits = identification.ordered(badness)
        own = [number_in(hit.values, kind.name) for hit in hits]
        scores = sortable_scores(kind, own) if kind.name else [0.0] * len(hits)
        name = self.score_names.get(kind.name, kind.name)
        for hit, stated, score in zip(hits, own, scores, strict=True):
            if name and stated != score:
                hit.values[OWN_SCORE + name] = "none" if math.isnan(stated) else stated
        self._add_entry(identification.first, hits, kind._replace(name=name), scores)

    def _add_entry(
        self, result: StatedResult, hits: list[StatedHit], kind: ScoreKind, scores: Sequence[float]
    ) -> None:
        entry = oms.PeptideIdentification()
        entry.setIdentifier(result.search)
        entry.setScoreType(kind.name)
        entry.setHigherScoreBetter(kind.higher_is_better)
        entry.setRT(result.time)
        entry.setMZ(hits[0].mz if hits else result.mz)
        if result.reference:
            entry.setMetaValue("spectrum_reference", result.reference)
        for key, value in result.values.items():
            entry.setMetaValue(key, value)
        entry.setHits([_native_hit(hit, score) for hit, score in zip(hits, scores, strict=True)])
        self._entries.push_back(entry)
        for hit in hits:
            self._cited[result.search].update((each.accession, None) for each in hit.evidences)
            self._targets.update(each.accession for each in hit.evidences if not each.is_decoy)
            self._unreadable += [hit.sequence.unreadable] * bool(hit.sequence.unreadable)

    def _run(self, identifier: str, search: Search) -> oms.ProteinIdentification:
        run = oms.ProteinIdentification()
        run.setIdentifier(identifier)
        run.setSearchEngine(search.engine)
        run.setSearchEngineVersion(search.version)
        run.setDateTime(_date(search.date))
        run.setSearchParameters(search.parameters)
        if search.path:
            run.setMetaValue("spectra_data", [search.path])
        for accession in self._cited[identifier]:
            # Engines that reverse peptides as they go cite the same protein for targets and decoys.
            self.proteins[accession].setMetaValue(
                TARGET_DECOY, target_decoy([accession not in self._targets])
            )
        run.setHits([self.proteins[accession] for accession in self._cited[identifier]])
        return run

    def _report(self) -> None:
        warn_of_unreadable(self.path, self._unreadable)
        if count := self.remarks[CONTRADICTED]:
            log.warning(
                "In %d hits of '%s' a modification's name and mass disagree. The mass is used; check the "
                "search's modifications.",
                *(count, self.path),
            )
        if count := self.remarks[OFFSET]:
            log.info("%d hits in '%s' have a mass offset that counts as phosphate.", count, self.path)


def _main_scores(identifications: Sequence[Identification]) -> list[ScoreKind]:
    """One for each search, so that a hit that lacks its error rate is not judged by something else."""
    kinds = [_NO_SCORE] * len(identifications)
    searches: defaultdict[str, list[int]] = defaultdict(list)
    for index, identification in enumerate(identifications):
        searches[identification.first.search].append(index)
    for members in searches.values():
        while kind := main_score_of([each for at in members for each in _ranked(identifications[at])]):
            for index in members:
                kinds[index] = kind
            if describe(kind.name).meaning in RATES:
                break
            # One list may hold the results of several engines.
            members = [at for at in members if not _has_score(identifications[at], kind)]
    return kinds


def _ranked(identification: Identification) -> Iterable[list[RankedValues]]:
    for ranking in identification.rankings:
        yield [RankedValues(hit.rank, hit.values, hit.is_decoy) for hit in ranking]


def _has_score(identification: Identification, kind: ScoreKind) -> bool:
    return any(kind.name in hit.values for ranking in identification.rankings for hit in ranking)


def _is_set(flag: Any) -> bool:
    return str(flag).lower() in ("", "1", "true", "decoy")


def _native_hit(stated: StatedHit, score: float) -> oms.PeptideHit:
    hit = oms.PeptideHit()
    hit.setSequence(stated.sequence.native)
    hit.setCharge(stated.charge)
    hit.setScore(score)
    hit.setPeptideEvidences([_native_evidence(evidence) for evidence in stated.evidences])
    if stated.sequence.unreadable:
        hit.setMetaValue(ORIGINAL_SEQUENCE, stated.sequence.unreadable)
    if stated.evidences:
        hit.setMetaValue(TARGET_DECOY, target_decoy([each.is_decoy for each in stated.evidences]))
    for key, value in stated.values.items():
        hit.setMetaValue(key, value)
    return hit


def _native_evidence(evidence: StatedEvidence) -> oms.PeptideEvidence:
    native = oms.PeptideEvidence()
    native.setProteinAccession(evidence.accession)
    native.setAABefore(_flank(evidence.before, "["))
    native.setAAAfter(_flank(evidence.after, "]"))
    if 0 <= evidence.start <= evidence.end < 2**31:
        native.setStart(evidence.start)
        native.setEnd(evidence.end)
    return native


def _flank(letter: str, terminus: str) -> str:
    return terminus if letter in ("-", terminus) else letter if re.fullmatch("[A-Z]", letter) else "X"


def _date(text: str) -> oms.DateTime:
    """idXML needs a date, and today's would make each output differ."""
    time = oms.DateTime()
    try:
        time.set(text[:19].replace("T", " ") if re.match(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d", text) else _EPOCH)
    except RuntimeError:
        time.set(_EPOCH)
    return time


def typed(text: str) -> int | float | str:
    number = text.strip()
    return int(number) if _INTEGER.fullmatch(number) else float(number) if _FLOAT.fullmatch(number) else text


def as_key(name: str) -> str:
    """OpenMS writes a meta value's name unescaped, so markup in it would spoil the output."""
    return _MARKUP.sub("_", name) or "unnamed"


def charge_of(text: str | None) -> int:
    """0 if it is not given."""
    if not _INTEGER.fullmatch(text := (text or "").strip() or "0"):
        raise ValueError(f"'{text[:20]}' is no charge")
    return int(text)


def number_or_nan(text: str | None) -> float:
    """Mascot and X!Tandem write a small negative number as +-0.001."""
    return float(text.replace("+-", "-")) if text and text.strip() else math.nan


def warn_of_unreadable(path: str, sequences: Sequence[str]) -> None:
    if sequences:
        log.warning(
            "%d hits in '%s' have a residue or modification that OpenMS does not know, such as %s. An X "
            "takes its place, so they are not scored; %s keeps what the file said.",
            *(len(sequences), path, sequences[0][:100], ORIGINAL_SEQUENCE),
        )
