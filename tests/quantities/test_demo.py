import shlex
from pathlib import Path

import numpy as np
import pandas as pd

from openms_phosloc.admin.command import main
from openms_phosloc.tools import all_tools


def test_the_study_demo_finds_the_regulated_sites_with_the_commands_that_it_prints(capfd, monkeypatch):
    assert main(["demo", "--study", "my study"]) == 0
    printed = capfd.readouterr().out
    monkeypatch.chdir("my study")
    sites = pd.read_csv("truth.tsv", sep="\t").merge(
        pd.read_csv("quantities.tsv", sep="\t"), "left", ["Protein", "Position"]
    )
    logs = np.log2(sites.filter(like="Intensity "))
    change = logs.filter(like="treated").mean(axis=1) - logs.filter(like="control").mean(axis=1)
    assert logs.shape[1] == 6 and (sites["Log2 fold change"] != 0).sum() > 30
    errors = (change - sites["Log2 fold change"]).abs().dropna()
    assert len(errors) >= 0.75 * len(sites) and (errors < 0.3).mean() >= 0.9
    assert "treated_3" in Path("report.html").read_text("utf-8")

    commands = [shlex.split(line[2:]) for line in printed.splitlines() if line.startswith("$ ")]
    assert [words[0] for words in commands[5:]] == [
        "PhosLoc",
        "PhosLocSites",
        "PhosLocQuantify",
        "PhosLocReport",
    ]
    first = Path("quantities.tsv").rename("first.tsv")
    assert all_tools()["PhosLocQuantify"].main(commands[-2][1:]) == 0
    assert Path("quantities.tsv").read_bytes() == first.read_bytes()
