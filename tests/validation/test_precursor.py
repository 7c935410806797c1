import gzip
import hashlib
import re
import subprocess

import numpy as np
import pyopenms as oms
import pytest
from lxml import etree

from benchmarks import precursor as benchmark
from benchmarks.fit_precursor import disturbed, with_precursor
from openms_phosloc.errors import ExitCode
from openms_phosloc.io.spectra.precursor_editing import Change, Edits, copy_edited
from openms_phosloc.tools import precursor
from tests.support import require_program, shared_data
from tests.validation.runs import main, phosphorylated, printed, random_letters, spectrum_of

SCHEMA = "/usr/share/openms/SCHEMAS/mzML_1_10.xsd"


def write_spectra(path, size=30, error_da=2.0, charge_of=lambda z: z, activation="CID", is_indexed=True):
    """An MS1 spectrum and then simulated phosphopeptides. Returns their true m/z and charges."""
    rng, experiment, truth = np.random.default_rng(0), oms.MSExperiment(), []
    survey = oms.MSSpectrum()
    survey.set_peaks(([400.0, 500.0], [1.0, 2.0]))
    survey.setNativeID("scan=1")
    experiment.addSpectrum(survey)
    for number in range(size):
        charge = 2 + number % 2
        spectrum = spectrum_of(phosphorylated(random_letters(rng)), rng, charge, activation)
        [selected] = spectrum.getPrecursors()
        truth.append((selected.getMZ(), charge))
        selected.setMZ(selected.getMZ() + rng.uniform(-error_da, error_da) / charge)
        selected.setCharge(charge_of(charge))
        spectrum.setPrecursors([selected])
        spectrum.setNativeID(f"scan={number + 2}")
        spectrum.setRT(number + 1.0)
        experiment.addSpectrum(spectrum)
    writer = oms.MzMLFile()
    options = writer.getOptions()
    options.setWriteIndex(is_indexed)
    writer.setOptions(options)
    writer.store(str(path), experiment)
    return np.array(truth).reshape(-1, 2).T


def precursors_of(path):
    experiment = oms.MSExperiment()
    oms.MzMLFile().load(str(path), experiment)
    return [each for spectrum in experiment for each in spectrum.getPrecursors()]


def corrected(source, *options):
    out = source.with_name("out.mzML")
    assert main(precursor, "-in", source, "-out", out, *options) == 0
    return out


def outside_selected_ions(path):
    text = re.sub(rb"<selectedIon>.*?</selectedIon>", b"", path.read_bytes(), flags=re.DOTALL)
    return re.sub(rb">\w+</(offset|indexListOffset|fileChecksum)>", b"", text)


@pytest.fixture
def source(tmp_path):
    return tmp_path / "in.mzML"


def test_real_disturbed_masses_are_corrected():
    shared_data()
    matches = benchmark.covered("phospho/velos_cid")
    before, after = np.hstack([benchmark.mass_errors(matches, disturbed(matches, s)) for s in range(1, 11)])
    assert np.mean(before <= 0.5) < 0.35
    assert np.mean(after <= 0.5) >= 0.85


@pytest.mark.parametrize(
    "name",
    ["phospho/velos_cid", "phospho/qexactive_hcd", "phospho/qtrap", "phospho/qtof", "unmodified/iontrap_cid"],
)
def test_real_accurate_runs_are_copied_unchanged(name, tmp_path):
    source, out = shared_data() / name / "spectra.mzML", tmp_path / "out.mzML"
    assert main(precursor, "-in", source, "-out", out) == 0
    assert out.read_bytes() == source.read_bytes()


def with_fragments_moved(name, offset, path, errors_da=0.0):
    """Write a copy of a public set. Returns the true m/z and the charges."""
    experiment, rng, truth = oms.MSExperiment(), np.random.default_rng(0), []
    oms.MzMLFile().load(str(shared_data() / name / "spectra.mzML"), experiment)
    spectra = list(experiment)
    for spectrum in spectra:
        mz, intensity = spectrum.get_peaks()
        spectrum.set_peaks((mz + offset, intensity))
        [selected] = spectrum.getPrecursors()
        truth.append((selected.getMZ(), selected.getCharge()))
        selected.setMZ(selected.getMZ() + rng.uniform(-errors_da, errors_da) / selected.getCharge())
        spectrum.setPrecursors([selected])
    experiment.setSpectra(spectra)
    oms.MzMLFile().store(str(path), experiment)
    return np.array(truth).T


