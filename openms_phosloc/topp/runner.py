"""The entry point of every tool. Answers --help and --version before anything else is imported."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from openms_phosloc.errors import ExitCode
from openms_phosloc.topp.console import fall_silent, show
from openms_phosloc.topp.tool import Tool
from openms_phosloc.version import __version__

_left_until_exit: list[object] = []


def run_command(tool: Tool, arguments: Sequence[str] | None = None) -> int:
    """Run the tool on a command line, and return the exit code.

    By default the command line is that of this process. The tool's own command ends with the run.
    """
    if arguments is None:
        atexit.register(fall_silent)
    words = sys.argv[1:] if arguments is None else [str(word) for word in arguments]
    if "--version" in words:
        show(sys.stdout, f"{__version__}\n")
        return int(ExitCode.OK)
    if words and "--help" not in words and "--helphelp" not in words:
        from openms_phosloc.topp.execution import execute

        code = execute(tool, words)
        return _leave_at_once(code) if _is_own_process(tool.name) else code

    from openms_phosloc.topp.help import help_text

    show(sys.stderr, help_text(tool, advanced="--helphelp" in words))
    if not words:
        show(sys.stderr, "\nError: No options given.\n")
    return int(ExitCode.OK if words else ExitCode.BAD_PARAMETER)


def leave_until_exit(tool: str, objects: object) -> None:
    """Spare the tool's own command the time that it takes to free many objects. It will end in a moment."""
    if _is_own_process(tool):
        _left_until_exit.append(objects)
        gc.freeze()


def _is_own_process(tool: str) -> bool:
    """Whether the process is the tool's installed command, and not a program that calls the tool."""
    script = getattr(sys.modules.get("__main__"), "__file__", None) or ""
    # On Windows the script lies within the command's .exe file.
    return script.removesuffix(".exe\\__main__.py").rpartition(os.sep)[2] == tool


def _leave_at_once(code: int) -> NoReturn:
    """End the process without unloading pyOpenMS, which takes a twentieth of the time of a whole run."""
    atexit._run_exitfuncs()
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()
    os._exit(code)
