"""Fixed modifications and labels that a table leaves out."""

import numpy as np
import pytest

from openms_phosloc import PhosLocError, localize
from openms_phosloc.errors import ExitCode
from tests.tables.searches import TMT, draw_search, write_spectra, write_table

LIGHT = {"C": "Carbamidomethyl"}
MEDIUM = LIGHT | {"K": "Label:2H(4)", "R": "Label:13C(6)"}
HEAVY = LIGHT | {"K": "Label:13C(6)15N(2)", "R": "Label:13C(6)15N(4)"}
DIMETHYLS = ("Dimethyl", "Dimethyl:2H(6)13C(2)")


def tagged(name):
    return {"K": name, "n": name}


def one_run(fixed, **options):
    return draw_search(5, fixed, runs=("run",), **options)


def found_in(folder, psms, edit=lambda psm, spectrum: None, activation="HCD", kind="maxquant", **options):
    spectra = write_spectra(folder, psms, activation, edit)
    return localize(spectra, write_table(folder / "table.txt", kind, psms), tool="PhosLocAscore", **options)


def assert_right(frame, psms):
    assert frame.search_engine_sequence.tolist() == [psm.native().toString() for psm in psms]


def move_precursor(spectrum, mz):
    precursors = spectrum.getPrecursors()
    precursors[0].setMZ(precursors[0].getMZ() + mz)
    spectrum.setPrecursors(precursors)


