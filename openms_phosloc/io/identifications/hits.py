"""Loaded identifications, open for editing."""

import logging
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from operator import methodcaller
from typing import Any

import pyopenms as oms

from openms_phosloc.core.chemistry import Modification
from openms_phosloc.io.identifications.decoys import Decoys, mark_decoys
from openms_phosloc.io.identifications.grouping import are_different_precursors
from openms_phosloc.io.identifications.idxml_text.reader import TextIdentifications
from openms_phosloc.io.identifications.search_results import Loaded
from openms_phosloc.io.identifications.sequences import Sequence, Sequences

log = logging.getLogger(__name__)


@dataclass(slots=True)
class Hit:
    """One peptide proposed for a spectrum. Edits to `native` reach the output."""

    native: oms.PeptideHit
    entry: int
    """The index of its identification."""
    rank: int
    """From 0, by the input's score."""
    text: str
    """The input's sequence, as OpenMS spells it."""
    sequence: Sequence
    charge: int
    is_decoy: bool
    is_confident: bool = False
    """A first hit that is a target and passes the identification threshold; see `mark_confident`."""
    q_value: float | None = None
    """Of a first hit, as `mark_confident` found or worked it out. None where there is nothing to go by."""
    error_probability: float | None = None
    """Of a first hit, where the file has one."""

    def value(self, key: str) -> Any:
        """A meta value; None if the hit lacks it."""
        return self.native.getMetaValue(key)


@dataclass(slots=True)
class Entry:
    """One spectrum's identification. `native` holds no hits until `Identifications.assemble`."""

    native: oms.PeptideIdentification
    hits: list[Hit]
    spectra_file: str = ""
    """Where its spectrum was sought, once it has been paired."""

    @property
    def search(self) -> str:
        """The identifier of the search that made it."""
        return str(self.native.getIdentifier())


class Identifications:
    """pyOpenMS hands out copies, so the hits are taken out once, edited, and put back once."""

    def __init__(self, loaded: Loaded, modification: Modification, name: str, decoy_string: str = "") -> None:
        self.name = name
        self.runs = [oms.ProteinIdentification(run) for run in loaded[0]]
        self.sequences = Sequences(modification)
        self.decoys: Decoys = mark_decoys(self.runs, decoy_string)
        # The caller's objects stay as they are. Unlike a plain list, pyOpenMS's own hands out copies anyway.
        self._are_text = isinstance(loaded[1], TextIdentifications)
        is_plain = not (self._are_text or isinstance(loaded[1], oms.PeptideIdentificationList))
        natives = map(oms.PeptideIdentification, loaded[1]) if is_plain else loaded[1]
        self.entries = [self._entry(index, native) for index, native in enumerate(natives)]
        self._join_rivals()
        self.hits = [hit for entry in self.entries for hit in entry.hits]
        if decoy_string and self.hits and not any(hit.is_decoy for hit in self.hits):
            log.warning(
                "-decoy_string '%s' makes no hit in '%s' a decoy. Check its spelling.", decoy_string, name
            )

    def add_missing_runs(self) -> None:
        """OpenMS stores no identification without its search run, and objects built by hand may lack it."""
        known = {run.getIdentifier() for run in self.runs}
        accessions: dict[str, set[str]] = {}
        for entry in self.entries:
            if entry.search not in known:
                evidences = (each for hit in entry.hits for each in hit.native.getPeptideEvidences())
                accessions.setdefault(entry.search, set()).update(e.getProteinAccession() for e in evidences)
        for identifier, names in accessions.items():
            run = oms.ProteinIdentification()
            run.setIdentifier(identifier)
            run.setHits([oms.ProteinHit(0.0, 0, name, "") for name in sorted(names) if name])
            self.runs.append(run)

    def _entry(self, index: int, native: oms.PeptideIdentification) -> Entry:
        natives = native.getHits()
        native.setHits([])
        if len(natives) > 1:
            natives.sort(key=methodcaller("getScore"), reverse=native.isHigherScoreBetter())
        hits = []
        for rank, hit in enumerate(natives):
            text = hit.spelling if self._are_text else hit.getSequence().toString()
            parts = self.sequences.known(text) or self.sequences.read(text, hit.getSequence())
            hits.append(Hit(hit, index, rank, text, parts, abs(hit.getCharge()), self.decoys.mark(hit)))
        return Entry(native, hits)

    def _join_rivals(self) -> None:
        """Converters keep a file's one identification for each hit, which makes every hit a first hit."""
        references = [str(entry.native.getMetaValue("spectrum_reference") or "") for entry in self.entries]
        counts = Counter(references)
        if len(counts) == len(references):
            return
        leaders: dict[Hashable, Entry] = {}
        kept, joined = [], 0
        for entry, reference in zip(self.entries, references, strict=True):
            is_repeated = reference and counts[reference] > 1 and entry.hits
            leader = leaders.setdefault((reference, _precursor_of(entry)), entry) if is_repeated else entry
            if leader is not entry and self.are_rivals(leader.hits[0], entry.hits[0]):
                leader.hits += entry.hits
                is_higher = leader.native.isHigherScoreBetter()
                leader.hits.sort(key=lambda hit: hit.native.getScore(), reverse=is_higher)
                joined += 1
            else:
                kept.append(entry)
        if joined:
            log.info(
                "%d identifications in '%s' are joined to another of the same precursor.", joined, self.name
            )
            self.entries = kept
            for index, entry in enumerate(kept):
                for rank, hit in enumerate(entry.hits):
                    hit.entry, hit.rank = index, rank

    def are_rivals(self, one: Hit, other: Hit) -> bool:
        """Whether two hits for one m/z and charge are different readings of the same ion."""
        masses = (hit.sequence.peptide.mass(self.sequences.modification) for hit in (one, other))
        return one.text != other.text and not are_different_precursors(*masses)

    def assemble(self) -> Loaded:
        """Hand everything back to pyOpenMS, letting go of each entry on the way to keep memory low."""
        if self._are_text:
            for entry in self.entries:
                entry.native.setHits([hit.native for hit in entry.hits])
            return self.runs, TextIdentifications([entry.native for entry in self.entries])
        assembled = oms.PeptideIdentificationList()
        entries, self.entries, self.hits = self.entries[::-1], [], []
        for entry in reversed(entries):
            assembled.push_back(entry.native)
        # Through a view, the hits are copied once and not twice.
        for view in assembled.iter_peptide_identification_views():
            hits = entries.pop().hits
            view.setHits([hit.native for hit in hits])
            for hit in hits:
                hit.native = None
        return self.runs, assembled


def _precursor_of(entry: Entry) -> Hashable:
    """With the search and the file, since merged runs share their spectra's names."""
    native = entry.native
    origin = [native.getMetaValue(key) for key in ("id_merge_index", "map_index", "file_origin")]
    place = f"{origin} {native.getRT():.2f} {native.getMZ():.3f}"
    return native.getIdentifier(), native.getScoreType(), entry.hits[0].charge, place
