"""Opens the sources of spectra, in worker processes if there are any, while the caller goes on."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path

from openms_phosloc.io.formats import SPECTRA, format_of
from openms_phosloc.io.openms import scratch_folder
from openms_phosloc.io.spectra.reader import Spectra, find_spectra, needs_copy
from openms_phosloc.io.spectra.source import Source
from openms_phosloc.run.workers import Workers
from openms_phosloc.topp.progress import progress_bar

_BYTES_PER_WORKER = 4_000_000
_BYTES_WORTH_A_BAR = 100_000_000


class OpenSources:
    def __init__(self, sources: Sequence[Source], workers: Workers, stack: ExitStack) -> None:
        self.workers, self._stack = workers, stack
        paths = [source.content for source in sources if source.is_file]
        for path in paths:
            format_of(path, SPECTRA, "in")
        self._size = sum(Path(path).stat().st_size for path in paths)
        if self._size > _BYTES_PER_WORKER:
            workers.start(1 + len(paths))
        self._results = [self._begin(source) for source in sources]
        self._found: list[Spectra] = []

    def _begin(self, source: Source) -> Callable[[], Spectra]:
        if not source.is_file:
            from openms_phosloc.io.spectra.experiment import ExperimentSpectra

            return partial(ExperimentSpectra, *source)
        copy = self._stack.enter_context(scratch_folder()) / "spectra" if needs_copy(source.content) else None
        return self.workers.submit(find_spectra, source.name, str(Path(source.content).absolute()), copy)

    def wait(self) -> list[Spectra]:
        """The spectra of each source."""
        self._found = self._found or self._gathered()
        return self._found

    def _gathered(self) -> list[Spectra]:
        if self._size < _BYTES_WORTH_A_BAR:
            return [result() for result in self._results]
        found = []
        with progress_bar(len(self._results), "Opening the spectrum files") as bar:
            for result in self._results:
                found.append(result())
                bar.update()
        return found


@contextmanager
def open_sources(sources: Sequence[Source], threads: int = 1) -> Iterator[OpenSources]:
    """The spectra can be read until the block ends."""
    # The workers end first: Windows cannot delete a temporary copy that one of them has open.
    with closing(ExitStack()) as stack, Workers(threads) as workers:
        yield OpenSources(sources, workers, stack)


def sources_named(paths: Sequence[str]) -> list[Source]:
    return [Source(path, path) for path in dict.fromkeys(paths)]
