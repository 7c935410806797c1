"""The localized runs that PhosLocStudy keeps on disk, so that a finished run need not be done again."""

import json
import logging
import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from isal import isal_zlib

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.files import read_failure
from openms_phosloc.io.identifications.files import Loaded, store_identifications
from openms_phosloc.output_files import (
    StagedOutputs,
    check_writable,
    is_same_file,
    is_standard_output,
    make_folder,
)
from openms_phosloc.topp.parameters import Kind, Parameter, Settings
from openms_phosloc.topp.ports import paths_of
from openms_phosloc.version import __version__

log = logging.getLogger(__name__)

_BLOCK_BYTES = 1 << 20

Origin = dict[str, object]
"""All that a localized run depends on: the release, the options, and a checksum for each input file."""


def origin_of(parameters: Sequence[Parameter], settings: Settings) -> Origin:
    """Files count by their content, since names and dates change when a study is copied."""
    origin: Origin = {"version": __version__}
    for parameter in parameters:
        if parameter.kind is Kind.INPUT_FILE:
            origin[parameter.name] = [_checksum(Path(path)) for path in paths_of(parameter, settings)]
        else:
            origin[parameter.name] = settings[parameter.name]
    return origin


class KeptRun(NamedTuple):
    """A localized idXML file, and beside it a JSON file that says what it was made from."""

    folder: Path
    name: str

    @property
    def identifications(self) -> Path:
        return self.folder / f"{self.name}.localized.idXML"

    @property
    def _record(self) -> Path:
        return self.folder / f"{self.name}.localized.json"

    def warnings_if_current(self, origin: Origin) -> list[str] | None:
        """The warnings that its localization gave. None unless it has this origin and is unchanged."""
        with suppress(OSError, ValueError, LookupError, TypeError):
            record = json.loads(self._record.read_bytes())
            is_current = record["origin"] == origin and self.identifications.is_file()
            if is_current and record["checksum"] == _checksum(self.identifications):
                return list(map(str, record["warnings"]))
        return None

    def store(self, localized: Loaded, origin: Origin, warnings: Sequence[str]) -> None:
        make_folder(self.folder)
        with StagedOutputs() as outputs:
            store_identifications(outputs, str(self.identifications), localized)
        record = {"origin": origin, "checksum": _checksum(self.identifications), "warnings": warnings}
        with StagedOutputs() as outputs:
            outputs.write_text(self._record, json.dumps(record, indent=1) + "\n")


@contextmanager
def keeping_runs(names: Sequence[str], settings: Settings) -> Iterator[Sequence[KeptRun | None]]:
    """Where each run is kept: in -keep for good, or else beside -out until the study is complete."""
    folder = _folder(settings)
    if folder is None:
        yield [None] * len(names)
        return
    # A name has folders or a drive in it if two runs are called the same.
    kept = [KeptRun(folder, re.sub(":?/", " - ", name)) for name in names]
    if settings["keep"]:
        make_folder(folder)
        _check_apart(kept, settings["id"])
    try:
        yield kept
    except BaseException:
        if finished := sum(run.identifications.is_file() for run in kept):
            log.info(
                "%d finished run(s) are kept in '%s', and will not be localized again.", finished, folder
            )
        raise
    if not settings["keep"]:
        _remove(folder)


def _remove(folder: Path) -> None:
    """Also the runs that have been left out since, and what a killed worker had begun. Other files stay."""
    with suppress(OSError):
        for begun in folder.glob(".phosloc-*"):
            shutil.rmtree(begun)
        for file in (*folder.glob("*.localized.idXML"), *folder.glob("*.localized.json")):
            file.unlink()
        folder.rmdir()


def _folder(settings: Settings) -> Path | None:
    if settings["localized_by"] != "none":
        return None
    if settings["keep"]:
        return Path(settings["keep"])
    out = Path(settings["out"])
    is_plain_file = not out.exists() or (out.is_file() and not is_standard_output(out))
    return Path(f"{out}.runs") if is_plain_file and os.access(out.parent, os.W_OK) else None


def _check_apart(kept: Sequence[KeptRun], inputs: Sequence[str]) -> None:
    for run in kept:
        check_writable(run.identifications)
        if any(is_same_file(run.identifications, Path(path)) for path in inputs):
            message = (
                f"-keep would overwrite '{run.identifications}', which is in -id. Choose another folder."
            )
            raise PhosLocError(ExitCode.BAD_PARAMETER, message)


def _checksum(path: Path) -> str:
    """Size and CRC-32, which notice any accidental change at a fraction of the cost of a hash."""
    size = crc = 0
    try:
        for part in sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]:
            with part.open("rb") as file:
                while block := file.read(_BLOCK_BYTES):
                    size, crc = size + len(block), isal_zlib.crc32(block, crc)
    except OSError as error:
        raise read_failure(f"'{path}'", error) from error
    return f"{size}:{crc:08x}"
