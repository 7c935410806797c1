"""Hand-worked cases on either side of each rule of pairing."""

import math

import pandas as pd
import pyopenms as oms
import pytest

from openms_phosloc import localize
from openms_phosloc.core.chemistry import Activation
from openms_phosloc.core.spectrum import Header, Precursor
from openms_phosloc.io.spectra.agreement import Query, agreement
from tests.builders import run_of, simulated
from tests.inputs.running import assert_same_result, edited, load_spectra
from tests.inputs.spectra import paired
from tests.support import shared_data

NAN = math.nan


def scan(name="", time=-1.0, mz=500.0, level=2, method=None, charge=0, reach=0.0):
    """`mz` may list several precursors, the last stage's first."""
    spectrum = oms.MSSpectrum()
    spectrum.setNativeID(name)
    spectrum.setRT(time)
    spectrum.setMSLevel(level)
    precursors = []
    for each in [] if level == 1 else mz if isinstance(mz, list) else [mz]:
        precursors.append(precursor := oms.Precursor())
        precursor.setMZ(each)
        precursor.setCharge(charge)
        precursor.setIsolationWindowLowerOffset(reach)
        precursor.setIsolationWindowUpperOffset(reach)
        precursor.setActivationMethods({getattr(oms.Precursor.ActivationMethod, method)} if method else set())
    spectrum.setPrecursors(precursors)
    return spectrum


def query(reference="", time=NAN, mz=500.0, charge=2, **more):
    return Query(reference, time, mz, charge, **more)


def pairing(spectra, *queries):
    experiment = oms.MSExperiment()
    experiment.setSpectra(list(spectra))
    return paired(experiment, queries)


def positions(spectra, *queries):
    return pairing(spectra, *queries).positions


@pytest.mark.parametrize(("time", "found"), [(60.99, 0), (59.01, 0), (61.01, None), (58.99, None)])
def test_without_a_reference_the_time_must_be_within_a_second(time, found):
    assert positions([scan(time=60.0)], query(time=time)) == [found]


@pytest.mark.parametrize(
    ("mz", "found"),
    [
        (500.049, 0),
        (500.051, None),
        (499.951, 0),
        (499.949, None),
        (501.505, 0),
        (498.495, 0),
        (502.007, None),
    ],
)
def test_and_the_precursor_within_a_twentieth_give_or_take_three_isotopes(mz, found):
    assert positions([scan(time=60.0)], query(time=60.5, mz=mz)) == [found]


@pytest.mark.parametrize(
    ("time", "mz", "found"), [(60.05, 505.9, 0), (60.05, 494.1, 0), (60.07, 505.9, None), (60.0, 506.1, None)]
)
def test_an_isolation_window_stands_in_for_the_precursor_at_the_very_time(time, mz, found):
    assert positions([scan(time=60.0, reach=6.0)], query(time=time, mz=mz)) == [found]


@pytest.mark.parametrize(("second", "found"), [(60.39, None), (60.41, 0)])
def test_the_nearer_of_two_times_wins_only_if_it_is_four_times_as_near(second, found):
    assert pairing([scan(time=59.9), scan(time=second)], query(time=60.0)) == ([found], found is None)


@pytest.mark.parametrize(("second", "found"), [(60.001, None), (60.003, 0)])
def test_times_a_millisecond_apart_are_equal(second, found):
    assert positions([scan(time=60.0), scan(time=second)], query(time=60.0)) == [found]


@pytest.mark.parametrize(("error", "found"), [(0.5, None), (0.2, 0)])
def test_a_time_that_fits_by_luck_decides_nothing_in_a_run_of_rough_times(error, found):
    spectra = [scan(time=60.0), scan(time=60.3), *(scan(time=100.0 * n) for n in range(1, 5))]
    others = [query(time=100.0 * n + error) for n in range(1, 5)]
    assert positions(spectra, query(time=60.0), *others) == [found, 2, 3, 4, 5]


