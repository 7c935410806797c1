"""A run that fails leaves the earlier output, and nothing else. Hostile sizes get a status."""

import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pyopenms as oms
import pytest

from openms_phosloc.core.limits import MAX_LENGTH, MAX_PEAKS, MAX_SITES
from openms_phosloc.io.spectra import reader
from openms_phosloc.output_files import StagedOutputs
from openms_phosloc.tools import LOCALIZERS
from tests.builders import run_of, simulated
from tests.inputs.running import (
    TOOLS,
    Files,
    arguments,
    every_tool,
    gzipped,
    hits_in,
    inputs_for,
    output_for,
    ports_of,
    run,
)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty folder that also takes the temporary files."""
    (folder := tmp_path / "outputs").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    return folder


def assert_only_the_earlier_output(out):
    # PhosLocStudy keeps its finished runs on purpose, for the next attempt.
    assert set(out.parent.iterdir()) - {out.with_name(f"{out.name}.runs")} == {out}
    assert not list(out.parent.rglob(".phosloc-*"))
    assert (out / "psms.parquet" if out.is_dir() else out).read_text() == "earlier"


@contextmanager
def room_for(size):
    """Writes fail past this size, as on a full disk. Python ignores the signal that comes with that."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        # A module first imported here would leave cut bytecode, which breaks every later import of it.
        with patch("sys.dont_write_bytecode", True):
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@every_tool
def test_a_full_disk(tool, localized, folder, capsys):
    (out := output_for(tool, folder)).write_text("earlier")
    with room_for(300):
        code = run(tool, inputs_for(tool, localized), out)
    assert code == 5
    assert f"Cannot write '{out}" in capsys.readouterr().err
    assert_only_the_earlier_output(out)


@pytest.mark.parametrize("name", ["out.mzid", "out.idXML.gz", "out.idparquet"])
def test_a_full_disk_in_the_other_formats(name, localized, folder, capsys):
    out = folder / name
    if name == "out.idparquet":
        out.mkdir()
    (out / "psms.parquet" if out.is_dir() else out).write_text("earlier")
    with room_for(9000):
        code = run("PhosLocPhosSA", localized, out)
    assert code == 5
    assert_only_the_earlier_output(out)