@pytest.mark.parametrize("offset", [-0.3, 0.3])
@pytest.mark.parametrize("name", ["phospho/velos_cid", "known_sites/transplanted_cid"])
def test_an_offset_of_all_fragments_is_no_error_of_the_precursors(name, offset, source, capfd):
    with_fragments_moved(name, offset, source)
    assert corrected(source).read_bytes() == source.read_bytes()
    reported = re.search(r"Warning.* are off by (\S+) m/z", printed(capfd))
    assert float(reported[1]) == pytest.approx(offset, abs=0.1)
    mz, charge = with_fragments_moved(name, offset, source, errors_da=2.0)
    found = [each.getMZ() for each in precursors_of(corrected(source))]
    assert np.mean(np.abs(found - mz) * charge <= 0.5) >= 0.8


@pytest.mark.parametrize("is_indexed", [True, False])
def test_only_precursors_change_for_any_thread_count_and_the_originals_are_kept(is_indexed, source):
    mz, charge = write_spectra(source, size=260, is_indexed=is_indexed)
    in_parallel = corrected(source, "-threads", 2).read_bytes()
    out = corrected(source)
    assert out.read_bytes() == in_parallel
    assert outside_selected_ions(out) == outside_selected_ions(source)
    found = precursors_of(out)
    # A quarter are this close to begin with. Simulated peaks lack the merged isotopes of real ones.
    assert np.mean(np.abs([each.getMZ() for each in found] - mz) * charge <= 0.5) > 0.75
    originals = [each.getMetaValue("PhosLocPrecursor_original_mz") or each.getMZ() for each in found]
    assert originals == [each.getMZ() for each in precursors_of(source)]


def test_missing_charges_are_filled_in_and_the_file_stays_valid(source):
    mz, charge = write_spectra(source, error_da=0, charge_of=lambda _: 0)
    out = corrected(source, "-masses", "keep")
    found = precursors_of(out)
    assert np.mean([each.getCharge() for each in found] == charge) >= 0.9
    assert [each.getMZ() for each in found] == pytest.approx(mz)
    require_program("FileInfo")
    schema = etree.XMLSchema(etree.parse(SCHEMA))
    assert schema.validate(etree.parse(out).getroot()[0]), schema.error_log


def test_recorded_charges_are_overruled_only_when_asked(source):
    _, charge = write_spectra(source, error_da=0, charge_of=lambda z: 5 - z)
    assert [each.getCharge() for each in precursors_of(corrected(source))] == (5 - charge).tolist()
    found = precursors_of(corrected(source, "-charges", "all"))
    assert np.mean([each.getCharge() for each in found] == charge) >= 0.7


def test_a_second_run_keeps_the_first_originals(source):
    write_spectra(source, charge_of=lambda _: 0)
    corrected(source, "-masses", "keep").replace(source)
    out = corrected(source)
    assert out.read_bytes() != source.read_bytes()
    assert {each.getMetaValue("PhosLocPrecursor_original_charge") for each in precursors_of(out)} <= {0, None}


def test_max_shift_bounds_the_correction(source):
    _, charge = write_spectra(source)
    before, after = (
        [p.getMZ() for p in precursors_of(f)] for f in (source, corrected(source, "-max_shift", 1))
    )
    assert (np.abs(np.subtract(after, before)) * charge).max() == pytest.approx(1, abs=1e-4)


def test_the_index_and_checksum_of_proteowizards_file_hold(source, tmp_path):
    write_spectra(tmp_path / "openms.mzML")
    command = [require_program("msconvert"), "openms.mzML", "--zlib", "--outfile", source.name]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    text = corrected(source).read_bytes()
    offsets = re.findall(rb'<offset idRef="([^"]*)">(\d+)', text)
    assert len(offsets) == 31
    assert text.count(b"original_mz") > 20
    for name, offset in offsets:
        assert re.match(rb'<spectrum [^>]*id="%b"' % name, text[int(offset) :])
    assert text[int(re.search(rb"<indexListOffset>(\d+)", text)[1]) :].startswith(b"<indexList ")
    head, tag, tail = text.partition(b"<fileChecksum>")
    assert tail[:40].decode() == hashlib.sha1(head + tag).hexdigest()