def test_equal_times_are_told_apart_by_precursor_and_then_by_charge():
    assert positions([scan(time=60.0, mz=500.5017), scan(time=60.0)], query(time=60.0)) == [1]
    assert positions([scan(time=60.0, charge=3), scan(time=60.0, charge=2)], query(time=60.0)) == [1]


@pytest.mark.parametrize(
    ("stated", "found"),
    [(Activation.ETD, 1), (Activation.CID, 0), (Activation.HCD, 0), (Activation.EThcD, None), (None, None)],
)
def test_twins_of_two_activations_are_told_apart_by_the_activation_or_not_at_all(stated, found):
    twins = [scan(time=60.0, method="CID"), scan(time=60.4, method="ETD")]
    assert positions(twins, query(time=60.2, activation=stated)) == [found]


def test_a_number_must_agree_with_the_activation_but_a_native_id_need_not():
    spectra = [scan("scan=1", method="CID")]
    queries = [query(each, activation=Activation.ETD) for each in ("run.1.1.2", "scan=1")]
    assert positions(spectra, *queries) == [None, 0]


def test_a_guess_never_takes_an_ms3_of_fragments():
    ms2, reporters = scan("scan=1", 60.0), scan("scan=2", 60.3, [720.0, 610.0, 500.0], level=3)
    assert positions([ms2, reporters], query(time=60.3)) == [0]
    assert positions([ms2, reporters], query("2", 60.3)) == [0]
    assert positions([reporters], query(time=60.3)) == [None]


@pytest.mark.parametrize(
    ("own", "found"), [(451.01, 0), (453.5, 0), (453.7, None), (549.0, None), (402.0, None)]
)
def test_a_number_may_mean_an_ms3_of_the_peptide_less_phosphoric_acid(own, found):
    assert positions([scan("scan=7", mz=[own, 500.0], level=3)], query("7")) == [found]


@pytest.mark.parametrize(("time", "found"), [(60.3, 1), (60.9, 1), (60.23, 0), (60.5, 0)])
def test_an_ms3_that_records_only_the_first_precursor_needs_the_very_time(time, found):
    spectra = [scan(time=60.0), scan(time=time if found else 60.3, level=3)]
    assert positions(spectra, query(time=time)) == [found]


def test_a_native_id_outweighs_time_and_precursor():
    assert positions([scan("a", 10.0, 900.0), scan("b", 60.0)], query("a", 60.0)) == [0]


@pytest.mark.parametrize("numbers", [[1, 2, 3, 4], [40, 41, 97, 98]])
def test_a_native_id_that_looks_like_a_position_is_a_native_id(numbers):
    isomers = [scan(f"index={number}", 60.0) for number in numbers]
    assert positions(isomers, *(query(f"index={number}", 60.0) for number in numbers[:3])) == [0, 1, 2]


def test_such_an_id_outweighs_times_that_favour_a_position():
    isomers = [scan(f"index={n + 1}", 60.0 + 10 * n) for n in range(3)]
    assert positions(isomers, query("index=1", 70.0), query("index=2", 80.0)) == [0, 1]


@pytest.mark.parametrize(
    ("time", "mz", "signs"),
    [(60.0, 500.0, 4), (60.5, 500.0, 3), (62.0, 500.0, 2), (62.0, 505.0, 1), (NAN, NAN, 0), (60.0, 507.0, 0)],
)
def test_the_signs_of_agreement(time, mz, signs):
    header = Header("", 60.0, precursors=(Precursor(500.0, 2, (494.0, 506.0)),))
    assert agreement(query(time=time, mz=mz), header) == signs


def test_a_number_with_another_precursor_is_kept_so_that_its_hit_says_so():
    assert positions([scan("scan=7")], query("7", mz=900.0)) == [0]


