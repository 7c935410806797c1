"""Each hit finds its own spectrum, and never one of another run."""

import math
import re
from contextlib import nullcontext

import pyopenms as oms
import pytest

from openms_phosloc import PhosLocError, localize
from openms_phosloc.admin.simulate import write_run
from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.io.identifications.hits import Identifications
from openms_phosloc.io.identifications.origins import spectrum_keys
from openms_phosloc.io.spectra.agreement import Query
from openms_phosloc.io.spectra.source import Source
from openms_phosloc.run.paired_run import open_run
from openms_phosloc.run.source_files import sources_of
from tests.builders import load, merged, run_of, simulated
from tests.inputs.running import assert_same_result, edited, load_spectra
from tests.inputs.spectra import paired

THERMO = "controllerType=0 controllerNumber=1 scan={n}"
SCIEX = "sample=1 period=1 cycle={n} experiment=2"
WATERS = "function=2 process=0 scan={n}"
NAN = math.nan


def renamed(source, target, template):
    def name(found):
        return template.format(n=int(found[1]), i=int(found[1]) - 1).replace('"', "&quot;")

    return edited(source, target, THERMO.format(n=r"(\d+)"), name)


@pytest.mark.parametrize(
    ("native_id", "reference"),
    [
        *((each, each) for each in (SCIEX, WATERS, "scan={n}", "merged={i} frame={n} scanStart=1 scanEnd=9")),
        *(
            (THERMO, each)
            for each in ("scan={n}", "{n}", "{n}-{n}", "run.{n}.{n}.2", "index={i}", "index={n}")
        ),
        (THERMO, "query={n}"),
        (THERMO, "File1832 Spectrum7 scans: {n}"),
        (SCIEX, 'run.0.0.2 File:"run.wiff", NativeID:"' + SCIEX + '"'),
        (SCIEX, "scan={n}"),
        (WATERS, "scan={n}"),
        ("scanId={n}", "scan={n}"),
        ("spectrum={n}", "{n}"),
        ("index={i}", "index={i}"),
    ],
)
def test_references_find_their_spectra_without_times(native_id, reference, clean, tmp_path):
    path = renamed(clean.spectra, tmp_path / "a.mzML", native_id)
    oms.MzMLFile().store(str(path), experiment := load_spectra(path))
    queries = [
        Query(reference.format(n=i + 1, i=i), NAN, spectrum.getPrecursors()[0].getMZ(), 2)
        for i, spectrum in enumerate(experiment)
    ]
    assert paired(path, queries).positions == list(range(experiment.size()))


@pytest.mark.parametrize("reference", ["", "no such name", "scan=9{n}0"])
def test_times_and_masses_stand_in_for_a_useless_reference(reference, clean, expected, tmp_path):
    ids = renamed(clean.ids, tmp_path / "a.idXML", reference)
    assert_same_result(localize(clean.spectra, ids), expected)


def test_a_scan_number_outweighs_times_in_minutes(clean, expected, tmp_path):
    ids = renamed(clean.ids, tmp_path / "a.idXML", "scan={n}")
    edited(ids, ids, r'RT="([\d.]+)"', lambda found: f'RT="{float(found[1]) / 60}"')
    assert_same_result(localize(clean.spectra, ids), expected)


@pytest.mark.parametrize(
    ("references", "spectra"),
    [
        ([WATERS.format(n=5), "function=3 process=0 scan=5"], 2),
        (
            [THERMO.format(n=5), "scan=5", "5", "run.00005.00005.2", "run.5.5.3", "File1 Spectrum2 scans: 5"],
            1,
        ),
        ([THERMO.format(n=5), THERMO.format(n=6), "scan=6"], 2),
        ([WATERS.format(n=5), "scan=5"], 1),
        ([WATERS.format(n=5), "function=3 process=0 scan=5", "scan=5", "5"], 3),
        (["frame=1 scan=5", "frame=2 scan=5"], 2),
        (["a.5.5.2", "b.5.5.2"], 2),
        ([SCIEX.format(n=5), f'run.0.0.2 NativeID:"{SCIEX.format(n=5)}"'], 1),
        ([f'run.0.0.2 NativeID:"{SCIEX.format(n=n)}"' for n in (5, 6)], 2),
        (["index=5", "scan=5"], 2),
    ],
)
def test_how_many_spectra_references_mean(references, spectra):
    assert len(set(spectrum_keys([Query(each, NAN, NAN, 2) for each in references]))) == spectra


def test_without_a_reference_a_spectrum_is_known_by_its_time_or_not_at_all():
    first, second, third, none = spectrum_keys([Query("", time, NAN, 2) for time in (1.0, 1.001, 1.02, NAN)])
    assert first == second != third
    assert none is None


