"""The declaration of a tool."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from openms_phosloc.topp.parameters import Parameter, Settings


@dataclass(frozen=True)
class Citation:
    text: str
    doi: str


@dataclass(frozen=True)
class Tool:
    """A TOPP tool. `parameters` are its own; `run` also gets the common options, such as `threads`."""

    name: str
    description: str
    manual: str
    parameters: tuple[Parameter, ...]
    run: Callable[[Settings], None]
    citations: tuple[Citation, ...] = ()
    stands_in_for: str = ""
    """The OpenMS tool whose INI files this one also accepts."""

    def main(self, arguments: Sequence[str] | None = None) -> int:
        """Run the tool as a command and return its exit code."""
        from openms_phosloc.topp.runner import run_command

        return run_command(self, arguments)
