import os
from pathlib import Path

import numpy as np
import pytest

from openms_phosloc.errors import PhosLocError
from openms_phosloc.topp.settings import resolve
from tests.topp.probe import PROBE


def test_values_are_typed_and_a_negative_number_is_no_option(settings_of):
    for name in ("a.mzML", "b c.mzML"):
        Path(name).write_text("x")
    settings = settings_of("-in", "a.mzML", "b c.mzML", "-shift", "-1", "-strict", "-behaviour", "WORK")
    assert settings["in"] == ["a.mzML", "b c.mzML"]
    assert (settings["shift"], settings["strict"], settings["behaviour"]) == (-1.0, True, "work")
    assert (settings["id"], settings["depth"], settings["threads"], settings["force"]) == ("", 3, 1, False)


def test_the_last_of_a_repeated_option_counts(settings_of, capsys):
    assert settings_of("-depth", "1", "-depth", "2")["depth"] == 2
    assert "-depth is given more than once" in capsys.readouterr().err


def test_threads_never_exceed_the_cores_and_libraries_get_one(settings_of, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    settings = settings_of("-threads", "0")
    assert 1 <= settings["threads"] == settings_of("-threads", "9999")["threads"] <= os.cpu_count()
    assert (settings["blas"], os.environ["OPENBLAS_NUM_THREADS"]) == ("1", "8")


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("", 6, "No options given"),
        ("-strict", 7, "not given: -out"),
        ("stray", 6, "'stray' follows no option"),
        ("-shfit 1", 6, "Did you mean '-shift'?"),
        ("-strict true", 6, "takes no value"),
        ("-shift", 6, "needs a value"),
        ("-label a b", 6, "takes one value"),
        ("-shift 0,5", 6, "decimal point"),
        ("-shift nan", 6, "takes a number"),
        ("-shift 2.1", 6, "at most 2"),
        ("-shift -2.1", 6, "at least -2"),
        ("-depth 1.5", 6, "whole number"),
        ("-behaviour idle", 6, "one of work, wait"),
    ],
)
def test_a_bad_command_line(line, code, message, capsys):
    assert PROBE.main(line.split()) == code
    assert message in capsys.readouterr().err


def test_help_goes_to_stderr_and_hides_advanced_options(capsys):
    assert PROBE.main(["--help"]) == 0
    usual = capsys.readouterr()
    assert not usual.out
    assert "-out <file>*" in usual.err
    assert "(default: '0.5' min: '-2' max: '2')" in usual.err
    assert "-depth" not in usual.err
    assert PROBE.main(["--helphelp"]) == 0
    assert "-depth <number>" in capsys.readouterr().err


def test_python_values_are_resolved():
    settings = resolve(
        PROBE.parameters, {"in": Path("a.mzML"), "shift": 1, "depth": np.int64(4), "label": None}
    )
    assert (settings["in"], settings["label"], settings["out"]) == (["a.mzML"], "plain", "")
    assert (repr(settings["shift"]), repr(settings["depth"])) == ("1.0", "4")


@pytest.mark.parametrize(
    "values", [{"dept": 1}, {"depth": 1.5}, {"depth": True}, {"strict": 2}, {"label": 3}, {"id": ["a", "b"]}]
)
def test_bad_python_values_are_refused(values):
    with pytest.raises(PhosLocError, match=next(iter(values))):
        resolve(PROBE.parameters, values)
