"""A tool as a command. It answers --help and --version before anything else is imported."""

import atexit
import gc
import sys
from collections.abc import Sequence

from openms_phosloc.errors import ExitCode
from openms_phosloc.topp.console import discard_further_output, show
from openms_phosloc.topp.declaration import ToolDeclaration
from openms_phosloc.version import __version__


class Tool(ToolDeclaration):
    """A declaration that can be run."""

    def main(self, arguments: Sequence[str] | None = None) -> int:
        """Run the tool on a command line, by default that of this process, and return the exit code."""
        if arguments is None:
            atexit.register(discard_further_output)
            # Collecting pyOpenMS's thousands of classes would delay the end by a tenth of a second.
            atexit.register(gc.freeze)
        words = sys.argv[1:] if arguments is None else [str(word) for word in arguments]
        if "--version" in words:
            show(sys.stdout, f"{__version__}\n")
            return int(ExitCode.OK)
        if words and "--help" not in words and "--helphelp" not in words:
            from openms_phosloc.topp.execution import execute

            return execute(self, words)

        from openms_phosloc.topp.help import help_text

        show(sys.stderr, help_text(self, advanced="--helphelp" in words))
        if not words:
            show(sys.stderr, "\nError: No options given.\n")
        return int(ExitCode.OK if words else ExitCode.BAD_PARAMETER)
