"""Checks a tool's files before any work is done."""

import stat
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.files import opened, read_failure
from openms_phosloc.formats import (
    DIRECTORY_FORMAT,
    FORMATS,
    RESULT_FORMATS,
    SEARCH_FORMATS,
    UNWRITTEN_KINDS,
    format_named_by,
)
from openms_phosloc.output_files import check_writable, is_same_file
from openms_phosloc.topp.parameters import Kind, Parameter, Settings
from openms_phosloc.topp.vendor_files import conversion_advice, vendor_format

_UPDATES = (("in", "out"), ("id", "out"), ("in_model", "out_model"))
"""The ports whose output is a new state of the input, and so may replace it."""
_HEAD_BYTES = 4096


class _PortFile(NamedTuple):
    port: Parameter
    path: str

    @property
    def extension(self) -> str:
        """That of the format which the name promises, if any."""
        named = format_named_by(self.path)
        return named.extension if named else ""


def check_ports(parameters: Sequence[Parameter], settings: Settings) -> None:
    """Raise PhosLocError for the first file that cannot serve its port. Ports without a value are skipped."""
    files = _files(parameters, settings)
    for file in files:
        if file.port.kind is Kind.INPUT_FILE:
            _check_input(file)
        else:
            _check_promised_kind(file)
            check_writable(file.path, as_directory=file.extension == DIRECTORY_FORMAT)
    for first, second in combinations(files, 2):
        _check_apart(first, second)
    for file in files:
        _check_extension(file, files)


def check_log_apart(parameters: Sequence[Parameter], settings: Settings, path: str) -> None:
    """Messages must not be appended to a data file."""
    log = _PortFile(Parameter("log", Kind.OUTPUT_FILE, ""), path)
    for file in _files(parameters, settings):
        _check_apart(file, log)


def paths_of(port: Parameter, settings: Settings) -> list[str]:
    value = settings.get(port.name)
    return list(value or ()) if port.is_list else [value] if value else []


def _files(parameters: Sequence[Parameter], settings: Settings) -> list[_PortFile]:
    return [_PortFile(port, path) for port in parameters if port.is_port for path in paths_of(port, settings)]


def _check_input(file: _PortFile) -> None:
    named = f"'{file.path}' (-{file.port.name})"
    try:
        status = Path(file.path).stat()
        if stat.S_ISFIFO(status.st_mode):
            message = f"{named} is a pipe, but it has to be read more than once. Save it to a file first."
            raise PhosLocError(ExitCode.INPUT_UNREADABLE, message)
        if found := vendor_format(Path(file.path)):
            advice = f"-{file.port.name} takes {', '.join(file.port.formats)}."
            if "mzML" in file.port.formats:
                advice = conversion_advice(Path(file.path), found)
            raise PhosLocError(ExitCode.BAD_PARAMETER, f"{named} is {found}. {advice}")
        if not stat.S_ISDIR(status.st_mode):
            is_empty = status.st_size == 0
        elif DIRECTORY_FORMAT in file.port.formats:
            is_empty = not any(Path(file.path).iterdir())
        else:
            raise PhosLocError(ExitCode.INPUT_UNREADABLE, f"{named} is a folder. {_advice_on_folder(file)}")
    except OSError as error:
        raise read_failure(named, error) from None
    if is_empty:
        raise PhosLocError(ExitCode.INPUT_EMPTY, f"{named} is empty.")


def _advice_on_folder(file: _PortFile) -> str:
    if Path(file.path).suffix.lower().endswith("parquet") and file.port.formats:
        return (
            f"-{file.port.name} does not read such Parquet tables. Have OpenMS write {file.port.formats[0]}."
        )
    return "Give the files in it."


def _check_promised_kind(file: _PortFile) -> None:
    """Text under the name of a workbook, say, is a file that its program refuses to open."""
    name = Path(file.path.removesuffix(".gz").removesuffix(".GZ"))
    extension, formats = name.suffix[1:].lower(), file.port.formats
    if formats and extension in UNWRITTEN_KINDS and extension not in formats:
        message = (
            f"'{file.path}' is named as {UNWRITTEN_KINDS[extension]}, but -{file.port.name} writes "
            f"{', '.join(formats)}. Name it '{name.stem.removesuffix(f'.{formats[0]}')}.{formats[0]}'"
        )
        advice = ", which Excel opens too." if formats[0] in ("tsv", "csv") else "."
        raise PhosLocError(ExitCode.BAD_PARAMETER, message + advice)


def _check_extension(file: _PortFile, files: Sequence[_PortFile]) -> None:
    port = file.port
    if not port.formats or not file.extension or file.extension in port.formats:
        return
    message = f"'{file.path}' is named as {file.extension}, but -{port.name} takes {', '.join(port.formats)}."
    if other := next((each.port for each in files if _are_swapped(file, each)), None):
        message += f" Are -{port.name} and -{other.name} swapped?"
    elif port.kind is Kind.INPUT_FILE and port.formats == RESULT_FORMATS and file.extension in SEARCH_FORMATS:
        message += " A search engine's results must be localized first: run PhosLoc, and give its -out here."
    raise PhosLocError(ExitCode.BAD_PARAMETER, message)


def _are_swapped(one: _PortFile, other: _PortFile) -> bool:
    """Whether each of the two is named as the other's port wants it."""
    is_same_kind = one.port.kind is other.port.kind
    return is_same_kind and one.extension in other.port.formats and other.extension in one.port.formats


def _check_apart(first: _PortFile, second: _PortFile) -> None:
    written = sum(file.port.kind is Kind.OUTPUT_FILE for file in (first, second))
    if written and is_same_file(Path(first.path), Path(second.path)) and not _is_update(first, second):
        message = f"-{first.port.name} and -{second.port.name} are the same file, '{second.path}'."
        raise PhosLocError(ExitCode.BAD_PARAMETER, f"{message} One would overwrite the other.")


def _is_update(given: _PortFile, written: _PortFile) -> bool:
    """Whether the output is the input with more in it. Written over a search engine's table, it is not."""
    if (given.port.name, written.port.name) not in _UPDATES:
        return False
    if given.port.formats == written.port.formats:
        return True
    kept = [
        FORMATS[each]
        for each in RESULT_FORMATS
        if each in given.port.formats and each in written.port.formats
    ]
    if given.extension:
        return FORMATS[given.extension] in kept
    with opened(given.path) as file:
        head = file.read(_HEAD_BYTES)
    return any(f"<{root}".encode() in head for each in kept for root in each.xml_roots)
