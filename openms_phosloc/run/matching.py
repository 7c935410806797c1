"""Turns hits into matches and scores them. This is all that a worker process runs."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.match import Match, batches, reconcile
from openms_phosloc.core.peptide import Peptide
from openms_phosloc.core.spectrum import Spectrum, checked
from openms_phosloc.core.status import Status
from openms_phosloc.io.spectra.indexed_mzml import IndexedMzML, Place
from openms_phosloc.run.tolerances import Instrument

Result = TypeVar("Result")
Scorer = Callable[[Sequence[Match], Modification], Sequence[Result]]

_READ_AT_ONCE = 50


class Task(NamedTuple):
    peptide: Peptide
    charge: int
    source: int
    handle: Place | Spectrum


class Scored(NamedTuple, Generic[Result]):
    results: list[Result | Status]
    remarks: Counter[str]


@dataclass
class Matcher:
    """What it takes to make matches, by source."""

    paths: Sequence[str]
    modification: Modification
    instruments: Sequence[Instrument]

    def matches(self, tasks: Sequence[Task]) -> Iterator[Match | Status]:
        """May raise `UnsupportedMzML`."""
        with ExitStack() as stack:
            readers: dict[int, IndexedMzML] = {}

            def read(source: int, handle: Place | Spectrum) -> Spectrum:
                if isinstance(handle, Spectrum):
                    return handle
                if source not in readers:
                    readers[source] = stack.enter_context(IndexedMzML(self.paths[source]))
                return readers[source].unchecked_spectrum(handle)

            for start in range(0, len(tasks), _READ_AT_ONCE):
                group = tasks[start : start + _READ_AT_ONCE]
                spectra = checked([read(task.source, task.handle) for task in group])
                yield from self._matched(group, spectra)

    def _matched(self, tasks: Sequence[Task], spectra: Sequence[Spectrum]) -> Iterator[Match | Status]:
        seen = [
            reconcile(task.peptide, task.charge, spectrum, self.modification)
            for task, spectrum in zip(tasks, spectra, strict=True)
        ]
        paired = defaultdict(list)
        for task, spectrum, each in zip(tasks, spectra, seen, strict=True):
            if not isinstance(each, Status):
                paired[task.source].append((*each, spectrum))
        matches = {source: iter(self.instruments[source].matches(each)) for source, each in paired.items()}
        for task, each in zip(tasks, seen, strict=True):
            yield each if isinstance(each, Status) else next(matches[task.source])

    def score(self, scorer: Scorer[Result], tasks: Sequence[Task]) -> Scored[Result]:
        remarks: Counter[str] = Counter()
        statuses: list[Status | None] = []

        def usable() -> Iterator[Match]:
            for match in self.matches(tasks):
                statuses.append(match if isinstance(match, Status) else None)
                if not isinstance(match, Status):
                    if match.spectrum.invalid_peaks:
                        remarks["invalid_peaks"] += 1
                    if match.spectrum.header.activation is None:
                        remarks["no_activation"] += 1
                    yield match

        scored = iter([result for batch in batches(usable()) for result in scorer(batch, self.modification)])
        return Scored([status or next(scored) for status in statuses], remarks)
