"""Whether two file names mean the same run."""

import unicodedata

import pyopenms as oms
import pytest

from openms_phosloc.io.identifications.origins import searched_paths
from openms_phosloc.run_names import best_namesakes, display_names, is_same_run_path, name_likeness, run_name

NAME = "Zürich 0.5h.rep1"


@pytest.mark.parametrize(
    "path",
    [
        NAME,
        *(
            f"{NAME}.{end}"
            for end in ("raw", "d.zip", "d.tar.gz", "wiff.scan", "mzML.GZ", "raw.mzML", "pep.xml")
        ),
        f"{NAME}_uncalibrated.mzML",
        rf"D:\Univ, Dept\{NAME}.RAW",
        f"/data//{NAME}.d/",
        f"/data/{NAME}.d/analysis.tdf",
        "file:///C:/data/Z%C3%BCrich%200.5h.rep1.mzML",
        unicodedata.normalize("NFD", f"{NAME}.mgf"),
    ],
)
def test_a_run_keeps_its_name(path):
    assert run_name(path) == NAME
    assert best_namesakes(path, ["Zürich 0.5h.rep2.mzML", f"{NAME.upper()}.mzML", "Zürich 0.5h.mzML"]) == [1]


def test_folders_and_then_spelling_decide_among_namesakes():
    assert best_namesakes(r"D:\Drug\run.raw", ["/x/control/run.mzML", "/x/drug/run.mzML"]) == [1]
    assert best_namesakes("run.raw", ["control/run.mzML", "drug/run.mzML"]) == [0, 1]
    assert best_namesakes("a1.raw", ["A1.mzML", "a1.mzML"]) == [1]
    assert best_namesakes("a.d.mzML", ["a.mzML", "a.d.mzML"]) == [1]


def test_no_name_is_no_run():
    assert name_likeness("", "") == 0
    assert name_likeness("one/a.mzML", "one/b.mzML") == 0


def test_the_same_file_agrees_in_all_folders_given():
    assert is_same_run_path("./one/a.mgf", "/data/one/a.mzML")
    assert not is_same_run_path("two/a.mzML", "/data/one/a.mzML")


def test_display_names_are_as_short_as_they_can_be():
    paths = ["/x/one/a.mzML", r"C:\two\a.raw", "/x/b.d.zip", "c.mzML", "c.mgf"]
    assert display_names(paths) == ["one/a", "two/a", "b", "c (4)", "c (5)"]


@pytest.mark.parametrize(
    ("listed", "paths"),
    [
        (["/Univ", " Dept/a.mzML"], ["/Univ, Dept/a.mzML"]),
        (["C:\\1", "2", "3\\a.raw", "0", "5 h.raw"], ["C:\\1,2,3\\a.raw", "0,5 h.raw"]),
        (["a", "b"], ["a", "b"]),
        (["/x/a", "/x/b.mzML"], ["/x/a", "/x/b.mzML"]),
    ],
)
def test_a_path_that_was_cut_at_its_commas_is_whole_again(listed, paths):
    search = oms.ProteinIdentification()
    search.setMetaValue("spectra_data", listed)
    assert searched_paths(search) == paths
