"""A run: identifications paired with their spectra, ready for any method."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from openms_phosloc.core.chemistry import PHOSPHO, Activation, Modification
from openms_phosloc.core.match import Match, ion_count
from openms_phosloc.core.status import Status
from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.io.formats import IDENTIFICATIONS, format_of
from openms_phosloc.io.identifications.confidence import DEFAULT_FDR, mark_confident
from openms_phosloc.io.identifications.files import Loaded, load_identifications
from openms_phosloc.io.identifications.hits import Hit, Identifications
from openms_phosloc.io.identifications.origins import query_of, searched_paths
from openms_phosloc.io.identifications.sequences import find_modification
from openms_phosloc.io.results.search_values import (
    search_text,
    searched_tolerance,
    searches_of,
    set_search_text,
)
from openms_phosloc.io.spectra.pairing import pair
from openms_phosloc.io.spectra.source import Source
from openms_phosloc.io.table_kinds import TABLES
from openms_phosloc.run.belonging import HitsChecked, check_belonging
from openms_phosloc.run.matching import Matcher, Result, Scorer, Task
from openms_phosloc.run.open_sources import OpenSources, open_sources, sources_named
from openms_phosloc.run.source_files import assign_sources
from openms_phosloc.run.table_runs import check_no_table_options, load_table
from openms_phosloc.run.timing import stage
from openms_phosloc.run.tolerances import Instrument, tolerances_as_text, tolerances_from_text
from openms_phosloc.topp.parameters import Settings
from openms_phosloc.topp.progress import progress_bar

log = logging.getLogger(__name__)

SAMPLE_SIZE = 1000
"""The most matches that anything is fitted to, but for `_SAMPLE_PER_SOURCE`."""
_SAMPLE_PER_SOURCE = 50
_SAMPLE_PEAKS = 4_000_000
_SAMPLE_IONS = 2_000_000
_CHUNK_HITS, _LAST_CHUNK_HITS = 700, 230
_CHUNKS_LEFT_PER_WORKER = 4


@contextmanager
def open_run(
    settings: Settings,
    spectra: Sequence[Source] = (),
    loaded: Loaded | Identifications | None = None,
    kind: type["Run"] | None = None,
    load: Callable[[str], Loaded] = load_identifications,
) -> Iterator["Run"]:
    """Read `-id` and pair it with `-in`, unless objects are given in their place."""
    sources = list(spectra) or sources_named(settings["in"])
    with open_sources(sources, settings.get("threads", 1)) as opening:
        if loaded is None:
            loaded = _identifications_of(settings, load, opening)
        elif not isinstance(loaded, Identifications):
            loaded = _for_editing(loaded, _modification_of(settings), "the identifications", settings)
        yield (kind or Run)(loaded, opening, settings)


def _identifications_of(
    settings: Settings, load: Callable[[str], Loaded], opening: OpenSources
) -> Identifications:
    """Those of `-id`. Loading keeps only one core busy, so the spectrum files should be opening meanwhile."""
    with stage("load identifications"):
        modification = _modification_of(settings)
        if format_of(settings["id"], IDENTIFICATIONS, "id") in TABLES:
            loaded = load_table(settings, opening.wait())
        else:
            check_no_table_options(settings)
            loaded = load(settings["id"])
        return _for_editing(loaded, modification, settings.get("id_name") or settings["id"], settings)


def _modification_of(settings: Settings) -> Modification:
    return find_modification(
        settings.get("modification", PHOSPHO.name), settings.get("residues", PHOSPHO.residues)
    )


def _for_editing(
    loaded: Loaded, modification: Modification, name: str, settings: Settings
) -> Identifications:
    return Identifications(loaded, modification, name, settings.get("decoy_string", ""))


class Run:
    def __init__(
        self,
        identifications: Identifications,
        opening: OpenSources,
        settings: Settings,
    ) -> None:
        self.identifications = identifications
        self.modification = identifications.sequences.modification
        opening.workers.start(-(-len(identifications.hits) // _CHUNK_HITS))
        self.confidence = mark_confident(identifications, settings.get("max_fdr", DEFAULT_FDR))
        """How the confident hits were chosen."""
        confident = sum(hit.is_confident for hit in identifications.hits)
        log.info(
            "%d hits in '%s'; %d are confident (%s).",
            len(identifications.hits),
            identifications.name,
            confident,
            self.confidence or "none",
        )
        with stage("find spectra"):
            self.sources = opening.wait()
        self._settings = settings
        self._workers = opening.workers
        self._forced_activation = Activation.__members__.get(settings.get("activation", "auto"))
        self.instruments = [Instrument(self.modification, self._forced_activation) for _ in self.sources]
        """By source. `Instrument.tolerances` has what its spectra are scored with."""
        self._matcher = Matcher(self.modification, self.instruments)
        with stage("pair"):
            self._pair()
        self.sample: list[Match] = []
        """A bounded, seeded sample of the confident matches; modified peptides are taken first."""
        self._warned: set[str] = set()
        with stage("calibrate"):
            self._calibrate()

    def spectrum_key(self, hit: Hit) -> tuple[int | None, int | None]:
        """The index of the hit's source, and the position of its spectrum there."""
        return self._source_of[hit.entry], self._positions[hit.entry]

    def matches(self, hits: Sequence[Hit]) -> list[Match | Status]:
        """Each hit's match, or why it has none. All are held in memory: give a bounded number."""
        return list(self._stream(hits))

    def first_matches(self, hits: Sequence[Hit], share: float = 1.0) -> list[Match | Status]:
        """As `matches`, but the list ends early if they would take over this share of a sample's memory."""
        found: list[Match | Status] = []
        peaks = ions = 0
        for match in self._stream(hits):
            found.append(match)
            if isinstance(match, Match):
                peaks, ions = peaks + len(match.spectrum.mz), ions + ion_count(match)
            if peaks > share * _SAMPLE_PEAKS or ions > share * _SAMPLE_IONS:
                break
        return found

    def _stream(self, hits: Sequence[Hit]) -> Iterator[Match | Status]:
        warnings: set[str] = set()
        found = self._matcher.matches(self._tasks(hits), warnings)
        for hit in hits:
            match = self._obstacle(hit) or next(found)
            if warnings:
                self._warn(warnings)
            yield match

    def score(
        self, scorer: Scorer[Result], hits: Sequence[Hit], label: str
    ) -> Iterator[tuple[Hit, Result | Status]]:
        """Stream the hits through `scorer`, in order and in batches. It must be picklable."""
        counts: Counter[str] = Counter()
        chunks = list(_chunks(hits, self._workers.count))
        jobs = ((scorer, list(self._tasks(chunk))) for chunk in chunks)
        with progress_bar(len(hits), label) as bar:
            for chunk, scored in zip(chunks, self._workers.map(self._matcher.score, jobs), strict=True):
                results = iter(scored.results)
                counts += scored.remarks.counts
                self._warn(scored.remarks.warnings)
                yield from [(hit, self._obstacle(hit) or next(results)) for hit in chunk]
                bar.update(len(chunk))
        self._report(counts)

    def save_tolerances(self, tool: str) -> None:
        """Write the tolerances into each search's parameters. The setting `tolerances_of` reads them back."""
        for search in searches_of(self.identifications):
            sources: Iterable[int | None] = range(len(self.sources))
            if len(self.sources) > 1:
                entries = zip(self.identifications.entries, self._source_of, strict=True)
                sources = {at for entry, at in entries if entry.search == search}
            if text := tolerances_as_text(self.instruments[at] for at in sources if at is not None):
                set_search_text(self.identifications, search, _tolerances_key(tool), text)

    def release_spectra(self) -> None:
        """Free the workers and the spectra before the output is assembled."""
        self._workers.release()
        self.sample = []

    def _obstacle(self, hit: Hit) -> Status | None:
        return hit.sequence.problem or (Status.NO_SPECTRUM if self._positions[hit.entry] is None else None)

    def _tasks(self, hits: Iterable[Hit]) -> Iterator[Task]:
        """For the hits that have no obstacle."""
        entry, handle = None, None
        for hit in hits:
            source, position = self._source_of[hit.entry], self._positions[hit.entry]
            if hit.sequence.problem or source is None or position is None:
                continue
            if handle is None or hit.entry != entry:
                entry, handle = hit.entry, self.sources[source].handle(position)
            yield hit.sequence.peptide, hit.charge, source, handle

    def _warn(self, warnings: set[str]) -> None:
        for warning in sorted(warnings - self._warned):
            log.warning("%s", warning)
        self._warned |= warnings

    def _pair(self) -> None:
        entries = self.identifications.entries
        queries = [query_of(entry) for entry in entries]
        force = self._settings.get("force", False)
        self._source_of = assign_sources(self.identifications, queries, self.sources, force)
        self._positions: list[int | None] = [None] * len(entries)
        members = defaultdict(list)
        for index, (entry, source) in enumerate(zip(entries, self._source_of, strict=True)):
            entry.spectra_file = "" if source is None else self.sources[source].name
            if source is not None and entry.hits:
                members[source].append(index)
        for source, indices in members.items():
            positions, undecided = pair(self.sources[source], [queries[index] for index in indices])
            for index, position in zip(indices, positions, strict=True):
                self._positions[index] = position
            if undecided:
                log.warning(
                    "%d identifications fit two or more spectra in '%s' equally well, and get the status "
                    "no_spectrum rather than a guess. A search of this very file gives exact references.",
                    *(undecided, self.sources[source].name),
                )

    def _calibrate(self) -> None:
        """Check each source against its identifications, and settle activations and tolerances."""
        firsts = defaultdict(list)
        for hit in self.identifications.hits:
            if (
                hit.rank == 0
                and not hit.sequence.problem
                and (source := self._source_of[hit.entry]) is not None
            ):
                firsts[source].append(hit)
        value = self._settings.get("fragment_mass_tolerance", 0)
        given = Tolerance(value, self._settings["fragment_mass_unit"]) if value else None
        # In the order of the spectra, so that a table gives the same result however it is sorted.
        for source in sorted(firsts, key=lambda at: self.sources[at].name):
            hits = sorted(firsts[source], key=self._place_in_spectra)
            drawn = _draw(hits, max(SAMPLE_SIZE // len(firsts), _SAMPLE_PER_SOURCE))
            found = self.first_matches(drawn, 1 / len(firsts))
            self._check_belonging(source, drawn[: len(found)], found)
            usable = [(hit, each) for hit, each in zip(drawn, found, strict=False) if isinstance(each, Match)]
            usable.sort(key=lambda pair: self._place_in_spectra(pair[0]))
            search = self.identifications.entries[hits[0].entry].search
            key = _tolerances_key(self._settings.get("tolerances_of", ""))
            sample = self.instruments[source].calibrate(
                self.sources[source].name,
                [match for _, match in usable],
                given,
                searched_tolerance(self.identifications, search),
                tolerances_from_text(search_text(self.identifications, search, key)),
            )
            self.sample += [match for (hit, _), match in zip(usable, sample, strict=True) if hit.is_confident]

    def _place_in_spectra(self, hit: Hit) -> tuple[int, str]:
        return self._positions[hit.entry] or 0, hit.text

    def _check_belonging(self, source: int, hits: Sequence[Hit], found: Sequence[Match | Status]) -> None:
        identifications, spectra = self.identifications, self.sources[source]
        positions = [self._positions[hit.entry] for hit in hits]
        headers = spectra.headers(position for position in positions if position is not None)
        checked = HitsChecked.of(
            (query_of(identifications.entries[hit.entry]), None if position is None else next(headers), match)
            for hit, position, match in zip(hits, positions, found, strict=True)
        )
        recorded = [path for search in identifications.runs for path in searched_paths(search)]
        searched = [path for path in recorded if path != "UNKNOWN"]
        check_belonging(
            checked, spectra.name, identifications.name, searched, self._settings.get("force", False)
        )

    def _report(self, remarks: Counter[str]) -> None:
        if count := remarks["invalid_peaks"]:
            log.warning(
                "Peaks that are NaN, infinite or negative were left out of the spectra of %d hits.",
                count,
            )
        if (count := remarks["no_activation"]) and self._forced_activation is None:
            taken = " or ".join(
                sorted({each.assumed_activation.name for each in self.instruments if each.tolerances})
            )
            log.warning(
                "The spectra of %d hits record no activation and were taken for %s; -activation sets it.",
                *(count, taken or Activation.CID.name),
            )


def _chunks(hits: Sequence[Hit], workers: int) -> Iterator[Sequence[Hit]]:
    """They get smaller towards the end, so that no process has to wait long for the last of another."""
    start = 0
    while start < len(hits):
        share = (len(hits) - start) // (_CHUNKS_LEFT_PER_WORKER * workers) if workers else _CHUNK_HITS
        end = start + min(max(share, _LAST_CHUNK_HITS), _CHUNK_HITS)
        yield hits[start:end]
        start = end


def _tolerances_key(tool: str) -> str:
    return f"{tool}_fragment_tolerances"


def _draw(hits: Sequence[Hit], size: int) -> list[Hit]:
    """Up to `size` hits at random: confident before doubtful ones, then modified before bare ones."""
    # Doubtful hits only make up the numbers for the checks.
    size = min(size, max(sum(hit.is_confident for hit in hits), _SAMPLE_PER_SOURCE))
    tier = np.array([2 * (not hit.is_confident) + (not hit.sequence.peptide.sites) for hit in hits])
    order = np.lexsort((np.random.default_rng(0).random(len(hits)), tier))
    return [hits[index] for index in order[:size]]
