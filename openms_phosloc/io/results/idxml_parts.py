"""Writes a large idXML file on several cores: OpenMS stores it in parts, which are then joined.

pyOpenMS's objects cannot be sent to another process, and it copies them before it lets another thread run. So
the parts are stored by forked processes, which is safe only on Linux.
"""

import mmap
import multiprocessing
import sys
from contextlib import suppress
from multiprocessing.process import BaseProcess
from pathlib import Path

import pyopenms as oms

from openms_phosloc.files import StagedOutputs, write_failure
from openms_phosloc.io.identifications.hits import Entry, Identifications
from openms_phosloc.io.openms import openms_name, quiet

_HITS_PER_PART = 4000
_MAX_PARTS = 4
_BLOCK_BYTES = 1 << 20


def part_count(identifications: Identifications, path: str, threads: int) -> int:
    """1 unless parts are possible, as for one run in plain idXML, and worth their repeated proteins."""
    if sys.platform != "linux" or len(identifications.runs) != 1 or not path.lower().endswith(".idxml"):
        return 1
    return max(min(threads, _MAX_PARTS, len(identifications.hits) // _HITS_PER_PART), 1)


def store_in_parts(outputs: StagedOutputs, path: str, identifications: Identifications, count: int) -> None:
    """Give the very file that `store_identifications` would. This uses the identifications up."""
    staged = outputs.path_for(path, ".idXML")
    parts = [staged, *(staged.with_name(f"part{number}.idXML") for number in range(1, count))]
    try:
        with openms_name(staged.parent) as folder, quiet():
            _store_parts(identifications, [f"{folder}/{part.name}" for part in parts])
    except RuntimeError as error:
        raise write_failure(path, f"OpenMS says: {' '.join(str(error).split())}") from error
    try:
        _join(parts)
    except ValueError:
        # OpenMS does not notice a failed write.
        raise write_failure(path, "only a part was written; the disk may be full") from None


def _store_parts(identifications: Identifications, names: list[str]) -> None:
    def store(name: str, entries: list[Entry]) -> None:
        identifications.entries = entries
        oms.FileHandler().storeIdentifications(name, *identifications.assemble())

    entries, size = identifications.entries, -(-len(identifications.entries) // len(names))
    own, *others = [(name, entries[n * size : (n + 1) * size]) for n, name in enumerate(names)]
    processes = [multiprocessing.get_context("fork").Process(target=store, args=part) for part in others]
    try:
        for process in processes:
            with suppress(OSError):
                process.start()
        store(*own)
        for process, part in zip(processes, others, strict=True):
            if process.pid:
                process.join()
            # Done again here, a part either succeeds or gives its error.
            if process.exitcode != 0:
                store(*part)
    finally:
        for process in filter(BaseProcess.is_alive, processes):
            process.kill()
            process.join()


def _join(parts: list[Path]) -> None:
    """Put the identifications of the further parts after those of the first."""
    spans = [_identifications_in(part) for part in parts]
    with parts[0].open("r+b") as whole:
        whole.seek(spans[0][1])
        ending = whole.read()
        whole.seek(spans[0][1])
        for part, (start, end) in zip(parts[1:], spans[1:], strict=True):
            with part.open("rb") as file:
                file.seek(start)
                while block := file.read(min(end - file.tell(), _BLOCK_BYTES)):
                    whole.write(block)
            part.unlink()
        whole.write(ending)


def _identifications_in(part: Path) -> tuple[int, int]:
    """The bytes of the lines between the proteins and the end of the run."""
    with part.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        before, after = text.find(b"</ProteinIdentification>"), text.rfind(b"</IdentificationRun>")
        if min(before, after) < 0 or b"</IdXML>" not in text[after:]:
            raise ValueError(part)
        return text.find(b"\n", before) + 1, text.rfind(b"\n", 0, after) + 1
