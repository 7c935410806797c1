"""The one way to spectra, whatever holds them: a catalog first, and then only those that are wanted.

A file that cannot be read at any offset, being gzipped or UTF-16, has its fragment spectra copied to a
temporary one. Nothing here imports pyOpenMS for an ordinary file, so worker processes stay small.
"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO, Protocol

from openms_phosloc.core.spectrum import Header, Spectrum, checked
from openms_phosloc.core.status import Status
from openms_phosloc.errors import PhosLocError
from openms_phosloc.files import is_gzipped, opened, read_failure, wide_encoding
from openms_phosloc.io.formats import SPECTRA, format_of
from openms_phosloc.io.openms import damaged
from openms_phosloc.io.spectra.catalog import Catalog
from openms_phosloc.io.spectra.profile import centroided, find_profile_spectra
from openms_phosloc.io.spectra.records import (
    MAX_TEXT_BYTES,
    Decoder,
    InMemory,
    Record,
    SpectrumFormat,
    TooLarge,
)
from openms_phosloc.io.spectra.scanning import blocks_of, line_at, read_at
from openms_phosloc.output_files import write_failure

_FIRST_READ_FOR_HEADER = 1 << 13
_FIRST_READ_FOR_RECORD = 1 << 20
_GROUP_SPECTRA = 250
_GROUP_POINTS = 200_000


@dataclass(frozen=True, eq=False)
class SpectrumFile:
    """What a worker process needs to read a file's spectra."""

    name: str
    path: str
    """Absolute; that of the copy, if there is one."""
    decoder: Decoder


Place = tuple[SpectrumFile, int, int, int]
"""A spectrum's file, its position there, and its first and last byte. A plain tuple is quick to send."""
Handle = Place | InMemory


class Spectra(Protocol):
    """The spectra of one source, by their position in it."""

    name: str
    catalog: Catalog

    def headers(self, positions: Iterable[int]) -> Iterator[Header]:
        """Of spectra that the catalog does not list as MS1."""

    def handle(self, position: int) -> Handle:
        """What `read` takes, in any process."""


class FileSpectra:
    def __init__(self, file: SpectrumFile, catalog: Catalog) -> None:
        self.name, self.catalog, self._file = file.name, catalog, file

    def headers(self, positions: Iterable[int]) -> Iterator[Header]:
        places = map(self.handle, positions)
        while group := list(islice(places, _GROUP_SPECTRA)):
            with _OpenFiles() as files:
                headers = [files.header(place) for place in group]
            yield from headers

    def handle(self, position: int) -> Place:
        starts = self.catalog.starts
        return self._file, position, starts[position], starts[position + 1]


def needs_copy(path: str) -> bool:
    with opened(path) as file:
        return is_gzipped(path) or wide_encoding(file.read(4)) is not None


def find_spectra(name: str, path: str, copy: Path | None) -> FileSpectra:
    """List the spectra of the file `name`, which is at the absolute `path`. See `needs_copy`."""
    kind = format_of(path, SPECTRA, "in")
    try:
        decoder = _format(kind, path)
        with copy.open("wb") if copy else nullcontext() as sink:
            catalog = decoder.catalog(path, blocks_of(path), sink)
    except ValueError as error:
        raise damaged(name, kind, str(error)) from None
    except OSError as error:
        raise write_failure(
            f"an unpacked copy of {name} in the temporary folder (see TMPDIR)", error
        ) from error
    return FileSpectra(SpectrumFile(name, str(copy or path), decoder), catalog)


def _format(kind: str, path: str) -> SpectrumFormat:
    """Every worker imports this module, so only the format at hand is loaded."""
    if kind == "mzML":
        from openms_phosloc.io.spectra.mzml import MzML

        return MzML(path)
    if kind == "mzXML":
        from openms_phosloc.io.spectra.mzxml import MzXML

        return MzXML(path)
    from openms_phosloc.io.spectra.mgf import MGF

    return MGF()


