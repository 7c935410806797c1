"""The faults that only Windows has. windows.py imitates their causes."""

import gzip
import os
import shutil
import signal
from pathlib import Path

import pytest

from openms_phosloc.admin.command import main
from openms_phosloc.errors import PhosLocError
from openms_phosloc.export.examples import example_inputs
from openms_phosloc.output_files import StagedOutputs
from openms_phosloc.signals import Stopped, raising_on_stop
from openms_phosloc.tools import all_tools
from openms_phosloc.topp.parameters import Kind
from tests.support import ROOT
from tests.topp.probe import PROBE

DATA = ROOT / "tools/galaxy/test-data"


def contents(folder="."):
    return {path.name: path.is_dir() or path.read_text() for path in Path(folder).rglob("*")}


def localized(spectra, ids, out):
    words = ["-in", spectra, "-id", ids, "-out", out, "-out_tsv", f"{out}.tsv"]
    assert all_tools()["PhosLocPhosSA"].main(words) == 0
    rows = [line.split("\t") for line in Path(f"{out}.tsv").read_text().splitlines()]
    return [[row[rows[0].index(name)] for name in ("sequence", "status", "score")] for row in rows]


@pytest.mark.parametrize("stem", ["run", "Größe 样品"])
@pytest.mark.parametrize("kind", ["idXML", "mzid", "idparquet"])
def test_paths_need_not_be_ascii(stem, kind, ansi_file_names, file_system):
    (folder := Path("Müller")).mkdir()
    (spectra := folder / f"{stem}.mzML.gz").write_bytes(gzip.compress((DATA / "spectra.mzML").read_bytes()))
    shutil.copy(DATA / "ids.idXML", ids := folder / f"{stem}.idXML")
    expected = localized(shutil.copy(DATA / "spectra.mzML", "."), shutil.copy(DATA / "ids.idXML", "."), "a")
    start, out = Path.cwd(), folder / f"{stem} 2.{kind}"
    assert localized(spectra, ids, out) == expected
    again = localized(spectra, out, folder / "again.idXML")
    assert sorted(row[:2] for row in again) == sorted(row[:2] for row in expected)
    assert (Path.cwd(), contents(ansi_file_names)) == (start, {})


@pytest.mark.parametrize("tool", all_tools().values(), ids=all_tools())
def test_every_tool_works_in_a_folder_that_is_not_ascii(tool, ansi_file_names):
    (folder := Path("Müller")).mkdir()
    inputs = {
        port.name: [shutil.copy(DATA / name, folder) for name in names]
        for port, names in example_inputs(tool).items()
    }
    ports = [port for port in tool.parameters if port.kind is Kind.OUTPUT_FILE]
    outputs = {port.name: [folder / f"{port.name} für R&D.{port.formats[0]}"] for port in ports}
    assert (
        tool.main([word for name, paths in (inputs | outputs).items() for word in (f"-{name}", *paths)]) == 0
    )
    assert all(path.stat().st_size for (path,) in outputs.values())


def test_the_demo_runs_in_a_home_folder_that_is_not_ascii(ansi_file_names):
    assert main(["demo", str(ansi_file_names.parent / "demo")]) == 0
    assert (ansi_file_names.parent / "demo/report.html").is_file()


def test_an_unwritable_folder_is_refused_at_once(unwritable_folder, capsys):
    assert PROBE.main(["-out", unwritable_folder / "out.json"]) == 5
    assert "out.json': Access is denied" in capsys.readouterr().err
    assert PROBE.main(["-write_ini", unwritable_folder / "a.ini"]) == 5


def test_a_writable_file_in_an_unwritable_folder_is_written(unwritable_folder):
    (out := unwritable_folder / "out.json").write_text("earlier")
    assert PROBE.main(["-out", out]) == 0
    assert '"depth": 3' in out.read_text()


def test_a_file_that_was_written_in_place_is_put_back_too(unwritable_folder, excel):
    (first := unwritable_folder / "first").write_text("earlier")
    excel.opens_at_first_move.add("second")
    with pytest.raises(PhosLocError, match="second"), StagedOutputs() as outputs:
        outputs.write_text(first, "new")
        outputs.write_text("second", "new")
    assert first.read_text() == "earlier"


def test_an_output_is_as_readable_as_any_new_file(inherited_access):
    assert PROBE.main(["-out", "out.json"]) == 0
    assert Path("out.json").stat().st_mode & 0o777 == 0o644