def test_gzip_in_and_out(source, tmp_path):
    write_spectra(source)
    packed, out = tmp_path / "in.mzML.gz", tmp_path / "out.mzML.gz"
    packed.write_bytes(gzip.compress(source.read_bytes()))
    assert main(precursor, "-in", packed, "-out", out) == 0
    assert gzip.decompress(out.read_bytes()) == corrected(source).read_bytes()


def test_unusual_markup_is_edited_in_place(source, tmp_path):
    term = "<m:cvParam name='a>b value=\"1\"' value = '{}' accession='MS:1000744'></m:cvParam>"
    ion = "<m:selectedIon>" + term + "{}</m:selectedIon>"
    spectrum = "<m:spectrum><m:selectedIonList>{}</m:selectedIonList></m:spectrum>"
    page = (
        "<m:mzML xmlns:m='m'><!-- <spectrum> -->é"
        + spectrum.format(ion.format(1, "") * 2)
        + spectrum
        + "</m:mzML>"
    )
    source.write_text(page.format(ion.format(500.5, "")), encoding="utf-8")
    edits = Edits(str(source), dict.fromkeys((0, 1), Change(500.25, None)))
    with (tmp_path / "out").open("wb") as sink:
        copy_edited(str(source), edits.splices, sink)
    notes = (
        '<m:userParam name="PhosLocPrecursor_original_mz" type="xsd:double" value="500.5"/>'
        '<m:userParam name="PhosLocPrecursor_original_charge" type="xsd:integer" value="0"/>'
    )
    assert (tmp_path / "out").read_text(encoding="utf-8") == page.format(ion.format("500.250000", notes))


@pytest.mark.parametrize("options", [{"size": 0}, {"activation": "ETD"}, {"charge_of": lambda _: 1}])
def test_a_file_with_nothing_to_correct_is_copied_with_a_warning(options, source, capfd):
    write_spectra(source, **options)
    assert corrected(source).read_bytes() == source.read_bytes()
    assert "no CID MS2 spectrum to correct" in printed(capfd)


@pytest.mark.parametrize(
    ("damage", "code"),
    [
        (lambda data: b"", ExitCode.INPUT_EMPTY),
        (lambda data: data[: len(data) // 2], ExitCode.INPUT_CORRUPT),
        (lambda data: gzip.compress(data)[:20_000], ExitCode.INPUT_CORRUPT),
        (lambda data: data.replace(b"?>", b"?><!DOCTYPE x>", 1), ExitCode.INPUT_CORRUPT),
        (lambda data: b"BEGIN IONS\nPEPMASS=500\nEND IONS\n", ExitCode.BAD_PARAMETER),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(damage, code, source, tmp_path, capfd):
    write_spectra(source)
    source.write_bytes(damage(source.read_bytes()))
    assert main(precursor, "-in", source, "-out", tmp_path / "out.mzML") == code
    assert "in.mzML" in printed(capfd)
    assert list(tmp_path.iterdir()) == [source]


def test_errors_of_whole_daltons_do_not_pass_for_accuracy():
    shared_data()
    matches = benchmark.covered("phospho/velos_cid")
    spectra = [with_precursor(m, (number % 5 - 2) * 1.00335, m.charge) for number, m in enumerate(matches)]
    before, after = benchmark.mass_errors(matches, spectra)
    assert np.mean(before <= 0.5) < 0.25
    assert np.mean(after <= 0.5) > 0.8


def test_unpicked_spectra_are_centroided_with_a_warning(tmp_path, capsys):
    spectra = shared_data() / "phospho" / "qtrap" / "spectra.mzML"
    assert main(precursor, "-in", spectra, "-out", tmp_path / "out.mzML") == 0
    assert "look like profile data" in capsys.readouterr().err


def test_spectra_without_signal_are_no_evidence_against_their_precursors():
    shared_data()
    rng, matches = np.random.default_rng(0), benchmark.covered("unmodified/iontrap_cid")
    scrambled = [
        match.spectrum._replace(mz=np.sort(match.spectrum.mz + rng.uniform(-5, 5, len(match.spectrum.mz))))
        for match in matches
    ]
    before, after = benchmark.mass_errors(matches, scrambled)
    assert after.tolist() == before.tolist()