class _OpenFiles(ExitStack):
    """Files stay open for one group of spectra only, since Windows cannot delete or replace an open file."""

    def __init__(self) -> None:
        super().__init__()
        self._files: dict[SpectrumFile, BinaryIO] = {}

    def header(self, place: Place) -> Header:
        decoder = place[0].decoder
        try:
            text = self._text(place, _FIRST_READ_FOR_HEADER)
            if len(text) == _FIRST_READ_FOR_HEADER and not decoder.has_header(text):
                text = self._text(place, MAX_TEXT_BYTES)
            return decoder.header(text, place[1])
        except ValueError as error:
            raise _damaged(place, str(error)) from None
        except TooLarge:
            raise _damaged(place, "has far more values than any instrument writes") from None

    def record(self, place: Place) -> Record | None:
        """None if the spectrum is too large."""
        decoder = place[0].decoder
        try:
            text = self._text(place, _FIRST_READ_FOR_RECORD)
            if len(text) == _FIRST_READ_FOR_RECORD and not decoder.has_record(text):
                text = self._text(place, MAX_TEXT_BYTES)
                if len(text) == MAX_TEXT_BYTES and not decoder.has_record(text):
                    return None
            return decoder.record(text, place[1])
        except ValueError as error:
            raise _damaged(place, str(error)) from None
        except TooLarge:
            return None

    def _text(self, place: Place, most_bytes: int) -> bytes:
        source, _, start, end = place
        try:
            if source not in self._files:
                self._files[source] = self.enter_context(Path(source.path).open("rb", buffering=0))  # noqa: SIM115
            return read_at(self._files[source], start, min(end - start, most_bytes))
        except OSError as error:
            raise read_failure(f"'{source.name}'", error) from error


def _damaged(place: Place, cause: str) -> PhosLocError:
    file, position, start, _ = place
    kind = file.decoder.format_name
    which = f"The spectrum that begins in line {line_at(file.path, start)}" if kind == "MGF" else ""
    return damaged(file.name, kind, f"{which or f'Its spectrum number {position + 1}'} {cause}.")


def read(handles: Iterable[Handle], warnings: set[str]) -> Iterator[Spectrum | Status]:
    """Each spectrum, checked and centroided, or OVER_LIMIT. Only a small group is in memory at a time.

    What the user should be told is added to `warnings`.
    """
    remaining = iter(handles)
    while True:
        names, found, order = _read_group(remaining)
        if not order:
            return
        raw = [index for index, each in enumerate(found) if type(each) is Record]
        finished = _finished([names[index] for index in raw], [found[index] for index in raw], warnings)
        for index, spectrum in zip(raw, finished, strict=True):
            found[index] = spectrum
        yield from [found[index] for index in order]


def _read_group(handles: Iterator[Handle]) -> tuple[list[str], list[Any], list[int]]:
    """The names of the sources, what was read from each, and each handle's index into these.

    The hits of one identification share its record, and then its spectrum.
    """
    names, found, order = [], [], []
    points, earlier = 0, None
    with _OpenFiles() as files:
        for handle in islice(handles, _GROUP_SPECTRA):
            if handle is not earlier:
                earlier = handle
                name, record = (
                    handle if isinstance(handle, InMemory) else (handle[0].name, files.record(handle))
                )
                names.append(name)
                found.append(Status.OVER_LIMIT if record is None else record)
                points += 0 if record is None else len(record.mz)
            order.append(len(found) - 1)
            if points > _GROUP_POINTS:
                break
    return names, found, order


def _finished(names: list[str], records: list[Record], warnings: set[str]) -> list[Spectrum]:
    spectra = checked(records)
    for index in find_profile_spectra(spectra, [record.is_labelled_profile for record in records]):
        spectra[index] = centroided(spectra[index])
        warnings.add(_profile_warning(names[index], records[index].is_labelled_profile))
    return spectra


def _profile_warning(name: str, is_labelled: bool) -> str:
    what = "are profile data" if is_labelled else "look like profile data, though not so labelled"
    return (
        f"Spectra in '{name}' {what}. They were centroided with PeakPickerHiRes; the instrument vendor's "
        "peak picking is usually better."
    )
