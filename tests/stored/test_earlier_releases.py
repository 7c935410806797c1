"""What a release wrote must open in every later one. Each zip holds the files of one, and never changes."""

import csv
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

from openms_phosloc.tools import all_tools
from tests.builders import load

RELEASES = sorted(Path(__file__).parent.glob("*.zip"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def in_stored_folder(request, tmp_path, monkeypatch):
    shutil.unpack_archive(request.param, tmp_path)
    monkeypatch.chdir(tmp_path)


def run(tool, words):
    assert all_tools()[tool].main(words.split()) == 0


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines(), delimiter="\t"))


def meta_values(path):
    hits = [hit for entry in load(path)[1] for hit in entry.getHits()]
    return [{key: hit.getMetaValue(key) for key in hit.getKeys()} for hit in hits]


def test_ini_files_keep_every_value(in_stored_folder):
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
def test_models_give_the_scores_that_they_gave(in_stored_folder, tool, value):
    run(tool, f"-in spectra.mzML -id ids.idXML -out again.idXML -in_model {tool}.json")
    then, now = ([hit.get(value) for hit in meta_values(path)] for path in (f"{tool}.idXML", "again.idXML"))
    assert any(then)
    assert now == pytest.approx(then, rel=1e-4)


def test_annotated_identifications_keep_their_values_and_give_their_sites(in_stored_folder):
    run("PhosLocPhosSA", "-in spectra.mzML -id annotated.idXML -out again.idXML")
    for then, now in zip(meta_values("annotated.idXML"), meta_values("again.idXML"), strict=True):
        assert {key: value for key, value in then.items() if "PhosSA" not in key}.items() <= now.items()

    run("PhosLocReport", "-in spectra.mzML -id annotated.idXML -out report.html")
    run("PhosLocSites", "-in annotated.idXML -database proteins.fasta -out again.tsv")
    then, now = map(table, ("sites.tsv", "again.tsv"))
    assert then
    for old, new in zip(then, now, strict=True):
        # Before 0.3.0, this table alone named a run after its identifications.
        assert (old | {"Runs": "spectra", "Best run": "spectra"}).items() <= new.items()


@pytest.mark.parametrize("release", [path.stem for path in RELEASES if path.stem >= "0.3.0"])
def test_a_stored_study_gives_its_quantities(release, tmp_path, monkeypatch):
    shutil.unpack_archive(Path(__file__).with_name(f"{release}.zip"), tmp_path)
    monkeypatch.chdir(tmp_path / "study")
    inputs = "-in study.consensusXML -id *.localized.idXML -design design.tsv -database proteins.fasta"
    run("PhosLocQuantify", f"{inputs} -out again.tsv")
    then, now = map(table, ("quantities.tsv", "again.tsv"))
    assert any(row["Samples with a shared peak"] for row in then)
    assert all(old.items() <= new.items() for old, new in zip(then, now, strict=True))