def test_a_full_disk_under_identifications_that_stayed_text(localized, folder, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("openms_phosloc.io.identifications.files._WORTH_TEXT_BYTES", 0)
    monkeypatch.setattr("openms_phosloc.io.identifications.files.read_idxml", None)
    whole = tmp_path / "whole.idXML"
    assert run("PhosLocPhosSA", localized, whole) == 0
    (out := folder / "out.idXML").write_text("earlier")
    with room_for(whole.stat().st_size - 100):
        code = run("PhosLocPhosSA", localized, out)
    assert code == 5
    assert f"Cannot write '{out}'" in capsys.readouterr().err
    assert_only_the_earlier_output(out)


@every_tool
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_just_before_the_output_is_complete(tool, number, localized, folder, monkeypatch):
    (out := output_for(tool, folder)).write_text("earlier")
    monkeypatch.setattr(StagedOutputs, "_commit", lambda _: signal.raise_signal(number))
    assert run(tool, inputs_for(tool, localized), out) == 128 + number
    assert_only_the_earlier_output(out)


@pytest.mark.parametrize(
    "tool", [tool for tool in TOOLS if "spectra" in ports_of(tool) and tool != "PhosLocQuantify"]
)
def test_a_signal_while_an_unpacked_copy_is_read(tool, localized, folder, tmp_path, monkeypatch):
    (tmp_path / "wide").write_text(localized.spectra.read_text(), "utf-16")
    (out := output_for(tool, folder)).write_text("earlier")
    monkeypatch.setattr(reader, "checked", lambda _: signal.raise_signal(signal.SIGTERM))
    assert run(tool, localized._replace(spectra=gzipped(tmp_path / "wide", tmp_path / "a.dat")), out) == 143
    assert_only_the_earlier_output(out)


STALLING = """
import os, sys, time
from pathlib import Path
from openms_phosloc.methods.phossa import PhosSA

def localize(*_):
    Path(sys.argv[1], str(os.getpid())).touch()
    time.sleep(60)

PhosSA.localize = localize

if __name__ == "__main__":
    from openms_phosloc.run import paired_run
    from openms_phosloc.tools.phossa import TOOL
    from openms_phosloc.topp import execution

    paired_run._CHUNK_HITS, execution.usable_threads = 4, int
    sys.exit(TOOL.main(sys.argv[2:]))
"""


def wait_until(condition):
    deadline = time.monotonic() + 50
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize(
    ("stop", "code", "word"),
    [
        (lambda parent, _: os.killpg(parent, signal.SIGINT), 130, "Stopped by SIGINT"),
        (lambda parent, _: os.kill(parent, signal.SIGTERM), 143, "Stopped by SIGTERM"),
        (lambda _, worker: os.kill(worker, signal.SIGKILL), 8, "worker process was killed"),
    ],
    ids=["Ctrl-C", "SIGTERM", "killed worker"],
)
def test_stopping_a_command_with_busy_workers(stop, code, word, clean, folder, tmp_path):
    (out := folder / "out.idXML").write_text("earlier")
    (busy := tmp_path / "busy").mkdir()
    (tmp_path / "stalling.py").write_text(STALLING)
    command = [sys.executable, tmp_path / "stalling.py", busy, *arguments("PhosLocPhosSA", clean, out)]
    with subprocess.Popen(
        [*command, "-threads", "3"],
        env=os.environ | {"TMPDIR": str(folder)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_until(lambda: len(list(busy.iterdir())) == 2)
        workers = [int(path.name) for path in busy.iterdir()]
        stop(process.pid, workers[0])
        errors = process.communicate(timeout=50)[1]
    assert (process.returncode, word in errors, errors.count("\n")) == (code, True, 1), errors
    wait_until(lambda: not any(map(is_running, workers)))
    assert_only_the_earlier_output(out)


INTERRUPTED = """
import os, signal, sys

class Interrupting:
    def find_spec(self, name, *_):
        if name.startswith(sys.argv[1] + "."):
            os.kill(os.getpid(), signal.SIGINT)

sys.meta_path.insert(0, Interrupting())

if __name__ == "__main__":
    from openms_phosloc.tools import all_tools

    print(all_tools()[sys.argv[2]].main(sys.argv[3:]), sys.argv[1] in sys.modules)
"""


@pytest.mark.parametrize("library", ["numpy", "pyopenms"])
def test_ctrl_c_lets_a_compiled_library_finish_loading(library, localized, folder, tmp_path):
    tool = "PhosLoc"
    (out := output_for(tool, folder)).write_text("earlier")
    (tmp_path / "interrupted.py").write_text(INTERRUPTED)
    done = subprocess.run(
        [sys.executable, tmp_path / "interrupted.py", library, tool, *arguments(tool, localized, out)],
        env=os.environ | {"TMPDIR": str(folder)},
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert (done.stdout, done.stderr) == ("130 True\n", "Error: Stopped by SIGINT.\n")
    assert_only_the_earlier_output(out)


def write_extreme_run(folder):
    """Three matches at the limits, and then three beyond them."""
    rng = np.random.default_rng(0)

    def match(text, peaks=0):
        spectrum = simulated("LGAS(Phospho)DETNVFK", 4, "CID")
        (precursor,) = spectrum.getPrecursors()
        precursor.setMZ(oms.AASequence.fromString(text).getMZ(4))
        spectrum.setPrecursors([precursor])
        if peaks:
            spectrum.set_peaks((np.sort(rng.uniform(100, 29_000, peaks)), rng.uniform(1, 100, peaks)))
        return spectrum, text

    def serines(length, sites):
        return "S(Phospho)" * sites + "S" * (length - sites)

    at = [match(serines(MAX_LENGTH, MAX_SITES)), match(serines(12, 2), MAX_PEAKS), match(serines(30, 6))]
    beyond = [
        match(serines(20_000, 1)),
        match(serines(60, MAX_SITES + 1)),
        match(serines(12, 2), MAX_PEAKS + 1),
    ]
    experiment, identifications = run_of(*at, *beyond)
    oms.MzMLFile().store(str(folder / "spectra.mzML"), experiment)
    oms.IdXMLFile().store(str(folder / "ids.idXML"), *identifications)


def test_the_limits_hold_under_a_cap_on_memory_and_time(tmp_path):
    write_extreme_run(tmp_path)
    given = Files(tmp_path / "spectra.mzML", tmp_path / "ids.idXML")
    outputs = {
        tool: tmp_path / f"{tool}{output_for(tool, tmp_path).suffix}"
        for tool in (*LOCALIZERS, *TOOLS)
        if tool != "PhosLocQuantify"
    }
    calls = [
        (tool, arguments(tool, given if tool in LOCALIZERS else given._replace(ids=outputs["PhosLoc"]), out))
        for tool, out in outputs.items()
    ]
    script = f"""
import resource
from openms_phosloc.tools import all_tools
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for tool, words in {calls!r}:
    assert all_tools()[tool].main(words) == 0, tool
"""
    subprocess.run([sys.executable, "-c", script], check=True)
    for tool in (tool for tool, out in outputs.items() if out.suffix == ".idXML"):
        statuses = [hit.getMetaValue(f"{tool}_status") for hit in hits_in(outputs[tool])]
        assert statuses[3:] == ["over_limit"] * 3, tool
        # Ascore lists its placements, and so has lower limits of its own.
        assert "over_limit" not in (statuses[1:2] if tool == "PhosLocAscore" else statuses[:3]), tool
