"""Opens the sources of spectra, in worker processes if there are any, while the caller goes on.

The workers are started before NumPy is imported, so that they start up while this process does.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from openms_phosloc.errors import PhosLocError
from openms_phosloc.io.formats import SPECTRA, format_of
from openms_phosloc.io.openms import scratch_folder
from openms_phosloc.io.spectra.source import Source
from openms_phosloc.run.workers import Workers
from openms_phosloc.signals import stop_postponed
from openms_phosloc.topp.progress import progress_bar

if TYPE_CHECKING:
    from openms_phosloc.io.spectra.decoded import DecodedCopy
    from openms_phosloc.io.spectra.reader import Spectra

_BYTES_PER_WORKER = 4_000_000
_BYTES_WORTH_A_BAR = 100_000_000


class OpenSources:
    def __init__(self, workers: Workers, stack: ExitStack) -> None:
        self.workers, self._stack = workers, stack
        self._results: list[Callable[[], Spectra]] = []
        self._size = 0
        self._decoded: DecodedCopy | None = None

    def begin(self, sources: Sequence[Source], identifications: str) -> None:
        paths = [source.content for source in sources if source.is_file]
        for path in paths:
            format_of(path, SPECTRA, "in")
        self._size = sum(Path(path).stat().st_size for path in paths)
        if self._size > _BYTES_PER_WORKER:
            self.workers.start(1 + len(paths))
        # Interrupted, NumPy would report a broken installation.
        with stop_postponed():
            from openms_phosloc.io.spectra.decoded import DecodedCopy
        if self.workers.count and identifications and len(sources) == 1:
            with suppress(PhosLocError):
                self._decoded = DecodedCopy(self._stack.enter_context(scratch_folder()))
        self._results = [self._begin(source, str(Path(identifications).absolute())) for source in sources]

    def _begin(self, source: Source, identifications: str) -> Callable[[], Spectra]:
        if not source.is_file:
            from openms_phosloc.io.spectra.experiment import ExperimentSpectra

            return partial(ExperimentSpectra, *source)
        from openms_phosloc.io.spectra.reader import needs_copy

        copy = self._stack.enter_context(scratch_folder()) / "spectra" if needs_copy(source.content) else None
        path = str(Path(source.content).absolute())
        return self.workers.submit(_find, source.name, path, copy, self._decoded, identifications)

    def wait(self) -> list[Spectra]:
        """The spectra of each source. Call it once."""
        if self._size < _BYTES_WORTH_A_BAR:
            return [result() for result in self._results]
        found = []
        with progress_bar(len(self._results), "Opening the spectrum files") as bar:
            for result in self._results:
                found.append(result())
                bar.update()
        return found

    def stop_decoding_ahead(self, sources: Sequence[Spectra]) -> None:
        """The workers are needed for something else now."""
        from openms_phosloc.io.spectra.reader import FileSpectra

        if self._decoded and isinstance(sources[0], FileSpectra):
            self._decoded.finish(sources[0])
            self._decoded = None


def _find(
    name: str, path: str, copy: Path | None, decoded: DecodedCopy | None, identifications: str
) -> Spectra:
    from openms_phosloc.io.spectra.reader import find_spectra

    # A run's only file is what the main process will be waiting for, with its core idle.
    spectra = find_spectra(name, path, copy, has_spare_core=decoded is not None)
    if decoded:
        # In a thread, so that the main process gets the catalog without waiting for this.
        threading.Thread(target=decoded.write, args=(spectra, identifications), daemon=True).start()
    return spectra


@contextmanager
def open_sources(
    sources: Sequence[Source], threads: int = 1, identifications: str = ""
) -> Iterator[OpenSources]:
    """The spectra can be read until the block ends.

    With a file of `identifications`, an idle worker decodes the spectra that it names.
    """
    # The workers end first: Windows cannot delete a temporary copy that one of them has open.
    with closing(ExitStack()) as stack, Workers(threads) as workers:
        opening = OpenSources(workers, stack)
        opening.begin(sources, identifications)
        yield opening


def sources_named(paths: Sequence[str]) -> list[Source]:
    return [Source(path, path) for path in dict.fromkeys(paths)]
