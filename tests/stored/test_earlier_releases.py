"""What a release wrote must open in every later one. Each zip holds the files of one, and never changes."""

import csv
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

from openms_phosloc.tools import all_tools
from tests.builders import load


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.zip")), ids=lambda path: path.stem, autouse=True)
def in_stored_folder(request, tmp_path, monkeypatch):
    shutil.unpack_archive(request.param, tmp_path)
    monkeypatch.chdir(tmp_path)


def run(tool, words):
    assert all_tools()[tool].main(words.split()) == 0


def meta_values(path):
    hits = [hit for entry in load(path)[1] for hit in entry.getHits()]
    return [{key: hit.getMetaValue(key) for key in hit.getKeys()} for hit in hits]


def test_ini_files_keep_every_value():
    def values(path):
        tree = ElementTree.parse(path)
        found = {
            item.get("name"): [item.get("value")] if item.get("value") else [] for item in tree.iter("ITEM")
        }
        found |= {item.get("name"): [each.get("value") for each in item] for item in tree.iter("ITEMLIST")}
        return {name: value for name, value in found.items() if name != "version"}

    stored = list(Path().glob("PhosLoc*.ini"))
    assert len(stored) >= 9
    for path in stored:
        run(path.stem, f"-ini {path} -write_ini again.ini")
        assert values(path).items() <= values("again.ini").items()


@pytest.mark.parametrize(
    ("tool", "value"),
    [
        ("PhosLoc", "PhosLoc_score"),
        ("PhosLocValidate", "PhosLocValidate_probability"),
        ("PhosLocRescore", "PhosLocRescore_score"),
    ],
)
def test_models_give_the_scores_that_they_gave(tool, value):
    run(tool, f"-in spectra.mzML -id ids.idXML -out again.idXML -in_model {tool}.json")
    then, now = ([hit.get(value) for hit in meta_values(path)] for path in (f"{tool}.idXML", "again.idXML"))
    assert any(then)
    assert now == pytest.approx(then, rel=1e-4)


def test_annotated_identifications_keep_their_values_and_give_their_sites():
    run("PhosLocPhosSA", "-in spectra.mzML -id annotated.idXML -out again.idXML")
    for then, now in zip(meta_values("annotated.idXML"), meta_values("again.idXML"), strict=True):
        assert {key: value for key, value in then.items() if "PhosSA" not in key}.items() <= now.items()

    run("PhosLocReport", "-in spectra.mzML -id annotated.idXML -out report.html")
    run("PhosLocSites", "-in annotated.idXML -database proteins.fasta -out again.tsv")
    then, now = (
        list(csv.DictReader(Path(name).read_text().splitlines(), delimiter="\t"))
        for name in ("sites.tsv", "again.tsv")
    )
    assert then
    for old, new in zip(then, now, strict=True):
        # Before 0.3.0, this table alone named a run after its identifications.
        assert (old | {"Runs": "spectra", "Best run": "spectra"}).items() <= new.items()
