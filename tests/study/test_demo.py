"""The README's demo, and the pages of the manual that go on from it."""

import re
import shlex
from contextlib import chdir, redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from openms_phosloc.admin.command import main
from openms_phosloc.tools import all_tools
from tests.support import ROOT


@pytest.fixture(scope="module")
def after_readme(tmp_path_factory):
    """The folder in which the README's command was typed, and what it printed."""
    folder = tmp_path_factory.mktemp("readme")
    with chdir(folder), redirect_stdout(StringIO()) as printed:
        assert main(["demo", "--study"]) == 0
    return folder, printed.getvalue()


def test_the_demo_looks_like_a_real_study_and_finds_the_simulated_changes(after_readme):
    folder = after_readme[0] / "phosloc-study"
    truth, found = (pd.read_csv(folder / name, sep="\t") for name in ("truth.tsv", "sites.tsv"))
    assert set(found.Class) == {"I", "II", "III"} and found.filter(regex="^Intensity ").isna().any(axis=None)
    sites = truth[np.isfinite(truth["Log2 fold change"])].merge(found, "left", ["Protein", "Position"])
    logs = np.log2(sites.filter(regex="^Intensity "))
    change = logs.filter(like="treated").mean(axis=1) - logs.filter(like="control").mean(axis=1)
    assert logs.shape[1] == 6 and (sites["Log2 fold change"] != 0).sum() > 30
    assert ((change - sites["Log2 fold change"]).abs() < 0.3).mean() >= 0.9


def test_the_command_that_the_demo_prints_gives_its_table(after_readme, tmp_path, monkeypatch):
    monkeypatch.chdir(after_readme[0] / "phosloc-study")
    ((tool, *words),) = (shlex.split(line) for line in re.findall(r"^\$ (.*)", after_readme[1], re.MULTILINE))
    assert all_tools()[tool].main([*words, "-out", tmp_path / "again.tsv", "-out_report", ""]) == 0
    assert (tmp_path / "again.tsv").read_bytes() == Path("sites.tsv").read_bytes()


def test_one_demo_does_not_overwrite_the_other(after_readme, capfd):
    folder = after_readme[0] / "phosloc-study"
    before = {path: path.stat().st_mtime_ns for path in folder.iterdir()}
    assert main(["demo", str(folder)]) == 5
    assert "new folder" in capfd.readouterr().err
    assert {path: path.stat().st_mtime_ns for path in folder.iterdir()} == before


def test_the_examples_of_the_api_work_after_the_readme(after_readme, monkeypatch):
    monkeypatch.chdir(after_readme[0])
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text("utf-8"), re.DOTALL)
    for example in examples:
        exec(example, {})
    assert len(examples) == 4 and Path("scan14.pdf").read_bytes().startswith(b"%PDF")