def paired_in_mgf(folder, spectra, *queries):
    """The position of each query's spectrum."""
    blocks = [f"BEGIN IONS\n{fields}\n100 1\nEND IONS\n" for fields in spectra]
    (path := folder / "a.mgf").write_text("".join(blocks).replace("|", "\n"))
    return paired(path, queries).positions


def test_an_mgf_spectrum_answers_to_its_title_its_scans_and_its_index(tmp_path):
    spectra = [f"TITLE=Cmpd {name}|SCANS={scan}|PEPMASS=500" for name, scan in ("A7", "B8", "C9")]
    queries = [Query(reference, NAN, 500.0, 2) for reference in ("Cmpd B", "scan=8", "index=1")]
    assert paired_in_mgf(tmp_path, spectra, *queries, Query("index=0", NAN, 500.0, 2, alias="8")) == [1] * 4


def test_a_scan_of_another_function_is_not_taken(tmp_path):
    spectra = ["TITLE=function=3 process=0 scan=5|PEPMASS=500"]
    assert paired_in_mgf(tmp_path, spectra, Query(WATERS.format(n=5), NAN, 500.0, 2)) == [None]


def test_spectra_at_one_time_are_told_apart_by_mass_or_not_at_all(tmp_path):
    spectra = [f"TITLE=same|RTINSECONDS=60|PEPMASS={mz}" for mz in (500, 600, 700, 700)]
    queries = [Query("", 60.03, mz, 2) for mz in (600.0, 500.5017, 700.0, 500.2)]
    assert paired_in_mgf(tmp_path, spectra, *queries) == [1, 0, None, None]


