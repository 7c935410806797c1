"""The declaration of a tool."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from openms_phosloc.topp.parameters import COMMON, Parameter, Settings

CATEGORY = "Phosphosite Localization"
"""Where workflow editors list the tools."""


class Citation(NamedTuple):
    text: str
    doi: str


OPENMS = Citation(
    "Rost HL, Sachsenberg T, Aiche S, Bielow C, et al. OpenMS: a flexible open-source software platform for "
    "mass spectrometry data analysis. Nat Methods 2016; 13:741-748",
    "10.1038/nmeth.3959",
)


class Tool(NamedTuple):
    """A TOPP tool. `parameters` are its own; `run` also gets the common options, such as `threads`."""

    name: str
    description: str
    manual: str
    parameters: tuple[Parameter, ...]
    run: Callable[[Settings], None]
    citations: tuple[Citation, ...] = ()
    stands_in_for: str = ""
    """The OpenMS tool whose INI files this one also accepts."""

    @property
    def all_parameters(self) -> tuple[Parameter, ...]:
        return (*self.parameters, *COMMON)

    def main(self, arguments: Sequence[str] | None = None) -> int:
        """Run the tool as a command and return its exit code."""
        from openms_phosloc.topp.runner import run_command

        return run_command(self, arguments)
