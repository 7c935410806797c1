"""Writes outputs all together or not at all."""

import errno
import logging
import os
import shutil
import stat
import tempfile
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import NamedTuple, Self

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.gzip_files import pack
from openms_phosloc.signals import stop_postponed

log = logging.getLogger(__name__)

_IN_USE = "it is open in another program, such as Excel, or you may not change it. Close it and run again"


def write_failure(final: str | Path, cause: OSError | str) -> PhosLocError:
    reason = cause if isinstance(cause, str) else cause.strerror or cause
    return PhosLocError(ExitCode.CANNOT_WRITE, f"Cannot write '{final}': {reason}.")


def is_standard_output(path: str | Path) -> bool:
    try:
        status = Path(path).stat()
        return (
            bool(status.st_ino)
            and os.path.samestat(status, os.fstat(1))
            and not Path(path).samefile(os.devnull)
        )
    except OSError:
        return False


def is_same_file(first: Path, second: Path) -> bool:
    """Whether writing to one would overwrite the other. Neither has to exist."""
    with suppress(OSError):
        # Some network drives on Windows number all their files 0.
        if first.stat().st_ino:
            return first.samefile(second) and not first.is_char_device()
    return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))


def link_or_copy(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy(source, target)


def check_writable(final: str | Path, as_directory: bool = False) -> None:
    """Raise PhosLocError unless an output can be put there. Changes nothing."""
    target = Path(os.path.realpath(final))
    try:
        if target.is_dir() and not (as_directory and _holds_only_parquet(target)):
            raise write_failure(final, "it is a folder" + " with other files in it" * as_directory)
        if Path(final).exists():
            if as_directory and not target.is_dir():
                raise write_failure(final, "it is a file, but this output is a folder")
            if not os.access(final, os.W_OK):
                raise write_failure(final, "it is read-only")
            # On Windows, os.access knows neither of access lists nor of files that are in use.
            for file in filter(Path.is_file, target.iterdir() if target.is_dir() else [target]):
                _check_not_in_use(final, file)
        elif not target.parent.is_dir() or (os.fspath(final).endswith((os.sep, "/")) and not as_directory):
            raise write_failure(final, "its folder does not exist")
        else:
            with stop_postponed():
                _new_folder_in(target.parent).rmdir()
    except OSError as error:
        raise write_failure(final, error) from None


def _check_not_in_use(final: str | Path, file: Path) -> None:
    try:
        if not is_standard_output(file):
            file.open("r+b").close()
    except PermissionError:
        raise write_failure(final, _IN_USE) from None


def _new_folder_in(parent: Path) -> Path:
    """Not by tempfile: on Windows that retries a refusal for ever, and its folders make files private."""
    folder = parent / f".phosloc-{os.urandom(6).hex()}"
    folder.mkdir()
    return folder


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_failure(folder, error) from error


def _holds_only_parquet(folder: Path) -> bool:
    return all(entry.suffix == ".parquet" and entry.is_file() for entry in folder.iterdir())


class _Staged(NamedTuple):
    final: Path
    temporary: Path
    """Alone in a folder of its own."""
    is_copied: bool
    """A device, a pipe, or a file in a read-only folder cannot be replaced, only written to."""

    @property
    def target(self) -> Path:
        return Path(os.path.realpath(self.final))

    @property
    def earlier(self) -> Path:
        """Where the former content waits until every output is in place."""
        return self.temporary.with_name("earlier")


class StagedOutputs:
    """Outputs are written under temporary names, and moved into place when the `with` block succeeds.

    One whose name ends in .gz is written plain, and gzipped then.
    """

    def __init__(self) -> None:
        self._staged: list[_Staged] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        try:
            if error is None:
                self._commit()
            elif isinstance(error, OSError) and (staged := self._concerned_by(error)):
                raise write_failure(staged.final, error) from error
        finally:
            with stop_postponed():
                while self._staged:
                    shutil.rmtree(self._staged.pop().temporary.parent, ignore_errors=True)

    def path_for(self, final: str | Path, suffix: str = "") -> Path:
        """Where to create the file or directory that is to become `final`. The name ends in `suffix`."""
        final = Path(final)
        try:
            with stop_postponed():
                beside = _staging_folder_beside(final)
                folder = beside or Path(tempfile.mkdtemp(prefix=".phosloc-"))
                self._staged.append(_Staged(final, folder / f"output{suffix}", is_copied=not beside))
        except OSError as error:
            raise write_failure(final, error) from error
        return self._staged[-1].temporary

    def write_text(self, final: str | Path, text: str) -> None:
        try:
            self.path_for(final).write_bytes(text.encode("utf-8", errors="backslashreplace"))
        except OSError as error:
            raise write_failure(final, error) from error

    def _concerned_by(self, error: OSError) -> _Staged | None:
        # A failed write(), as on a full disk, names no file: it is the one that was begun last.
        named = str(error.filename or "")
        return next(
            (s for s in reversed(self._staged) if not named or str(s.temporary.parent) in named), None
        )

    def _commit(self) -> None:
        for staged in self._staged:
            _complete(staged)
        changed: list[_Staged] = []
        moved = [staged for staged in self._staged if not staged.is_copied]
        try:
            # Copying can fail or block, so it comes before anything is replaced.
            for staged in self._staged:
                if staged.is_copied:
                    if staged.target.is_file() and not is_standard_output(staged.final):
                        shutil.copyfile(staged.target, staged.earlier)
                        changed.append(staged)
                    _copy_into_place(staged.temporary, staged.final)
            with stop_postponed():
                for staged in moved:
                    _replace(staged, changed, is_last=staged is moved[-1])
        except OSError as error:
            with stop_postponed():
                self._put_back(changed)
            is_refused = isinstance(error, PermissionError) and staged.final.exists()
            raise write_failure(staged.final, _IN_USE if is_refused else error) from error

    def _put_back(self, changed: list[_Staged]) -> None:
        for staged in reversed(changed):
            try:
                if staged.target.is_dir():
                    staged.target.rename(staged.temporary)
                if not staged.earlier.exists():
                    staged.target.unlink(missing_ok=True)
                elif staged.is_copied:
                    _copy_into_place(staged.earlier, staged.final)
                else:
                    _move_into_place(staged.earlier, staged.target)
            except OSError:
                if staged.earlier.exists():
                    self._staged.remove(staged)
                    log.warning(
                        "The earlier '%s' could not be put back. It is '%s'.", staged.final, staged.earlier
                    )
                else:
                    log.warning("'%s' is from this failed run. Delete it.", staged.final)


def _complete(staged: _Staged) -> None:
    if not staged.temporary.exists():
        raise write_failure(staged.final, "nothing was written")
    if staged.final.suffix.lower() == ".gz":
        if staged.temporary.is_dir():
            raise write_failure(staged.final, "this output is a folder, which cannot be gzipped")
        try:
            pack(staged.temporary)
        except OSError as error:
            raise write_failure(staged.final, error) from error
    check_writable(staged.final, as_directory=staged.temporary.is_dir())


def _staging_folder_beside(final: Path) -> Path | None:
    """None for an output that cannot be replaced, only written to."""
    if (final.exists() and not (final.is_file() or final.is_dir())) or is_standard_output(final):
        return None
    try:
        folder = _new_folder_in(Path(os.path.realpath(final)).parent)
    except OSError as error:
        if final.is_file() and (isinstance(error, PermissionError) or error.errno == errno.EROFS):
            return None
        raise
    with suppress(OSError):
        # What others may not read, they must not read while it is written either.
        if not final.stat().st_mode & stat.S_IROTH:
            folder.chmod(folder.stat().st_mode & ~(stat.S_IRWXG | stat.S_IRWXO))
    return folder


def _replace(staged: _Staged, changed: list[_Staged], is_last: bool) -> None:
    """Move one output into place, and add it to `changed` from the moment that there is something to undo."""
    with suppress(OSError):
        shutil.copymode(staged.target, staged.temporary)
    if staged.target.is_dir():
        staged.target.rename(staged.earlier)
        changed.append(staged)
        staged.temporary.rename(staged.target)
    else:
        if staged.target.exists() and not is_last:
            link_or_copy(staged.target, staged.earlier)
        _move_into_place(staged.temporary, staged.target)
        changed.append(staged)


def _copy_into_place(source: Path, final: Path) -> None:
    # Opening standard output anew would truncate a file that the shell appends to.
    sink = os.fdopen(os.dup(1), "wb") if is_standard_output(final) else final.open("wb")
    with sink, source.open("rb") as file:
        shutil.copyfileobj(file, sink)


def _move_into_place(source: Path, target: Path) -> None:
    try:
        source.replace(target)
    except OSError as error:
        # A single file that is mounted into a container cannot be replaced.
        if error.errno not in (errno.EBUSY, errno.EXDEV):
            raise
        _copy_into_place(source, target)
