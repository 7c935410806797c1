import os
from pathlib import Path

import pytest

from openms_phosloc.tools import all_tools
from tests.topp.probe import PROBE

PASSING_NAMES = ("a.mzML", "a.MZML", "a.mzML.gz", "a.dat", "a", "run.1", "a.xml")


@pytest.fixture(autouse=True)
def files(scratch_folder):
    Path("a.idparquet").mkdir()
    for name in (*PASSING_NAMES, "a.idXML", "a.idparquet/psms.parquet"):
        Path(name).write_text("content")
    Path("ids.dat").write_text("<IdXML>")
    Path("empty.mzML").touch()
    Path("link").symlink_to("a")
    os.mkfifo("pipe")


@pytest.mark.parametrize(
    "line",
    [
        f"-in {' '.join(PASSING_NAMES)} -out o",
        "-id a.idparquet -out o",
        "-id a.idXML -out a.idXML",
        "-out o -out_tsv xlsx.txt",
        "-id ids.dat -out ids.dat",
        "-out /dev/null -out_tsv /dev/null",
    ],
)
def test_usable_files(line):
    assert PROBE.main(line.split()) == 0


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("-in a.mzML b.mzML -out o", 1, "'b.mzML' (-in) does not exist"),
        ("-in . -out o", 2, "is a folder. Give the files in it"),
        ("-in a.idparquet -out o", 2, "Have OpenMS write mzML"),
        ("-in pipe -out o", 2, "is a pipe"),
        ("-in empty.mzML -out o", 4, "is empty"),
        ("-out nowhere/o", 5, "its folder does not exist"),
        ("-out .", 5, "it is a folder"),
        ("-out o -log nowhere/log", 5, "nowhere/log"),
        ("-in a.idXML -id a.mzML -out o", 6, "Are -in and -id swapped?"),
        ("-out o.mzML", 6, "-out takes json, idXML"),
        ("-out o -out_tsv sites.xlsx", 6, "writes tsv. Name it 'sites.tsv', which Excel opens"),
        ("-out o -out_tsv sites.XLS.gz", 6, "named as a workbook"),
        (
            "-out o -out_tsv sites.tsv.zip",
            6,
            "Name it 'sites.tsv',",
        ),
        ("-out o.pdf", 6, "Name it 'o.json'."),
        ("-out o -out_tsv ./o", 6, "same file"),
        ("-id a -out a", 6, "same file"),
        ("-in a -out link", 6, "same file"),
        ("-in a -out o -log a", 6, "same file"),
    ],
)
def test_unusable_files_are_refused_before_any_work(line, code, message, capsys):
    assert PROBE.main(line.split()) == code
    printed = capsys.readouterr()
    assert message in printed.err
    assert (printed.out, printed.err.count("\n"), Path("a").read_text()) == ("", 1, "content")


@pytest.mark.parametrize(
    ("tool", "line", "is_swapped"),
    [
        ("PhosLocReport", "-in a.mzML -id psm.tsv", False),
        ("PhosLocReport", "-in a.mzML -id psm.tsv -design design.tsv", False),
        ("PhosLocSites", "-in a.pepXML", False),
        ("PhosLocReport", "-in a.mzML -id design.tsv -design a.idXML", True),
    ],
)
def test_a_search_result_has_to_be_localized_unless_two_inputs_are_swapped(tool, line, is_swapped, capsys):
    for name in ("psm.tsv", "design.tsv", "a.pepXML"):
        Path(name).write_text("content")
    assert all_tools()[tool].main([*line.split(), "-out", "o"]) == 6
    message = capsys.readouterr().err
    assert ("swapped" in message, "must be localized first" in message) == (is_swapped, not is_swapped)