def test_a_number_chooses_between_equals_even_where_most_numbers_fail():
    spectra = [
        scan("scan=11", 60.0),
        scan("scan=12", 60.0),
        scan("scan=21", level=1),
        scan("scan=22", 70.0, 900.0),
    ]
    queries = query("12", 60.0), query("21", 70.0, 900.0), query("21", 70.0, 900.0)
    assert positions(spectra, *queries) == [1, 3, 3]


@pytest.mark.parametrize(("form", "found"), [("index={}", 1), ("{}", 0)])
def test_where_both_fit_an_index_counts_from_zero_and_a_scan_from_one(form, found):
    assert positions([scan(), scan()], query(form.format(1))) == [found]


@pytest.mark.parametrize(("rough", "found"), [(1, 0), (2, None)])
def test_one_rough_time_in_ten_does_not_make_a_run_of_rough_times(rough, found):
    spectra = [scan(time=60.0), scan(time=60.3), *(scan(time=100.0 * n) for n in range(1, 11))]
    others = [query(time=100.0 * n + 0.5 * (n <= rough)) for n in range(1, 11)]
    assert positions(spectra, query(time=60.0), *others)[0] == found


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("form", ["index={}", "{}"])
@pytest.mark.parametrize("counted", [[1, 2, 4, 5], [0, 1, 2, 3]], ids=["all spectra", "fragment spectra"])
def test_the_run_shows_how_positions_were_counted(first, form, counted):
    """Each precursor is there twice, so one identification alone could not tell."""
    spectra = [scan(level=1), scan(), scan(), scan(level=1), scan(mz=600.0), scan(mz=600.0)]
    queries = [
        query(form.format(n + first), mz=mz) for n, mz in zip(counted, (500, 500, 600, 600), strict=True)
    ]
    assert positions(spectra, *queries) == [1, 2, 4, 5]


def test_a_position_that_fits_with_and_without_survey_scans_is_undecided():
    assert pairing([scan(level=1), scan(), scan()], query("index=1")) == ([None], 1)


def test_scan_numbers_that_only_count_are_found_out_by_the_times():
    spectra = [scan(f"scan={n + 2}", 60.0 + 0.2 * n) for n in range(5)]
    assert positions(spectra, *(query(f"run.{n + 1}.{n + 1}.2", 60.0 + 0.2 * n) for n in range(5))) == [
        *range(5)
    ]


def test_a_scan_number_that_nothing_supports_is_no_position():
    assert positions([scan("scan=7")], query("1", mz=NAN)) == [None]
    assert positions([scan("seven")], query("1", mz=NAN)) == [0]


@pytest.mark.parametrize(("fitting", "found"), [(1, None), (2, 0)])
def test_a_roughly_fitting_number_is_believed_only_if_most_numbers_fit(fitting, found):
    """At charge 2 a precursor may be off by 1 + 3.1 / 2. Two further numbers point to survey scans."""
    spectra = [
        scan("scan=10"),
        *(scan(f"scan={n}", level=1) for n in (11, 12)),
        scan("scan=13"),
        scan("scan=14"),
    ]
    queries = [query("10", mz=502.5), *(query(str(n)) for n in range(11, 13 + fitting))]
    assert positions(spectra, *queries)[0] == found


@pytest.mark.parametrize(("mz", "found"), [(502.5, 0), (502.6, 1)])
def test_a_number_with_another_precursor_gives_way_to_time_and_mass(mz, found):
    assert positions([scan("scan=7", 60.0), scan("scan=8", 60.5, mz)], query("7", 60.5, mz)) == [found]


@pytest.mark.parametrize(("time", "found"), [(60.9, 0), (61.1, 1)])
def test_a_number_at_another_time_gives_way_to_a_spectrum_at_the_very_time(time, found):
    assert positions([scan("scan=7", 60.0), scan("scan=8", time)], query("7", time)) == [found]


def test_but_not_if_the_times_of_the_run_are_aligned():
    spectra = [scan("scan=7", 60.0), scan("scan=8", 65.0), scan("scan=9", 80.0, 600.0)]
    assert positions(spectra, query("7", 65.0), query("9", 85.0, 600.0)) == [0, 2]


