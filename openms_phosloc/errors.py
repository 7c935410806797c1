"""Failures that a user can mend, each with its TOPP exit code."""

from enum import IntEnum


class ExitCode(IntEnum):
    """The exit codes of OpenMS's TOPP tools."""

    OK = 0
    INPUT_NOT_FOUND = 1
    INPUT_UNREADABLE = 2
    INPUT_CORRUPT = 3
    INPUT_EMPTY = 4
    CANNOT_WRITE = 5
    BAD_PARAMETER = 6
    MISSING_PARAMETER = 7
    UNKNOWN_ERROR = 8
    EXTERNAL_PROGRAM_ERROR = 9
    PARSE_ERROR = 10
    INCOMPATIBLE_INPUT = 11
    INTERNAL_ERROR = 12
    UNEXPECTED_RESULT = 13


class PhosLocError(Exception):
    """A run cannot go on. The message names the file or option, and the cause."""

    def __init__(self, exit_code: ExitCode, message: str) -> None:
        super().__init__(exit_code, message)
        self.exit_code = exit_code
        self.message = message

    def __str__(self) -> str:
        return self.message


def refuse_unless_forced(message: str, remedy: str, force: bool) -> None:
    """Stop at inputs that do not belong together, or with -force only say so."""
    if not force:
        raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, f"{message} {remedy}")
    # Every --help imports this module, and needs no logging.
    import logging

    logging.getLogger(__name__).warning("%s", message)
