import json
import os
import subprocess
from pathlib import Path

import pytest

from openms_phosloc.errors import PhosLocError
from openms_phosloc.export.sample_sheet import read_sample_sheet

ASCII_LOCALE = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
SHEET = Path("study/samples.tsv")
CLEAN = "sample\tspectra\tidentifications\n007\traw/Müller 1.mzML\tids.idXML\n"


@pytest.fixture(autouse=True)
def study(tools_on_path):
    Path("study/raw").mkdir(parents=True)
    Path("study/raw/Müller 1.mzML").touch()
    Path("study/ids.idXML").touch()


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode(),
        CLEAN.replace("\t", ",").replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace("\n", "\r").encode("utf-16"),
        ("sep=;\n" + CLEAN.replace("\t", ";").replace("/", "\\") + ";;\n").encode("cp1252"),
        ("Our spectra and identifications\n\n" + CLEAN + "# 008\tgone\tgone\n").encode(),
        'idXML, Note, "Sample name", Spectra \n ids.idXML\xa0, "a, b", 007, "raw/Müller 1.mzML"'.encode(),
    ],
)
def test_ways_of_saving(data, tmp_path):
    SHEET.write_bytes(data)
    files = {"spectra": "study/raw/Müller 1.mzML", "identifications": "study/ids.idXML"}
    assert read_sample_sheet(SHEET) == {
        "007": {column: str(tmp_path / name) for column, name in files.items()}
    }


def test_a_run_is_named_after_its_spectra_by_default():
    SHEET.write_text("spectra,identifications\nraw/Müller 1.mzML,ids.idXML\n")
    assert list(read_sample_sheet(SHEET)) == ["Müller 1"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.splitlines()[0], "lists no sample"),
        (CLEAN.splitlines()[1], "no header line"),
        (CLEAN + CLEAN.splitlines()[1], "line 3: the sample '007' is already on line 2"),
        (CLEAN + "b\tids.idXML\n", "line 3: the column 'identifications' is empty"),
        (CLEAN + "b\tx\ty\tz\n", "line 3: it has more cells"),
        (CLEAN.replace("007", '"two\nlines"'), "cannot name a file"),
        (CLEAN.replace("007", "../up"), "cannot name a file"),
        (CLEAN.replace("ids.idXML", "other.idXML"), "other.idXML' does not exist"),
    ],
)
def test_a_faulty_sheet(text, message):
    SHEET.write_text(text)
    with pytest.raises(PhosLocError, match=message):
        read_sample_sheet(SHEET)


def test_names_are_printed_as_utf8_under_an_ascii_locale(tmp_path):
    SHEET.write_text(CLEAN.replace("007", "Grün 中"), "utf-8")
    command = ["openms-phosloc", "samples", SHEET]
    printed = subprocess.run(command, env=os.environ | ASCII_LOCALE, capture_output=True, check=True).stdout
    assert "Grün 中".encode() in printed
    assert json.loads(printed)["Grün 中"]["spectra"] == str(tmp_path / "study/raw/Müller 1.mzML")
