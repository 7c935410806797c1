"""Turns hits into matches and scores them. This is all that a worker process runs."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import tee
from typing import Generic, NamedTuple, TypeVar

from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.match import Match, batches, reconcile
from openms_phosloc.core.peptide import Peptide
from openms_phosloc.core.spectrum import Spectrum
from openms_phosloc.core.status import Status
from openms_phosloc.io.spectra.reader import Handle, read
from openms_phosloc.run.tolerances import Instrument

Result = TypeVar("Result")
Scorer = Callable[[Sequence[Match], Modification], Sequence[Result]]
Task = tuple[Peptide, int, int, Handle]
"""A hit's peptide and charge, the index of its source, and its spectrum."""

_GROUP_TASKS = 250
_GROUP_PEAKS = 200_000


@dataclass
class Remarks:
    """What the user should be told of the spectra."""

    counts: Counter[str] = field(default_factory=Counter)
    warnings: set[str] = field(default_factory=set)


class Scored(NamedTuple, Generic[Result]):
    results: list[Result | Status]
    remarks: Remarks


@dataclass
class Matcher:
    """What it takes to make matches, by source."""

    modification: Modification
    instruments: Sequence[Instrument]

    def matches(self, tasks: Iterable[Task], warnings: set[str]) -> Iterator[Match | Status]:
        """Spectra are read as they are needed."""
        own, to_read = tee(tasks)
        group: list[tuple[Task, Spectrum | Status]] = []
        peaks = 0
        for task, spectrum in zip(own, read((task[3] for task in to_read), warnings), strict=True):
            group.append((task, spectrum))
            peaks += 0 if isinstance(spectrum, Status) else len(spectrum.mz)
            if len(group) == _GROUP_TASKS or peaks > _GROUP_PEAKS:
                yield from self._matched(group)
                group, peaks = [], 0
        yield from self._matched(group)

    def _matched(self, group: Sequence[tuple[Task, Spectrum | Status]]) -> list[Match | Status]:
        paired = defaultdict(list)
        outcomes: list[int | Status] = []
        for (peptide, charge, source, _), spectrum in group:
            if isinstance(spectrum, Status):
                outcomes.append(spectrum)
            elif isinstance(seen := reconcile(peptide, charge, spectrum, self.modification), Status):
                outcomes.append(seen)
            else:
                paired[source].append((*seen, spectrum))
                outcomes.append(source)
        matches = {source: iter(self.instruments[source].matches(each)) for source, each in paired.items()}
        return [each if isinstance(each, Status) else next(matches[each]) for each in outcomes]

    def score(self, scorer: Scorer[Result], tasks: Iterable[Task]) -> Scored[Result]:
        remarks = Remarks()
        statuses: list[Status | None] = []

        def usable() -> Iterator[Match]:
            for match in self.matches(tasks, remarks.warnings):
                if isinstance(match, Status):
                    statuses.append(match)
                    continue
                statuses.append(None)
                if match.spectrum.invalid_peaks:
                    remarks.counts["invalid_peaks"] += 1
                if match.spectrum.header.activation is None:
                    remarks.counts["no_activation"] += 1
                yield match

        scored = iter([result for batch in batches(usable()) for result in scorer(batch, self.modification)])
        return Scored([status or next(scored) for status in statuses], remarks)
