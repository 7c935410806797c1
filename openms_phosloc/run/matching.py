"""Turns hits into matches and scores them. This is all that a worker process runs."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from openms_phosloc.core.chemistry import Activation, Modification
from openms_phosloc.core.match import Match, batches, reconcile
from openms_phosloc.core.peptide import Peptide
from openms_phosloc.core.spectrum import Spectrum, checked
from openms_phosloc.core.status import Status
from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.io.spectra.indexed_mzml import IndexedMzML, Place

Result = TypeVar("Result")
Scorer = Callable[[Sequence[Match], Modification], Sequence[Result]]

DEFAULT_TOLERANCE = Tolerance(0.5, "Da")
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
    """What it takes to make matches, by source. An activation is the one for spectra that record none."""

    paths: Sequence[str]
    modification: Modification
    forced_activation: Activation | None
    activations: Mapping[int, Activation] = field(default_factory=dict)
    tolerances: Mapping[tuple[int, Activation], Tolerance] = field(default_factory=dict)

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
                for (peptide, charge, source, _), spectrum in zip(group, spectra, strict=True):
                    seen = reconcile(peptide, charge, spectrum, self.modification)
                    yield seen if isinstance(seen, Status) else self.match(*seen, source, spectrum)

    def match(self, peptide: Peptide, charge: int, source: int, spectrum: Spectrum) -> Match:
        activation = self.forced_activation
        if activation is None:
            activation = spectrum.header.activation
        if activation is None:
            activation = self.activations.get(source, Activation.CID)
        tolerance = self.tolerances.get((source, activation), DEFAULT_TOLERANCE)
        return Match(peptide, charge, spectrum, activation, tolerance)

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