@pytest.mark.parametrize(
    "fixed",
    [
        {},
        {"C": "Methylthio"} | tagged("iTRAQ4plex"),
        LIGHT | tagged("TMTpro"),
        lambda number: (LIGHT, MEDIUM, HEAVY)[number // 2 % 3],
        lambda number: tagged(DIMETHYLS[number // 2 % 2]),
    ],
)
def test_usual_ones_are_found_despite_isotope_errors(fixed, tmp_path):
    def pick_isotope(psm, spectrum):
        move_precursor(spectrum, (psm.scan % 10 == 0) * 1.00335 / psm.charge)

    psms = one_run(fixed, size=36)
    assert_right(found_in(tmp_path, psms, pick_isotope), psms)


@pytest.mark.parametrize("site", "Kn")
def test_fragments_tell_lysine_from_the_n_terminus(site, tmp_path):
    psms = [
        psm
        for psm in one_run({site: "TMT6plex"}, ends="K")
        if psm.letters.count("K") == 1 and 0 not in psm.variable
    ]
    assert_right(found_in(tmp_path, psms), psms)


def test_reporter_ions_tell_itraq8_from_tmtpro(tmp_path):
    def add_reporters(psm, spectrum):
        mz, height = spectrum.get_peaks()
        spectrum.set_peaks((np.r_[113.108, 114.111, 117.115, 118.112, mz], np.r_[[1e4] * 4, height]))

    psms = one_run(tagged("iTRAQ8plex"))
    assert_right(found_in(tmp_path, psms, add_reporters), psms)


def test_fragments_give_a_second_peptide_its_silac_channel(tmp_path):
    """Its precursor is not the selected one, and here it is nearer to the other channel's."""

    def select_another(psm, spectrum):
        move_precursor(spectrum, (psm.scan == 14) * -0.7 * (psm.mz - psm._replace(fixed=LIGHT).mz))

    psms = one_run(lambda number: (MEDIUM, LIGHT)[number % 2], ends="K")
    assert_right(found_in(tmp_path, psms, select_another), psms)


def test_an_ion_traps_precursors_will_do(tmp_path):
    rng, psms = np.random.default_rng(0), one_run(TMT)
    frame = found_in(
        tmp_path, psms, lambda psm, spectrum: move_precursor(spectrum, rng.normal(0.3, 0.2)), "CID"
    )
    assert_right(frame, psms)


@pytest.mark.parametrize("kind", ["maxquant", "percolator"])
def test_an_unusual_label_asks_for_the_option(kind, tmp_path):
    psms = one_run(LIGHT | tagged("SPITC"))
    with pytest.raises(PhosLocError, match="-fixed_modifications") as error:
        found_in(tmp_path, psms, kind=kind)
    assert error.value.exit_code == ExitCode.INCOMPATIBLE_INPUT and "another run" not in str(error.value)
    assert_right(
        found_in(tmp_path, psms, kind=kind, fixed_modifications=["SPITC (K)", "SPITC (N-term)"]), psms
    )


def test_an_unusual_alkylation_is_named_by_its_mass(tmp_path, caplog):
    psms = one_run({"C": "iodoTMT6plex"}, size=40)
    with_one = [psm for psm in psms if psm.letters.count("C") == 1]
    psms = [psm for psm in psms if "C" not in psm.letters] + with_one[:3]
    frame = found_in(tmp_path, psms)
    assert "do not fit 3 peptides with C, which seem to carry +329.227 Da" in caplog.text
    assert "localized" not in frame.status[-3:].tolist()
    assert_right(found_in(tmp_path, psms, fixed_modifications=["+329.2266 (C)"]), psms)


def test_fragments_that_contradict_the_precursors_stop_the_run(tmp_path):
    def add_tags(psm, spectrum):
        move_precursor(spectrum, psm._replace(fixed=tagged("TMT6plex")).mz - psm.mz)

    with pytest.raises(PhosLocError, match="fits both precursors and fragments"):
        found_in(tmp_path, one_run({}), add_tags)


@pytest.mark.parametrize("name", ["Carbamidomethyl", "Nothing (C)"])
def test_the_option_needs_a_known_name_and_a_site(name, tmp_path):
    with pytest.raises(PhosLocError, match="not a Unimod name or a mass with its site"):
        found_in(tmp_path, one_run({}, size=2), fixed_modifications=[name])


@pytest.mark.parametrize("kind", ["maxquant", "percolator"])
def test_another_runs_spectra_are_no_missing_label(kind, tmp_path):
    spectra = write_spectra(tmp_path, draw_search(6, runs=("run",)))
    with pytest.raises(PhosLocError, match="another run"):
        localize(spectra, write_table(tmp_path / "table.txt", kind, one_run(TMT)))


@pytest.mark.parametrize(("count", "is_found"), [(4, False), (5, True)])
def test_a_channel_without_fragments_needs_five_precursors(count, is_found, tmp_path):
    def remove_fragments(psm, spectrum):
        spectrum.set_peaks(([100.0], [1.0]))

    frame = found_in(
        tmp_path, one_run(lambda number: HEAVY if number < count else LIGHT, size=30), remove_fragments
    )
    assert frame.search_engine_sequence.str.contains("Label").sum() == count * is_found


def test_an_isotope_error_is_no_other_alkylation(tmp_path):
    """Carboxymethyl is 0.98 Da heavier than Carbamidomethyl."""

    def pick_isotope(psm, spectrum):
        move_precursor(spectrum, psm.letters.count("C") * 1.00335 / psm.charge)

    psms = one_run(lambda number: (LIGHT, HEAVY)[number // 2 % 2])
    assert_right(found_in(tmp_path, psms, pick_isotope), psms)


def test_the_fragments_confirm_a_channel_of_two_peptides(tmp_path):
    psms = one_run(lambda number: HEAVY if number < 2 else LIGHT, size=30)
    assert_right(found_in(tmp_path, psms), psms)


def test_standards_that_are_heavy_in_their_last_residue_alone(tmp_path, capfd):
    psms = one_run(LIGHT)
    psms = [psm._replace(variable=psm.variable | {len(psm.letters): HEAVY[psm.letters[-1]]}) for psm in psms]
    spectra = write_spectra(tmp_path, psms)
    stated = write_table(tmp_path / "msms.txt", "maxquant", one_run(LIGHT))
    assert_right(localize(spectra, stated, tool="PhosLocAscore"), psms)
    assert "unknown C-terminal" not in capfd.readouterr().err


def test_a_light_peptide_may_have_the_heavy_ones_mz(tmp_path):
    psms = one_run(LIGHT)
    table = write_table(tmp_path / "msms.txt", "maxquant", psms)
    table.write_text(table.read_text().replace(f"{round(psms[1].mz, 5)}", f"{psms[1].mz + 3.01}"))
    frame = localize(write_spectra(tmp_path, psms), table, tool="PhosLocAscore")
    assert frame.precursor_mz[1] == pytest.approx(psms[1].mz)
    assert frame.spectrum_reference.tolist() == [psm.native_id for psm in psms]


def test_a_label_is_found_in_spectra_that_have_lost_their_scan_numbers(tmp_path):
    psms = [psm._replace(scan=psm.scan + 1000) for psm in one_run(TMT)]
    frame = found_in(tmp_path, psms, lambda psm, spectrum: spectrum.setNativeID(f"title {psm.letters}"))
    assert_right(frame, psms)
    assert "no_spectrum" not in frame.status.tolist()


@pytest.mark.parametrize(("count", "warns"), [(5, False), (7, True)])
def test_precursors_that_are_a_little_too_heavy_get_a_warning(count, warns, tmp_path, caplog):
    def add_label(psm, spectrum):
        move_precursor(spectrum, (psm.scan <= 2 * count) * 1.5 / psm.charge)

    found_in(tmp_path, one_run(LIGHT, size=30), add_label)
    assert (f"Only {30 - count} of 30 precursors" in caplog.text) == warns