def test_one_missing_spectrum_is_a_status_and_another_run_an_error(clean, expected, tmp_path):
    experiment = load_spectra(clean.spectra)
    experiment.setSpectra(experiment.getSpectra()[1:])
    assert localize(experiment, clean.ids).status.tolist() == ["no_spectrum", *expected.status[1:]]
    write_run(tmp_path, matches=16, seed=9)
    with pytest.raises(PhosLocError, match="belong to another run") as caught:
        localize(tmp_path / "spectra.mzML", clean.ids)
    assert caught.value.exit_code == 11


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Two runs with the same file names, native IDs and times, and other peptides."""
    folder = tmp_path_factory.mktemp("runs")
    for seed, name in enumerate("ab"):
        write_run(folder / name, matches=10, seed=seed)
    return [folder / "a", folder / "b"]


def ascores(spectra, ids, **options):
    return localize(spectra, ids, tool="PhosLocAscore", **options)


@pytest.mark.parametrize("as_one_search", [False, True])
@pytest.mark.parametrize("kind", ["idXML", "mzid", "idparquet"])
def test_merged_runs_are_told_apart_by_content(as_one_search, kind, runs, tmp_path):
    spectra = [tmp_path / f"dataset_{number}.dat" for number in (2, 1)]
    for folder, path in zip(runs, spectra, strict=True):
        path.write_bytes((folder / "spectra.mzML").read_bytes())
    alone = [row for run in runs for row in ascores(run / "spectra.mzML", run / "ids.idXML").score.dropna()]
    out = tmp_path / f"out.{kind}"
    assert ascores(spectra[::-1], merged(runs, as_one_search), out=out).score.dropna().tolist() == alone
    assert sorted(ascores(spectra, out).score.dropna()) == sorted(alone)


def test_a_run_that_was_not_given_gets_no_other_runs_spectra(runs, caplog):
    frame = ascores(runs[1] / "spectra.mzML", merged(runs, False))
    assert set(frame.status[:10]) <= {"no_spectrum", "not_modified"}
    assert "no_spectrum" not in set(frame.status[10:])
    assert "No file of -in holds the spectra of 'a/spectra.mzML'" in caplog.text


def test_a_merge_without_indices_is_refused(runs):
    searches, entries = merged(runs, True)
    entry = entries[0]
    entry.removeMetaValue("id_merge_index")
    entries[0] = entry
    with pytest.raises(PhosLocError, match="no id_merge_index"):
        ascores([run / "spectra.mzML" for run in runs], (searches, entries))


def test_replicates_that_only_times_could_tell_apart_are_refused(runs, tmp_path):
    (tmp_path / "ids.idXML").write_text(
        re.sub('spectrum_reference="[^"]*"', "", (runs[0] / "ids.idXML").read_text())
    )
    (tmp_path / "x.dat").write_bytes((runs[0] / "spectra.mzML").read_bytes())
    with pytest.raises(PhosLocError, match="Cannot tell which run"):
        ascores(tmp_path / "x.dat", merged([tmp_path, tmp_path], False))


def test_files_that_fit_alike_go_by_their_names(runs, tmp_path):
    twins = [tmp_path / "first.mzML", tmp_path / "second.mzML"]
    twins[0].write_bytes((runs[0] / "spectra.mzML").read_bytes())
    emptied = load_spectra(twins[0])
    spectra = emptied.getSpectra()
    for spectrum in spectra:
        spectrum.set_peaks(([], []))
    emptied.setSpectra(spectra)
    oms.MzMLFile().store(str(twins[1]), emptied)
    frame = ascores(twins, merged([runs[0]] * 2, False, (r"D:\raw\Second.raw", "/data/first.mzML.gz")))
    assert "empty_spectrum" in set(frame.status[:10]) - set(frame.status[10:])
    with pytest.raises(PhosLocError, match="alike"):
        ascores(twins, merged([runs[0]] * 2, False, ("x.mzML", "y.mzML")))


@pytest.mark.parametrize("as_one_search", [False, True])
def test_runs_that_were_searched_under_one_name_stay_apart(as_one_search, runs):
    spectra, names = [run / "spectra.mzML" for run in runs], ("spectra.mzML", "spectra.mzML")
    alone = [row for run in runs for row in ascores(run / "spectra.mzML", run / "ids.idXML").score.dropna()]
    assert ascores(spectra, merged(runs, as_one_search, names)).score.dropna().tolist() == alone
    frame = ascores(spectra[1], merged(runs, as_one_search, names))
    assert set(frame.status[:10]) <= {"no_spectrum", "not_modified"}


def test_a_file_of_spectra_that_nothing_belongs_to_is_named(runs, caplog):
    ascores([run / "spectra.mzML" for run in runs], runs[0] / "ids.idXML")
    assert f"belongs to '{runs[1] / 'spectra.mzML'}'" in caplog.text


def run_with(fitting, mismatched=0, missing=0):
    """A run of which so many identifications fit their spectrum, contradict it, and have none."""
    text = "LGAS(Phospho)DETNVFK"
    hits = [text] * fitting + [text + "K"] * mismatched + [text] * missing
    experiment, identifications = run_of(*((simulated(text), each) for each in hits))
    experiment.setSpectra(experiment.getSpectra()[: fitting + mismatched])
    return experiment, identifications


@pytest.mark.parametrize(
    ("counts", "belongs"),
    [
        ((1, 3), True),
        ((1, 4), False),
        ((1, 0, 19), True),
        ((1, 0, 20), False),
        ((0, 2), True),
        ((0, 3), False),
    ],
)
def test_when_spectra_are_those_of_another_run(counts, belongs):
    with nullcontext() if belongs else pytest.raises(PhosLocError, match="identifications checked"):
        assert len(ascores(*run_with(*counts))) == sum(counts)


@pytest.mark.parametrize(("kept", "is_found"), [(5, True), (4, False)])
def test_a_merged_run_needs_half_of_its_spectra_in_a_file(kept, is_found, runs):
    first, second = (load_spectra(run / "spectra.mzML") for run in runs)
    second.setSpectra(second.getSpectra()[:kept])
    frame = ascores([first, second], merged(runs, False))
    assert frame.score[10:].notna().any() == is_found


@pytest.mark.parametrize(("shifted", "is_clear"), [(8, True), (7, False)])
def test_of_two_files_that_fit_the_one_with_the_very_times_is_taken(shifted, is_clear, runs):
    """A time that is off by half a second loses one sign of agreement, and 0.75 for each hit are needed."""
    other = load_spectra(runs[0] / "spectra.mzML")
    spectra = other.getSpectra()
    for spectrum in spectra[:shifted]:
        spectrum.setRT(spectrum.getRT() + 0.5)
    other.setSpectra(spectra)
    sources = [Source("other", other), Source("own", load_spectra(runs[0] / "spectra.mzML"))]
    identifications = Identifications(load(runs[0] / "ids.idXML"), PHOSPHO, "ids")
    with nullcontext() if is_clear else pytest.raises(PhosLocError, match="alike"):
        assert sources_of(identifications, sources) == sources[1:]


def test_a_sample_ends_early_rather_than_take_much_memory(clean, monkeypatch):
    with open_run({"in": [str(clean.spectra)], "id": str(clean.ids)}) as run:
        hits = run.identifications.hits
        peaks = [len(match.spectrum.mz) for match in run.first_matches(hits)]
        assert len(peaks) == 16
        monkeypatch.setattr("openms_phosloc.run.paired_run._SAMPLE_PEAKS", sum(peaks[:4]))
        assert len(run.first_matches(hits)) == 5