@pytest.mark.parametrize(("time", "found"), [(60.0, None), (70.3, None), (70.05, 1)])
def test_a_spectrum_that_is_not_in_the_file_is_not_replaced_by_its_neighbour(time, found):
    spectra = [scan("scan=11", 60.0), scan("scan=13", 70.0), scan("scan=15", 80.0)]
    queries = [query("scan=11", 60.0), query("scan=15", 80.0), query("scan=12", time)]
    assert positions(spectra, *queries) == [0, 2, found]


def test_but_it_is_sought_by_time_where_half_of_the_references_fail():
    spectra = [scan("scan=11", 60.0), scan("scan=13", 70.0)]
    assert positions(spectra, query("scan=11", 60.0), query("scan=12", 70.3)) == [0, 1]


@pytest.mark.parametrize(("count", "found"), [(64, 3), (65, None)])
def test_a_title_that_very_many_spectra_share_is_no_name(count, found):
    spectra = [scan("title", mz=500.0 + 10 * n) for n in range(count)]
    assert positions(spectra, query("title", mz=530.0)) == [found]


@pytest.mark.parametrize("is_indexed", [True, False])
def test_a_reference_to_a_survey_scan_is_made_good_by_time_and_mass(is_indexed, clean, expected, tmp_path):
    experiment, spectra = load_spectra(clean.spectra), []
    for number, spectrum in enumerate(experiment):
        if number < 3:
            spectra.append(scan(spectrum.getNativeID(), spectrum.getRT() - 0.5, level=1))
            spectrum.setNativeID(f"scan={1000 + number}")
        spectra.append(spectrum)
    experiment.setSpectra(spectra)
    oms.MzMLFile().store(str(path := tmp_path / "a.mzML"), experiment)
    if not is_indexed:
        edited(path, path, "<indexList .*</indexListOffset>", "")
    assert_same_result(localize(path, clean.ids), expected)


@pytest.mark.parametrize("key", ["activation_method", "fragmentation_method", None])
def test_an_undecided_spectrum_is_said_so_and_a_recorded_activation_decides(key, caplog):
    text = "LGAS(Phospho)DETNVFK"
    experiment, (runs, entries) = run_of(*((simulated(text, 3, method), text) for method in ("CID", "ETD")))
    twins = experiment.getSpectra()
    twins[1].setRT(twins[0].getRT())
    experiment.setSpectra(twins)
    entry = entries[0]
    entry.removeMetaValue("spectrum_reference")
    if key:
        entry.setMetaValue(key, "ETD")
    entries.clear()
    entries.push_back(entry)
    (status,) = localize(experiment, (runs, entries), tool="PhosLocPhosSA").status
    assert (status == "no_spectrum") == ("fit two or more spectra" in caplog.text) == (key is None)


@pytest.mark.parametrize("name", ["from_one", "subset"])
def test_isomers_with_index_native_ids_keep_their_own_spectra(name):
    folder = shared_data() / "field/index_native_ids"
    frame = localize(folder / f"{name}.mzML", folder / f"{name}.mzid")
    assert frame.status.tolist() == ["localized"] * 8
    assert frame.sequence.tolist() == frame.search_engine_sequence.tolist()


def test_merged_runs_with_wide_windows_are_scored_each_against_its_own(tmp_path):
    folder = shared_data() / "field/merged_wide_window_refused"
    for name in "ab":
        (tmp_path / f"{name}_renamed").write_bytes((folder / f"{name}.mzML").read_bytes())
    frame = localize(sorted(tmp_path.iterdir(), reverse=True), folder / "merged.pep.xml")
    assert frame.status.tolist() == ["localized"] * 12
    right = pd.read_csv(folder / "right_sites.tsv", sep="\t").position_in_peptide
    assert [site for (site,) in frame.sites] == right.tolist()
