"""Runs the commands of docs/tutorial.md as they stand."""

import re
from pathlib import Path

import pandas as pd

from tests.support import ROOT
from tests.workflows.engines import run


def test_the_tutorial_leads_to_the_regulated_sites():
    text = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    start, *commands = re.findall(r"```sh\n(.*?)```", text, re.DOTALL)
    (script,) = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    # What the demo has made by itself goes, so that the results are those of the tutorial's commands.
    forget = "rm -r localized design.tsv report.html sites.tsv perseus.tsv\n"
    Path("regulated.py").write_text(script)
    printed = run("sh", "-ec", "".join([start, forget, "mv ../regulated.py .\n", *commands]))

    def sites(frame):
        return set(zip(frame.Protein, frame.Position, strict=True))

    truth, found, one_sided = (
        pd.read_csv(f"tutorial/{name}.tsv", sep="\t") for name in ("truth", "regulated", "one_condition")
    )
    change = truth["Log2 fold change"].abs()
    for listed, expected in ((found, truth[change == 2]), (one_sided, truth[change > 2])):
        assert sites(listed) <= sites(expected) and len(listed) >= 0.6 * len(expected)
    assert f"{len(found)} changed at least twofold" in printed
    assert ("SIM1", "S", 30) in zip(found["Gene names"], found["Amino acid"], found.Position, strict=True)
    assert all(
        Path("tutorial", name).stat().st_size for name in ("report.html", "perseus.tsv", "volcano.png")
    )


def test_every_link_in_the_manual_leads_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}

    broken = []
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []
