"""What PhosLocStudy refuses before the long work, and how it goes on after a damaged run."""

import os
import re
import shutil
from pathlib import Path

import pytest

from benchmarks.isobaric_study import KITS, write_isobaric_study
from openms_phosloc.pipeline import kept_runs, study_run
from tests.study.commands import QUANTITIES, RUNS, SITES, call, edit, table

TWO_RUNS = "-in control_?.mzML -id control_?.idXML -out sites.tsv -keep kept"


@pytest.fixture
def localized(monkeypatch):
    """The names of the runs, as they are localized."""
    names, localize_run = [], study_run.localize_run

    def noting(run, *arguments):
        names.append(Path(run.sources[0].name).stem)
        return localize_run(run, *arguments)

    monkeypatch.setattr(study_run, "localize_run", noting)
    return names


def without_survey_scans():
    edit("treated_2.mzML", 'name="ms level" value="1"', 'name="ms level" value="2"')


def as_silac():
    for run in RUNS:
        edit(f"{run}.idXML", r'(sequence="[A-L][^"]*)K"', r'\1K(Label:13C(6)15N(2))"')


def as_tmt():
    design = Path("design.tsv").read_text("utf-8")
    runs = write_isobaric_study(Path(), *KITS["tmt6plex"], peptides=18)
    Path("design.tsv").write_text(design, "utf-8")
    for old, new in zip(runs, RUNS, strict=True):
        for ending in ("mzML", "idXML"):
            Path(f"{old}.{ending}").replace(f"{new}.{ending}")


@pytest.mark.parametrize(
    ("spoil", "options", "code", "message"),
    [
        (without_survey_scans, "", 11, "'treated_2.mzML' holds no survey"),
        (as_silac, "", 11, "SILAC.*Leave out -design"),
        (as_tmt, "", 11, "tag TMT, but the design is that of a label-free study"),
        (lambda: edit("design.tsv", r"4\t1\ttreated_2.*", ""), "", 11, "does not list the run 'treated_2"),
        (lambda: Path("treated_2.mzML").unlink(), "", 11, "lists the run 'treated_2.mzML', which is not"),
        (lambda: Path("treated_2.idXML").unlink(), "", 11, "no identifications for 'treated_2.mzML'"),
        (lambda: shutil.copy("treated_2.idXML", "z.idXML"), "", 11, "both searches of 'treated_2.mzML'"),
        (lambda: Path("proteins.fasta").write_text("no proteins"), "", 3, "proteins.fasta"),
        (lambda: None, "-keep design.tsv", 5, "Cannot write 'design.tsv'"),
        (lambda: None, "-localized_by PhosLoc", 11, "control_1.idXML"),
        (lambda: Path("treated_2.idXML").rename("treated_2.localized.idXML"), "-keep .", 6, "overwrite"),
    ],
)
def test_a_study_that_cannot_succeed_stops_early(study, localized, capfd, spoil, options, code, message):
    spoil()
    before = set(Path().iterdir())
    assert call("PhosLocStudy", f"{QUANTITIES} {options}") == code
    assert re.search(message, capfd.readouterr().err.splitlines()[-1])
    assert localized == [] and set(Path().iterdir()) == before


def test_an_export_needs_a_design(study, capfd):
    assert call("PhosLocStudy", f"{SITES} -out_perseus perseus.tsv") == 7
    assert "-out_perseus needs intensities" in capfd.readouterr().err


def test_force_goes_on_with_the_runs_that_fit(study, capfd):
    edit("design.tsv", r"4\t1\ttreated_2.*", "")
    Path("control_2.idXML").unlink()
    header, *rows = (line.split("\t") for line in table(f"{QUANTITIES} -force").splitlines())
    assert header[-3:] == [f"Intensity {run}" for run in RUNS[:3]]
    assert [any(row[column] for row in rows) for column in (-3, -2, -1)] == [True, False, True]
    warnings = capfd.readouterr().err
    assert warnings.count("treated_2.mzML") == warnings.count("control_2.mzML") == 1


def test_damaged_runs_are_named_and_only_they_are_done_again(study, localized, capfd):
    expected, before = table(QUANTITIES), set(Path().iterdir())
    Path("sites.tsv").write_text("earlier")
    whole = {path: path.read_bytes() for path in map(Path, ("control_1.mzML", "treated_1.idXML"))}
    for path, content in whole.items():
        path.write_bytes(content[: len(content) // 2])
    capfd.readouterr()
    assert call("PhosLocStudy", QUANTITIES) == 3
    printed = capfd.readouterr()
    assert re.search(
        "'control_1' failed: 'control_1.mzML'.*'treated_1' failed: 'treated_1.idXML'", printed.err
    )
    assert "2 finished run(s) are kept in 'sites.tsv.runs'" in printed.out
    assert Path("sites.tsv").read_text() == "earlier"

    for path, content in whole.items():
        path.write_bytes(content)
    localized.clear()
    assert table(QUANTITIES) == expected
    assert localized == ["control_1", "treated_1"] and set(Path().iterdir()) == before


def edit_unnoticeably(path, pattern, replacement):
    """Neither the size nor the date shows the change."""
    status = Path(path).stat()
    edit(path, pattern, replacement, count=1)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert Path(path).stat().st_size == status.st_size


def test_a_kept_run_is_reused_only_while_nothing_that_it_depends_on_changes(study, localized, monkeypatch):
    def done_again(options=""):
        localized.clear()
        table(f"{TWO_RUNS} {options}")
        return [name.removeprefix("control_") for name in localized]

    assert done_again() == ["1", "2"]
    Path("control_1.mzML").touch()
    assert done_again("-max_fdr 0.05 -database proteins.fasta -force") == []
    edit_unnoticeably("control_1.idXML", 'charge="2"', 'charge="3"')
    assert done_again() == ["1"]
    edit_unnoticeably("control_2.mzML", 'encoding="ISO', 'encoding="iso')
    assert done_again() == ["2"]
    edit_unnoticeably("kept/control_1.localized.idXML", 'value="localized"', 'value="ambiguous"')
    Path("kept/control_2.localized.json").write_text("[]")
    assert done_again() == ["1", "2"]
    assert done_again("-residues ST") == ["1", "2"]
    monkeypatch.setattr(kept_runs, "__version__", "another")
    assert done_again("-residues ST") == ["1", "2"]


def test_a_warning_names_its_run_and_is_repeated_when_the_run_is_reused(study, capfd):
    for _ in range(2):
        table(f"{TWO_RUNS} -residues Y")
        assert re.search(r"Warning: control_2: \d+ hits carry Phospho on S/T", capfd.readouterr().err)


def test_matches_without_an_intensity_are_counted_once(study, capfd):
    edit("treated_2.idXML", r'charge="2"', 'charge="0"', count=5)
    table(QUANTITIES)
    log = "".join(capfd.readouterr())
    measured, confident = re.search(r"(\d+) of (\d+) confident matches were measured", log).groups()
    assert int(measured) < int(confident)
    assert "found no row" not in log
