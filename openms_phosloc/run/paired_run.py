"""A run: identifications paired with their spectra, ready for any method."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pyopenms as oms

from openms_phosloc.core.chemistry import PHOSPHO, Activation
from openms_phosloc.core.match import Match
from openms_phosloc.core.status import Status
from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.formats import SPECTRA, format_of
from openms_phosloc.io.identifications.confidence import DEFAULT_FDR, mark_confident
from openms_phosloc.io.identifications.files import Loaded, load_identifications
from openms_phosloc.io.identifications.hits import Hit, Identifications
from openms_phosloc.io.identifications.sequences import find_modification
from openms_phosloc.io.spectra.indexed_mzml import UnsupportedMzML
from openms_phosloc.io.spectra.pairing import Handle, Source, pair
from openms_phosloc.run.matching import Matcher, Result, Scorer, Task
from openms_phosloc.run.source_files import assign_sources, query_of
from openms_phosloc.run.timing import stage
from openms_phosloc.run.tolerances import Instrument, tolerances_as_text, tolerances_from_text
from openms_phosloc.run.workers import Workers
from openms_phosloc.topp.parameters import Settings
from openms_phosloc.topp.progress import progress_bar

log = logging.getLogger(__name__)

SAMPLE_SIZE = 1000
"""The most matches that anything is fitted to, but for `_SAMPLE_PER_SOURCE`."""
_SAMPLE_PER_SOURCE = 50
_CHUNK_HITS = 700
_CHUNK_BYTES = 1_000_000
"""What a chunk of hits takes in a well-annotated idXML."""
_MIN_HITS_TO_JUDGE = 3


@contextmanager
def open_run(
    settings: Settings,
    spectra: Sequence[Source] = (),
    loaded: Loaded | None = None,
    kind: type["Run"] | None = None,
) -> Iterator["Run"]:
    """Read `-id` and pair it with `-in`, unless objects are given in their place."""
    modification = find_modification(
        settings.get("modification", PHOSPHO.name), settings.get("residues", PHOSPHO.residues)
    )
    sources = list(spectra) or [Source(path, path) for path in dict.fromkeys(settings["in"])]
    for source in sources:
        if source.is_file:
            format_of(source.content, SPECTRA, "in")
    name = "the identifications" if loaded else settings["id"]
    with Workers(settings.get("threads", 1)) as workers:
        # Loading keeps only one core busy, so the others start their workers meanwhile.
        with suppress(OSError):
            workers.start(0 if loaded else Path(name).stat().st_size // _CHUNK_BYTES)
        with stage("load identifications"):
            identifications = Identifications(
                loaded or load_identifications(name), modification, name, settings.get("decoy_string", "")
            )
        workers.start(-(-len(identifications.hits) // _CHUNK_HITS))
        with stage("pair and calibrate"):
            run = (kind or Run)(identifications, sources, settings, workers)
        yield run


class Run:
    def __init__(
        self,
        identifications: Identifications,
        sources: Sequence[Source],
        settings: Settings,
        workers: Workers,
    ) -> None:
        self.identifications = identifications
        self.modification = identifications.sequences.modification
        self.sources = sources
        self._settings = settings
        self._workers = workers
        self._forced_activation = Activation.__members__.get(settings.get("activation", "auto"))
        self.instruments = [Instrument(self.modification, self._forced_activation) for _ in sources]
        """By source. `Instrument.tolerances` has what its spectra are scored with."""
        self._matcher = Matcher([source.name for source in sources], self.modification, self.instruments)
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
        self._queries = [query_of(entry) for entry in identifications.entries]
        self._source_of = assign_sources(
            identifications, self._queries, sources, settings.get("force", False)
        )
        for entry, source in zip(identifications.entries, self._source_of, strict=True):
            entry.spectra_file = "" if source is None else sources[source].name
        self._handles: list[Handle | None] = [None] * len(self._queries)
        self._pair(use_index=True)
        self.sample: list[Match] = []
        """A bounded, seeded sample of the confident matches; modified peptides are taken first."""
        self._calibrate()

    def spectrum_key(self, hit: Hit) -> tuple[int | None, object]:
        """Equal for hits on the same spectrum."""
        handle = self._handles[hit.entry]
        return self._source_of[hit.entry], getattr(handle, "start", None) or id(handle)

    def matches(self, hits: Sequence[Hit]) -> list[Match | Status]:
        """Each hit's match, or why it has none. All are held in memory: give a bounded number."""
        try:
            found = self._matcher.matches(
                [task for task in map(self._task, hits) if not isinstance(task, Status)]
            )
            return [task if isinstance(task, Status) else next(found) for task in map(self._task, hits)]
        except UnsupportedMzML as reason:
            self._leave_index(reason)
            return self.matches(hits)

    def score(
        self, scorer: Scorer[Result], hits: Sequence[Hit], label: str
    ) -> Iterator[tuple[Hit, Result | Status]]:
        """Stream the hits through `scorer`, in order and in batches. It must be picklable."""
        remarks: Counter[str] = Counter()
        chunks = [hits[start : start + _CHUNK_HITS] for start in range(0, len(hits), _CHUNK_HITS)]
        with progress_bar(len(hits), label) as bar:
            while chunks:
                remaining = chunks.copy()
                jobs = (
                    (scorer, [t for t in map(self._task, chunk) if not isinstance(t, Status)])
                    for chunk in remaining
                )
                try:
                    for scored in self._workers.map(self._matcher.score, jobs):
                        chunk, results = chunks.pop(0), iter(scored.results)
                        remarks += scored.remarks
                        yield from ((hit, self._obstacle(hit) or next(results)) for hit in chunk)
                        bar.update(len(chunk))
                except UnsupportedMzML as reason:
                    self._leave_index(reason)
        self._report(remarks)

    def save_tolerances(self, tool: str) -> None:
        """Write the tolerances into each search's parameters. The setting `tolerances_of` reads them back."""
        for run in self.identifications.runs:
            sources: Iterable[int | None] = range(len(self.sources))
            if len(self.sources) > 1:
                entries = zip(self.identifications.entries, self._source_of, strict=True)
                sources = {at for entry, at in entries if entry.native.getIdentifier() == run.getIdentifier()}
            if text := tolerances_as_text(self.instruments[at] for at in sources if at is not None):
                parameters = run.getSearchParameters()
                parameters.setMetaValue(_tolerances_key(tool), text)
                run.setSearchParameters(parameters)

    def release_spectra(self) -> None:
        """Free the workers and the spectra before the output is assembled."""
        self._workers.stop()
        self._handles, self.sample = [None] * len(self._handles), []

    def _obstacle(self, hit: Hit) -> Status | None:
        return hit.sequence.problem or (Status.NO_SPECTRUM if self._handles[hit.entry] is None else None)

    def _task(self, hit: Hit) -> Task | Status:
        source, handle = self._source_of[hit.entry], self._handles[hit.entry]
        if hit.sequence.problem or source is None or handle is None:
            return hit.sequence.problem or Status.NO_SPECTRUM
        return Task(hit.sequence.peptide, hit.charge, source, handle)

    def _pair(self, use_index: bool) -> None:
        members = defaultdict(list)
        for index, source in enumerate(self._source_of):
            if source is not None and self.identifications.entries[index].hits:
                members[source].append(index)
        for source, indices in members.items():
            handles = pair(self.sources[source], [self._queries[index] for index in indices], use_index)
            for index, handle in zip(indices, handles, strict=True):
                self._handles[index] = handle

    def _leave_index(self, reason: UnsupportedMzML) -> None:
        log.debug("The spectra are read through pyOpenMS from here on: %s.", reason)
        self._pair(use_index=False)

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
        for source, hits in firsts.items():
            drawn = _draw(hits, max(SAMPLE_SIZE // len(firsts), _SAMPLE_PER_SOURCE))
            found = self.matches(drawn)
            self._check_belonging(source, found)
            usable = [
                (hit, match) for hit, match in zip(drawn, found, strict=True) if isinstance(match, Match)
            ]
            parameters = self._search_parameters(hits[0])
            saved = parameters.getMetaValue(_tolerances_key(self._settings.get("tolerances_of", "")))
            sample = self.instruments[source].calibrate(
                self.sources[source].name,
                [match for _, match in usable],
                given,
                _searched_tolerance(parameters),
                tolerances_from_text(str(saved or "")),
            )
            self.sample += [match for (hit, _), match in zip(usable, sample, strict=True) if hit.is_confident]

    def _search_parameters(self, hit: Hit) -> oms.SearchParameters:
        search = self.identifications.entries[hit.entry].native.getIdentifier()
        runs = (run for run in self.identifications.runs if run.getIdentifier() == search)
        return next(runs, oms.ProteinIdentification()).getSearchParameters()

    def _check_belonging(self, source: int, found: Sequence[Match | Status]) -> None:
        missing = sum(match is Status.NO_SPECTRUM for match in found)
        mismatched = sum(match is Status.PRECURSOR_MISMATCH for match in found)
        agreeing = len(found) - missing - mismatched
        if len(found) < _MIN_HITS_TO_JUDGE or agreeing >= max(mismatched / 3, len(found) / 20):
            return
        message = (
            f"The spectra in '{self.sources[source].name}' belong to another run than "
            f"'{self.identifications.name}': "
            f"of {len(found)} identifications checked, {missing} have no spectrum there and {mismatched} "
            "do not fit their spectrum's precursor."
        )
        if not self._settings.get("force", False):
            raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, f"{message} Use -force to go on regardless.")
        log.warning("%s", message)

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


def _tolerances_key(tool: str) -> str:
    return f"{tool}_fragment_tolerances"


def _searched_tolerance(parameters: oms.SearchParameters) -> Tolerance | None:
    unit = "ppm" if parameters.fragment_mass_tolerance_ppm else "Da"
    return (
        Tolerance(parameters.fragment_mass_tolerance, unit)
        if parameters.fragment_mass_tolerance > 0
        else None
    )


def _draw(hits: Sequence[Hit], size: int) -> list[Hit]:
    """Up to `size` hits in input order: confident before doubtful ones, then modified before bare ones."""
    # Doubtful hits only make up the numbers for the checks.
    size = min(size, max(sum(hit.is_confident for hit in hits), _SAMPLE_PER_SOURCE))
    tier = np.array([2 * (not hit.is_confident) + (not hit.sequence.peptide.sites) for hit in hits])
    order = np.lexsort((np.random.default_rng(0).random(len(hits)), tier))
    return [hits[index] for index in np.sort(order[:size])]
