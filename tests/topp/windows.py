"""Imitations of what Windows does differently, as fixtures."""

import builtins
import errno
import io
import os
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pyopenms as oms
import pytest

FILE_METHODS = {
    oms.IdXMLFile: ("load", "store"),
    oms.MzMLFile: ("load", "store", "transform"),
    oms.MzXMLFile: ("load", "transform"),
    oms.ConsensusXMLFile: ("load", "store"),
    oms.ExperimentalDesignFile: ("load",),
    oms.FileHandler: ("loadIdentifications", "storeIdentifications"),
}


def refusal(path):
    return PermissionError(errno.EACCES, "Access is denied", os.fspath(path))


@pytest.fixture
def ansi_file_names(monkeypatch, tmp_path):
    """OpenMS finds no name that is not ASCII, %TEMP% holds such a name, and symbolic links are refused."""

    def guarded(method):
        def call(*arguments, **options):
            name = next(each for each in arguments if isinstance(each, str))
            if not name.isascii():
                raise RuntimeError(f"the file '{name.encode().decode('latin-1')}' could not be found")
            return method(*arguments, **options)

        return call

    def refuse_link(_, link, *more, **options):
        raise OSError(errno.EINVAL, "A required privilege is not held by the client", os.fspath(link))

    for owner, names in FILE_METHODS.items():
        for name in names:
            monkeypatch.setattr(owner, name, guarded(getattr(owner, name)))
    monkeypatch.setattr(os, "symlink", refuse_link)
    (temporary := tmp_path / "Jürgen" / "Temp").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    return temporary


@pytest.fixture
def unwritable_folder(monkeypatch, tmp_path):
    """Its access list refuses new entries, of which os.access knows nothing, and tempfile tries again."""
    (folder := tmp_path / "Program Files").mkdir()
    refusals = []

    def guarded(function):
        def call(path, *arguments, **options):
            is_new_entry = Path(path).absolute().parent == folder and not os.path.lexists(path)
            if is_new_entry:
                refusals.append(path)
                if len(refusals) > 100:
                    pytest.fail("This would go on for ever.")
                raise refusal(path)
            return function(path, *arguments, **options)

        return call

    monkeypatch.setattr(tempfile, "_O_TMPFILE_WORKS", False, raising=False)
    monkeypatch.setattr(os, "mkdir", guarded(os.mkdir))
    monkeypatch.setattr(os, "open", guarded(os.open))
    monkeypatch.setattr(tempfile, "_os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    return folder


@pytest.fixture
def inherited_access(monkeypatch):
    """A folder made with mode 0o700 is its owner's alone, and so is a file that is moved out of it."""
    replace = os.replace

    def move(source, target):
        if Path(source).parent.stat().st_mode & 0o077 == 0:
            Path(source).chmod(0o600)
        replace(source, target)

    monkeypatch.setattr(os, "replace", move)
    earlier = os.umask(0o022)
    yield
    os.umask(earlier)


class Excel:
    """A file that it has open can be read, but not written, moved or replaced."""

    def __init__(self, monkeypatch):
        self.files = set()
        self.opens_at_first_move = set()
        for module in (io, builtins):
            monkeypatch.setattr(module, "open", self._guarded_open(module.open))
        for name in ("replace", "rename"):
            monkeypatch.setattr(os, name, self._guarded_move(getattr(os, name)))

    def _holds(self, path):
        return not isinstance(path, int) and os.path.realpath(path) in map(os.path.realpath, self.files)

    def _guarded_open(self, function):
        def call(path, mode="r", *arguments, **options):
            if set(mode) & set("wa+") and self._holds(path):
                raise refusal(path)
            return function(path, mode, *arguments, **options)

        return call

    def _guarded_move(self, function):
        def call(source, target):
            self.files |= self.opens_at_first_move
            if self._holds(source) or self._holds(target):
                raise refusal(target)
            function(source, target)

        return call


@pytest.fixture
def excel(monkeypatch):
    return Excel(monkeypatch)


@pytest.fixture(params=["NTFS", "exFAT"])
def file_system(request, monkeypatch):
    """A memory stick, like another drive, takes no hard links."""

    def refuse(*_, **options):
        raise OSError(errno.EINVAL, "Incorrect function")

    if request.param == "exFAT":
        monkeypatch.setattr(os, "link", refuse)