def test_an_output_that_is_open_in_excel_is_refused_before_any_work(excel, capsys):
    Path("sites.tsv").write_text("earlier")
    excel.files.add("sites.tsv")
    assert PROBE.main(["-out", "out.json", "-out_tsv", "sites.tsv"]) == 5
    printed = capsys.readouterr()
    assert "'sites.tsv': it is open in another program" in printed.err
    assert (printed.out, contents()) == ("", {"sites.tsv": "earlier"})


@pytest.mark.parametrize("moment", ["files", "opens_at_first_move"])
def test_an_output_that_is_opened_later_leaves_every_output_as_it_was(moment, excel, file_system):
    Path("folder").mkdir()
    for name in ("first", "folder/psms.parquet", "sites.tsv", "last"):
        Path(name).write_text("earlier")
    before = contents()
    with pytest.raises(PhosLocError, match=r"sites\.tsv.*Close it") as caught, StagedOutputs() as outputs:
        for name in ("folder", "new folder"):
            (staged := outputs.path_for(name)).mkdir()
            (staged / "psms.parquet").write_text("new")
        for name in ("first", "new", "sites.tsv", "last"):
            outputs.write_text(name, "new")
        getattr(excel, moment).add("sites.tsv")
    assert (caught.value.exit_code, contents()) == (5, before)


def test_what_cannot_be_put_back_is_kept_and_named(excel, monkeypatch, caplog):
    def replace_then_open_all(source, target, replace=os.replace):
        replace(source, target)
        excel.files |= {"first", "second"}

    Path("first").write_text("earlier")
    monkeypatch.setattr(os, "replace", replace_then_open_all)
    with pytest.raises(PhosLocError, match="second"), StagedOutputs() as outputs:
        outputs.write_text("first", "new")
        outputs.write_text("second", "new")
    (kept,) = Path.cwd().glob(".phosloc-*/earlier")
    assert (kept.read_text(), str(kept) in caplog.text) == ("earlier", True)


def test_wildcards_are_expanded_without_a_shell(settings_of, capsys):
    Path("study [1]").mkdir()
    for name in ("b.mzML", "a.mzML", "a.idXML"):
        Path("study [1]", name).write_text("x")
    assert settings_of("-in", "study [1]/*.mzML")["in"] == ["study [1]/a.mzML", "study [1]/b.mzML"]
    assert PROBE.main(["-in", "run?.mzML", "-out", "o"]) == 1
    assert "'run?.mzML' (-in) does not exist" in capsys.readouterr().err


def test_a_wildcard_for_a_single_file_counts_as_the_files_typed_out(settings_of, capsys):
    Path("a.idXML").write_text("x")
    assert settings_of("-id", "*.idXML")["id"] == "a.idXML"
    Path("b.idXML").write_text("x")
    for words in (["*.idXML"], ["a.idXML", "b.idXML"]):
        assert PROBE.main(["-id", *words, "-out", "o"]) == 6
        assert "-id takes one file, but got 2, such as 'a.idXML' and 'b.idXML'" in capsys.readouterr().err


def test_files_on_a_drive_that_does_not_number_them_are_told_apart(monkeypatch):
    def unnumbered(path, stat=os.stat, **options):
        status = stat(path, **options)
        return os.stat_result((status[0], 0, *status[2:]))

    for name in ("a.mzML", "out.json"):
        Path(name).write_text("x")
    with monkeypatch.context() as patch:
        patch.setattr(os, "stat", unnumbered)
        codes = [PROBE.main(["-in", "a.mzML", "-out", out]) for out in ("out.json", "./a.mzML")]
    assert codes == [0, 6]


def test_outputs_that_differ_only_in_case_are_one_file(monkeypatch, capsys):
    monkeypatch.setattr(os.path, "normcase", str.lower)
    assert PROBE.main(["-out", "Sites", "-out_tsv", "sites"]) == 6
    assert "the same file" in capsys.readouterr().err


def test_ctrl_break_stops_a_run_tidily(monkeypatch):
    # A signal that does no harm where it is not handled stands in for it.
    monkeypatch.setattr(signal, "SIGBREAK", signal.SIGWINCH, raising=False)
    with pytest.raises(Stopped), raising_on_stop():
        signal.raise_signal(signal.SIGBREAK)
