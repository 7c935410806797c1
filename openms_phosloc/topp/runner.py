"""The entry point of every tool. Answers --help and --version before anything else is imported."""

import atexit
import sys
from collections.abc import Sequence

from openms_phosloc.errors import ExitCode
from openms_phosloc.topp.console import fall_silent, show
from openms_phosloc.topp.tool import Tool
from openms_phosloc.version import __version__


def run_command(tool: Tool, arguments: Sequence[str] | None = None) -> int:
    """Run the tool on a command line, by default that of this process, and return the exit code."""
    if arguments is None:
        atexit.register(fall_silent)
    words = sys.argv[1:] if arguments is None else [str(word) for word in arguments]
    if "--version" in words:
        show(sys.stdout, f"{__version__}\n")
        return int(ExitCode.OK)
    if words and "--help" not in words and "--helphelp" not in words:
        from openms_phosloc.topp.execution import execute

        return execute(tool, words)

    from openms_phosloc.topp.help import help_text

    show(sys.stderr, help_text(tool, advanced="--helphelp" in words))
    if not words:
        show(sys.stderr, "\nError: No options given.\n")
    return int(ExitCode.OK if words else ExitCode.BAD_PARAMETER)
