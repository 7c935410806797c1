import json
import logging
import os
import pty
import signal
import subprocess
import sys
import termios
from pathlib import Path

import pytest

from openms_phosloc.export.installation import installed_command
from openms_phosloc.tools import all_tools
from openms_phosloc.topp.ini import ini_text
from openms_phosloc.topp.progress import progress_bar
from tests.support import ROOT, require
from tests.topp import probe
from tests.topp.probe import PROBE

COMMAND = [sys.executable, probe.__file__]


def test_messages_reach_their_streams_and_the_log(settings_of, capsys):
    settings_of("-log", "run.log", "-strict", "-strict")
    printed = capsys.readouterr()
    assert printed.out.startswith("Working on plain.\nCounting: 0 of 1000\n")
    assert "Counting: 1000 of 1000\nProbe took" in printed.out
    assert printed.out.count("Counting") <= 11
    assert printed.err.endswith("Warning: Take care.\n")
    assert all(text in Path("run.log").read_text() for text in ("more than once", "Working on", "Take care"))
    assert not logging.getLogger("openms_phosloc").handlers


def test_progress_is_silent_on_request_and_outside_a_command(settings_of, capsys):
    settings_of("-no_progress")
    with progress_bar(2, "Counting") as bar:
        bar.update(2)
    assert "Counting" not in capsys.readouterr().out


def test_a_terminal_gets_a_bar():
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    subprocess.run([*COMMAND, "-out", "o"], stdout=terminal, check=True)
    shown = os.read(screen, 10_000)
    os.close(screen)
    os.close(terminal)
    assert b"Counting:   0%|" in shown


@pytest.mark.parametrize(
    ("behaviour", "code", "message"),
    [
        ("refuse", 11, "These do not"),
        ("exhaust", 8, "Out of memory"),
        ("crash", 12, "Unexpected ZeroDivision"),
    ],
)
def test_a_failure_is_one_message_with_a_traceback_only_on_request(behaviour, code, message, capsys):
    assert PROBE.main(["-out", "o", "-behaviour", behaviour]) == code
    assert capsys.readouterr().err.splitlines()[-1].startswith(f"Error: {message}")
    assert PROBE.main(["-out", "o", "-behaviour", behaviour, "-debug", "1"]) == code
    assert "Traceback" in capsys.readouterr().err
    assert not list(Path().iterdir())


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_the_earlier_output_and_nothing_else(stop):
    Path("o").write_text("earlier")
    with subprocess.Popen(
        [*COMMAND, "-out", "o", "-behaviour", "wait"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # A background test run inherits some of these signals as ignored.
        preexec_fn=lambda: signal.signal(stop, signal.SIG_DFL),
    ) as process:
        assert b"Waiting.\n" in process.stdout
        process.send_signal(stop)
        assert process.stderr.read().decode().endswith(f"Error: Stopped by {stop.name}.\n")
    assert process.returncode == 128 + stop
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"o": "earlier"}


@pytest.mark.parametrize("redirection", [">&- 2>&-", "> /dev/full", ""])
def test_an_unusable_stdout_does_not_break_a_run(redirection, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(["sh", "-c", f'"$@" {redirection}', "sh", *COMMAND, "-out", "o"], stdout=writer)
    os.close(writer)
    assert (done.returncode, json.loads(Path("o").read_text())["depth"]) == (0, 3)


def test_an_ascii_console_does_not_break_a_run(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    assert b"Working on \\xfc." in subprocess.check_output([*COMMAND, "-out", "o", "-label", "ü"])


def test_an_ini_file_names_any_file_in_an_ascii_locale(monkeypatch):
    Path("a.ini").write_text(ini_text(PROBE, {"out": "Müller.json"}))
    for name, value in (("LC_ALL", "C"), ("PYTHONUTF8", "0")):
        monkeypatch.setenv(name, value)
    subprocess.run([*COMMAND, "-ini", "a.ini"], check=True)
    assert Path("Müller.json").is_file()


def test_an_output_on_stdout_is_not_mixed_with_messages():
    assert json.loads(subprocess.check_output([*COMMAND, "-out", "/dev/stdout"]))["depth"] == 3


def test_another_openms_data_path_is_ignored(monkeypatch):
    require(Path("/usr/share/openms/CHEMISTRY").is_dir(), "OpenMS is not installed")
    monkeypatch.setenv("OPENMS_DATA_PATH", "/usr/share/openms")
    data = ROOT / "tools/galaxy/test-data"
    files = ["-in", data / "spectra.mzML", "-id", data / "ids.idXML", "-out", "o"]
    done = subprocess.run(
        [sys.executable, "-m", "openms_phosloc", "PhosLocAscore", *files], capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert "AScore_1" in Path("o").read_text()


@pytest.mark.parametrize(
    "start", [["PhosLocPhosSA"], [sys.executable, "-m", "openms_phosloc", "PhosLocPhosSA"]]
)
def test_openms_adds_no_remarks_when_the_process_ends(start):
    data = ROOT / "tools/galaxy/test-data"
    Path("a.idXML").write_text(
        (data / "ids.idXML").read_text().replace('sequence="E', 'sequence="E[+1.2345]')
    )
    files = ["-in", data / "spectra.mzML", "-id", "a.idXML", "-out", "a.mzid"]
    command = start if len(start) > 1 else [installed_command(*start)]
    done = subprocess.run([*command, *files], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1].startswith("PhosLocPhosSA took")
    assert "adding it" not in done.stderr and "occurred" not in done.stderr


@pytest.mark.parametrize(
    ("words", "also_unwanted"),
    [(["--help"], {"logging", "dataclasses"}), (["-write_ini", "a.ini", "-write_ctd", "."], set())],
)
def test_describing_a_tool_imports_nothing_heavy(words, also_unwanted):
    script = (
        "import sys; before = set(sys.modules); from openms_phosloc.tools import all_tools;"
        "assert not any(tool.main(sys.argv[1:]) for tool in all_tools().values());"
        "print(*set(sys.modules) - before)"
    )
    done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True, check=True)
    assert not set(done.stdout.split()) & {"numpy", "pyopenms", "jinja2", "yaml", "tqdm", *also_unwanted}


def test_command_names_suit_every_engine():
    names = list(all_tools())
    assert all(name.isalnum() for name in names)
    assert len({name.lower() for name in names}) == len(names)
    for tool in all_tools().values():
        assert len({parameter.name for parameter in tool.all_parameters}) == len(tool.all_parameters)
