"""Remembers where a file's spectra are and how they were scored, so that a few can be read again later."""

from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Self

from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.match import Match
from openms_phosloc.core.status import Status
from openms_phosloc.io.results.records import LocalizedMatch
from openms_phosloc.io.spectra.reader import FileSpectra, Spectra, needs_copy
from openms_phosloc.run.matching import Matcher
from openms_phosloc.run.open_sources import open_sources, sources_named
from openms_phosloc.run.paired_run import Run
from openms_phosloc.run.tolerances import Instrument

ReadSpectra = Callable[[Sequence[LocalizedMatch]], list[Match | Status]]
"""Each record with its spectrum, or why it has none."""
_NONE = -1


@dataclass
class SpectrumIndex:
    """For spectra in files it is small, and can be sent between processes."""

    modification: Modification
    sources: Sequence[Spectra]
    instruments: Sequence[Instrument]
    source_of: "array[int]"
    positions: "array[int]"
    """By identification, as is the one above."""

    @classmethod
    def of(cls, run: Run) -> Self:
        entries = run.identifications.entries
        keys = [run.spectrum_key(entry.hits[0]) if entry.hits else (None, None) for entry in entries]
        source_of = array("i", [_NONE if source is None else source for source, _ in keys])
        positions = array("i", [_NONE if position is None else position for _, position in keys])
        return cls(run.modification, run.sources, run.instruments, source_of, positions)

    def source_name(self, record: LocalizedMatch) -> str:
        source = self.source_of[record.entry]
        return "" if source == _NONE else self.sources[source].name

    @contextmanager
    def opened(self) -> Iterator[ReadSpectra]:
        with ExitStack() as stack:
            sources = list(self.sources)
            for number, source in enumerate(sources):
                # The unpacked copy of a gzipped file went when its run was closed.
                if isinstance(source, FileSpectra) and needs_copy(source.name):
                    (sources[number],) = stack.enter_context(
                        open_sources(sources_named([source.name]))
                    ).wait()
            yield lambda records: self.read(records, sources)

    def read(self, records: Sequence[LocalizedMatch], sources: Sequence[Spectra]) -> list[Match | Status]:
        obstacles = [
            each.sequence.problem or (Status.NO_SPECTRUM if self.positions[each.entry] == _NONE else None)
            for each in records
        ]
        places = (
            (each, self.source_of[each.entry], self.positions[each.entry])
            for each, obstacle in zip(records, obstacles, strict=True)
            if not obstacle
        )
        tasks = (
            (each.sequence.peptide, each.query.charge, source, sources[source].handle(position))
            for each, source, position in places
        )
        found = Matcher(self.modification, self.instruments).matches(tasks, set())
        return [obstacle or next(found) for obstacle in obstacles]
