"""Where a run's spectra come from."""

from typing import Any, NamedTuple


class Source(NamedTuple):
    """A run's spectra as the user gave them: a path, or an MSExperiment."""

    name: str
    content: Any

    @property
    def is_file(self) -> bool:
        return isinstance(self.content, str)
