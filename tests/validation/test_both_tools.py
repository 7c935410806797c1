"""What PhosLocValidate and PhosLocRescore have in common."""

import json

import numpy as np
import pytest

from openms_phosloc.admin.simulate import write_run
from openms_phosloc.errors import ExitCode
from openms_phosloc.tools import rescore, validate
from tests.validation.runs import inputs, main, printed, spectrum_of, store

pytestmark = pytest.mark.parametrize("tool", [validate, rescore])


@pytest.fixture
def one_match(tmp_path):
    text = "ADGLS(Phospho)EGTFVK"
    return store(tmp_path, [(spectrum_of(text, np.random.default_rng(0)), text)])


@pytest.fixture(scope="module")
def two_chunks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two_chunks")
    write_run(folder, matches=720, activation="CID")
    return inputs(folder)


def test_threads_change_nothing(tool, two_chunks, tmp_path):
    for threads in (1, 2):
        assert main(tool, *two_chunks, "-out", tmp_path / f"{threads}.idXML", "-threads", threads) == 0
    assert (tmp_path / "1.idXML").read_text() == (tmp_path / "2.idXML").read_text()


def test_identifications_without_hits_are_no_error(tool, tmp_path, capfd):
    files, table = store(tmp_path, [(spectrum_of("ASK", np.random.default_rng(0)),)]), tmp_path / "out.tsv"
    assert main(tool, *files, "-out", tmp_path / "out.idXML", "-out_tsv", table) == 0
    assert f"{tool.TOOL.name}: 0 hits" in printed(capfd)
    assert len(table.read_text().splitlines()) == 1


def test_an_empty_file_is_named(tool, one_match, tmp_path, capfd):
    (tmp_path / "ids.idXML").write_text("")
    assert main(tool, *one_match, "-out", tmp_path / "out.idXML") == ExitCode.INPUT_EMPTY
    assert "ids.idXML" in printed(capfd)


@pytest.mark.parametrize(
    ("damage", "code"),
    [
        (lambda text: text[:500], ExitCode.INPUT_CORRUPT),
        (lambda text: text.replace('"centre": [', '"centre": [1, '), ExitCode.INPUT_CORRUPT),
        (lambda text: text.replace('"linear", ', '"cubic", '), ExitCode.INPUT_CORRUPT),
        (lambda text: text.replace('"intercept": ', '"intercept": NaN, "x": '), ExitCode.INPUT_CORRUPT),
        (lambda text: json.dumps(json.loads(text) | {"model": "PhosLoc"}), ExitCode.INCOMPATIBLE_INPUT),
        (lambda text: json.dumps(json.loads(text) | {"format_version": 3}), ExitCode.INCOMPATIBLE_INPUT),
    ],
)
def test_a_bad_model_is_named_and_nothing_is_written(tool, damage, code, one_match, tmp_path, capfd):
    model, out = tmp_path / "model.json", tmp_path / "out.idXML"
    assert main(tool, *one_match, "-out", tmp_path / "first.idXML", "-out_model", model) == 0
    model.write_text(damage(model.read_text()))
    assert main(tool, *one_match, "-out", out, "-in_model", model) == code
    assert "model.json" in printed(capfd)
    assert not out.exists()
