"""Where a command's messages go, and how its failures become one message and an exit code."""

import logging
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.output_files import write_failure
from openms_phosloc.signals import Stopped, raising_on_stop
from openms_phosloc.topp.console import fill_closed_descriptors, show
from openms_phosloc.topp.environment import single_threaded_libraries, use_bundled_openms_data

log = logging.getLogger("openms_phosloc")


class Messages(logging.Handler):
    """Information goes to standard output, warnings and errors to standard error, and all to the log file."""

    def __init__(self) -> None:
        super().__init__()
        self.information: TextIO | None = sys.stdout
        self._file: TextIO | None = None
        self._early_lines: list[str] = []

    def also_to(self, path: str) -> None:
        """Append all messages to this file, including those so far."""
        try:
            self._file = Path(path).open("a", encoding="utf-8", errors="backslashreplace")  # noqa: SIM115
        except OSError as error:
            raise write_failure(path, error) from None
        show(self._file, "".join(self._early_lines))

    def emit(self, record: logging.LogRecord) -> None:
        is_problem = record.levelno >= logging.WARNING
        text = f"{record.levelname.capitalize()}: " * is_problem + self.format(record) + "\n"
        show(sys.stderr if is_problem else self.information, text)
        line = f"{time.strftime('%Y-%m-%d %H:%M:%S')} {text}"
        if self._file:
            show(self._file, line)
        else:
            self._early_lines.append(line)

    def close(self) -> None:
        if self._file:
            with suppress(OSError):
                self._file.close()
        super().close()


def run_guarded(job: Callable[[Messages], None]) -> int:
    """Run the body of a command and return its exit code. The logger is left as it was found."""
    fill_closed_descriptors()
    use_bundled_openms_data()
    messages, level = Messages(), log.level
    log.addHandler(messages)
    log.setLevel(logging.INFO)
    try:
        with raising_on_stop(), single_threaded_libraries():
            job(messages)
    except (Exception, KeyboardInterrupt) as error:
        code, message = _explained(error)
        log.error("%s", message, exc_info=log.isEnabledFor(logging.DEBUG))
        return int(code)
    finally:
        log.removeHandler(messages)
        log.setLevel(level)
        messages.close()
    return int(ExitCode.OK)


def _explained(error: BaseException) -> tuple[int, str]:
    if isinstance(error, PhosLocError):
        return error.exit_code, error.message
    if isinstance(error, KeyboardInterrupt):
        received = error.signal if isinstance(error, Stopped) else signal.SIGINT
        return 128 + received, f"Stopped by {received.name}."
    if isinstance(error, MemoryError):
        return ExitCode.UNKNOWN_ERROR, "Out of memory. Allow the job more, or use fewer -threads."
    if isinstance(error, OSError):
        return ExitCode.UNKNOWN_ERROR, f"The operating system reports: {error}"
    return ExitCode.INTERNAL_ERROR, f"Unexpected {type(error).__name__}: {error} (-debug 1 shows where)"
