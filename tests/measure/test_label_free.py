"""Peaks in survey scans, their rows, and match between runs."""

import gzip
import logging
from pathlib import Path

import numpy as np
import pyopenms as oms
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from openms_phosloc.core.chemistry import ISOTOPE_STEP
from openms_phosloc.errors import PhosLocError
from openms_phosloc.measure.checks import check_spectra
from openms_phosloc.measure.label_free.alignment import Anchors, align
from openms_phosloc.measure.statistics import medians_of_others
from tests.measure.cases import MEASURED_SHARE, Ion, label_free_run, landmarks, measure, rows_of

SEEN = Ion(("A",))


def areas(*runs, letters="PEPTIDE", **options):
    """In millions."""
    return rows_of(measure(runs, **options), letters) / MEASURED_SHARE / 1e6


def assert_areas(found, expected, tolerance=0.03):
    np.testing.assert_allclose(found, np.array(expected, float), tolerance, strict=True)


@pytest.mark.parametrize(("width", "ppm"), [(4, 0), (10, 18), (40, -9)])
def test_a_peak_is_measured_whole_and_found_in_a_run_that_drifts(width, ppm, caplog):
    caplog.set_level(logging.INFO)
    one = label_free_run("one", [SEEN], width=width)
    other = label_free_run("other", [Ion(area=4e6)], shift=70, width=width, ppm=ppm)
    assert_areas(areas(one, other), [[1, 4]])
    assert "1 of 30 intensities were matched between runs" in caplog.text
    assert float(caplog.text.split("Peaks are ")[1].split()[0]) == pytest.approx(width, rel=0.26)


@pytest.mark.parametrize(
    ("present", "is_matched"),
    [
        (Ion(time=205), True),
        (Ion(time=208), False),
        (Ion(mz=700 * (1 + 2e-6)), True),
        (Ion(mz=700 * (1 + 4e-6)), False),
        (Ion(mz=700 - ISOTOPE_STEP / 2), False),
        *((Ion(charge=charge), False) for charge in (1, 3, 4)),
    ],
)
def test_only_a_peak_of_the_right_time_mass_and_charge_is_matched(present, is_matched):
    assert_areas(areas(label_free_run("one", [SEEN]), label_free_run("other", [present])), [[1, is_matched]])


def scattered(seconds):
    """Landmarks that disagree by so much, which widens the tolerance."""
    return [ion._replace(time=ion.time + seconds * (-1) ** n) for n, ion in enumerate(landmarks())]


@pytest.mark.parametrize("sequences", [(), ("B",)])
def test_an_absent_peptide_does_not_take_its_neighbours_peak(sequences):
    neighbour = Ion(sequences, 220, 2e6)
    other = label_free_run("other", [neighbour._replace(sequences=())], others=scattered(6))
    assert_areas(areas(label_free_run("one", [SEEN, neighbour]), other)[0], [1, 0])
    # It is within the tolerance.
    assert_areas(areas(label_free_run("one", [SEEN]), other), [[1, 2]])


@pytest.mark.parametrize(("small", "expected"), [(2e4, 1), (3e5, 0.3)])
def test_of_two_peaks_that_fit_the_nearer_is_taken_unless_it_is_far_smaller(small, expected):
    other = label_free_run("other", [Ion(area=small), Ion(time=225)], others=scattered(6))
    assert_areas(areas(label_free_run("one", [SEEN]), other), [[1, expected]])


@pytest.mark.parametrize(("stranger", "is_matched"), [(0.1e6, True), (0.5e6, False)])
def test_a_peak_that_another_ion_may_explain_is_not_matched(stranger, is_matched):
    lighter = Ion(mz=700 - ISOTOPE_STEP / 2, area=stranger)
    assert (
        areas(label_free_run("one", [SEEN]), label_free_run("other", [Ion(), lighter]))[0, 1] > 0
    ) == is_matched
    # Not even if the run that identified the peptide holds that ion too.
    lighter = lighter._replace(area=5e6)
    assert areas(label_free_run("one", [SEEN, lighter]), label_free_run("other", [lighter]))[0, 1] == 0


def test_decoys_tighten_the_match_where_other_ions_abound():
    decoys = [ion._replace(sequences=(), mz=ion.mz + 11.0055 / 2, time=ion.time + 3) for ion in landmarks()]
    one = label_free_run("one", [SEEN])
    assert_areas(areas(one, label_free_run("other", [Ion(time=202), *decoys])), [[1, 1]])
    assert_areas(areas(one, label_free_run("other", [Ion(time=204), *decoys])), [[1, 0]])


def test_isomers_that_elute_apart_are_two_rows_with_a_trace():
    one = label_free_run("one", [SEEN, Ion(time=220, area=3e6)])
    other = label_free_run("other", [Ion(area=2e6), Ion(("B", "A?", "A?"), 220, 1e6)], shift=-20)
    assert_areas(areas(one, other), [[1, 2], [3, 1]], 0.06)
    (traces,) = measure([one, other]).elution.values()
    found = [[(round(each.apex), each.sequence, each.is_identified) for each in own.peaks] for own in traces]
    assert found == [[(200, "A", True), (220, "B", False)], [(180, "A", False), (200, "B", True)]]
    assert traces[0].times[traces[0].intensities.argmax()] == pytest.approx(220, abs=2)


@pytest.mark.parametrize(
    ("sequence", "delay", "rows"),
    [("B", 3, 1), ("B", 5.5, 2), ("B?", 5.5, 1), ("B?", 9, 2), ("A", 15, 1), ("A", 25, 2)],
)
def test_time_and_sure_placements_decide_whether_two_runs_show_one_molecule(sequence, delay, rows):
    other = label_free_run("other", [Ion((sequence,), 200 + delay)])
    found = areas(label_free_run("one", [SEEN]), other)
    assert_areas(found, [[1, 1]] if rows == 1 else [[1, 0], [0, 1]])


def test_a_weak_isomer_beside_a_strong_one_has_its_own_peak():
    run = label_free_run("one", [SEEN, Ion(("B",), 230, 2e8)])
    assert_areas(areas(run), [[1], [200]])


@pytest.mark.parametrize(("area", "is_matched"), [(1e7, True), (1e9, False)])
def test_a_ripple_is_no_peak_beside_a_far_larger_one(area, is_matched):
    """A plateau of small ions leads from the large one to the ripple."""
    plateau = [Ion(time=time, area=4e5) for time in range(150, 200, 5)]
    other = label_free_run("other", [Ion(time=145, area=area / 2), *plateau, Ion(area=9e5)])
    one = label_free_run("one", [Ion(("B",), 145), SEEN])
    assert (areas(one, other)[1, 1] > 0) == is_matched


@pytest.mark.parametrize("time", [200, 201, 202])
def test_a_peak_of_few_scans_is_found_also_midway_between_two(time):
    run = label_free_run("one", [Ion(("A",), time)], width=6, interval=4)
    assert_areas(areas(run), [[1]])
    assert len(measure([run]).consensus.row_ids) == 1 + len(landmarks())


def test_a_few_shared_peptides_align_a_steeper_gradient():
    shared = landmarks(6)
    stretched = [ion._replace(time=200 + 1.2 * (ion.time - 200)) for ion in [*shared, Ion(time=285)]]
    one = label_free_run("one", [Ion(("A",), 285)], others=shared)
    measurement = measure([one, label_free_run("other", [], others=stretched)])
    assert_areas(rows_of(measurement) / MEASURED_SHARE / 1e6, [[1, 1]])
    assert np.ptp(measurement.consensus.element_times[-2:]) < 1


def test_differing_guesses_on_one_peak_neither_split_nor_double_it():
    runs = label_free_run("one", [Ion(("A", "B?", "C"))]), label_free_run("other", [Ion(("D?",))])
    assert_areas(areas(*runs), [[1, 1]])


@pytest.mark.parametrize(
    ("sequence", "delay", "is_linked"), [("B", 8, True), ("B", 12, False), ("A", 16, True)]
)
def test_an_isomer_on_the_far_flank_of_a_peak_does_not_get_its_area(sequence, delay, is_linked):
    measurement = measure([label_free_run("one", [SEEN, Ion((sequence,), 200 + delay, 1e4)])])
    assert sum(link.letters == "PEPTIDE" for link in measurement.consensus.links[0]) == 1 + is_linked
    assert_areas(rows_of(measurement) / MEASURED_SHARE / 1e6, [[1]])


def test_a_peak_that_two_peptides_claim_counts_once(caplog):
    caplog.set_level(logging.INFO)
    twin = Ion(("X",), area=0, mz=700.001, letters="PETPIDE")
    runs = [label_free_run("one", [Ion(("A", "A")), twin]), label_free_run("two", [Ion(), twin])]
    runs.append(label_free_run("three", [Ion()]))
    assert_areas(areas(*runs), [[1, 0, 1]])
    assert_areas(areas(*runs, letters="PETPIDE"), [[0, 1, 0]])
    assert "1 are of a peak that counts for another peptide" in caplog.text


def test_nothing_is_matched_across_fractions_or_if_that_is_turned_off():
    one = label_free_run("one", [SEEN])
    assert_areas(areas(one, label_free_run("other", [Ion()], fraction=2)), [[1, 0]])
    assert_areas(areas(one, label_free_run("other", [Ion()]), match_between_runs=False), [[1, 0]])


@pytest.mark.parametrize(("shared", "is_aligned"), [(0, False), (3, False), (4, True)])
def test_a_run_that_shares_too_little_gets_no_match_and_a_warning(shared, is_aligned, caplog):
    runs = [label_free_run(name, [SEEN]) for name in ("one", "two")]
    poor = label_free_run("poor", [Ion()], others=landmarks()[:shared])
    assert_areas(areas(*runs, poor), [[1, 1, is_aligned]])
    assert ("such as 'poor.mzML', share fewer than 4" in caplog.text) != is_aligned


def test_matches_without_a_peak_are_counted_and_a_study_may_have_none(caplog):
    assert not measure(
        [label_free_run(name, [SEEN._replace(area=0)], others=[]) for name in "ab"]
    ).consensus.row_ids
    assert "1 of the 1 confident matches of 'a.mzML' give no intensity: 1 have no peak" in caplog.text
    assert not measure([label_free_run(name, [], others=[]) for name in "ab"]).consensus.row_ids


@pytest.mark.parametrize(("ppm", "is_rough"), [(4, False), (7, True)])
def test_survey_scans_of_poor_mass_accuracy_get_a_warning(ppm, is_rough, caplog):
    run = label_free_run("one", [])
    errors = ppm * 1e-6 * (-1) ** np.arange(len(run.matches.mz))
    measure([run._replace(matches=run.matches._replace(mz=run.matches.mz * (1 + errors)))])
    assert ("show the identified precursors only roughly" in caplog.text) == is_rough


def test_faims_gives_one_peak_and_the_right_ratio():
    runs = [label_free_run(name, [ion], voltages=3) for name, ion in (("a", SEEN), ("b", Ion(area=2e6)))]
    assert_areas(areas(*runs) * 3, [[1, 2]])


def test_gzip_mzxml_and_profile_data_give_the_same():
    run, scans = label_free_run("one", [SEEN]), oms.MSExperiment()
    Path("one.mzML.GZ").write_bytes(gzip.compress(Path("one.mzML").read_bytes()))
    oms.MzMLFile().load("one.mzML", scans)
    oms.MzXMLFile().store("one.mzXML", scans)
    profiles, offsets = oms.MSExperiment(), np.arange(-4, 5) * 0.002
    for scan in scans:
        mz, heights = scan.get_peaks()
        scan.set_peaks(
            ((mz[:, None] + offsets).ravel(), np.outer(heights, np.exp(-((offsets / 0.005) ** 2))).ravel())
        )
        scan.setType(oms.SpectrumSettings.SpectrumType.PROFILE)
        profiles.addSpectrum(scan)
    oms.MzMLFile().store("profile.mzML", profiles)
    for path in ("one.mzML.GZ", "one.mzXML", "profile.mzML"):
        check_spectra(path, run.entries)
        assert_areas(areas(run._replace(path=path)), [[1]], 0.1 if "profile" in path else 0.01)


def test_a_file_without_survey_scans_is_refused_unless_it_has_reporters():
    (entry,) = label_free_run("one", [SEEN]).entries
    text = Path("one.mzML").read_text()
    Path("reordered.mzML").write_text(
        text.replace('accession="MS:1000511" name="ms level" value="1"', 'value="1" accession="MS:1000511"')
    )
    check_spectra("reordered.mzML", [entry])
    Path("fragments.mzML").write_text(text.replace('"ms level" value="1"', '"ms level" value="2"'))
    Path("fragments.mgf").write_text("BEGIN IONS\nPEPMASS=500\n100 1\nEND IONS\n")
    for path in ("fragments.mzML", "fragments.mgf"):
        with pytest.raises(PhosLocError, match=f"'{path}' holds no survey"):
            check_spectra(path, [entry])
        check_spectra(path, [entry, entry._replace(label=2)])


@pytest.mark.parametrize("count", [60, 3000])
def test_the_alignment_follows_a_bent_gradient_despite_wrong_anchors(count):
    rng = np.random.default_rng(0)
    true, runs = np.sort(rng.uniform(0, 3000, count)), []
    drifts = [true, true * 1.05 + 30 * np.sin(true / 500), true - 80 + (true / 300) ** 2]
    for drifted in drifts:
        times = np.where(rng.random(count) < 0.03, rng.uniform(0, 3000, count), rng.normal(drifted, 1))
        seen = np.flatnonzero(rng.random(count) < 0.7)
        runs.append(Anchors(seen, times[seen]))
    alignments = align(runs)
    common = [each.to_common(drifted) for each, drifted in zip(alignments, drifts, strict=True)]
    assert np.quantile(np.ptp(common, axis=0), 0.9) < (6 if count == 60 else 1)
    assert all(0.7 < each.spread < 3 for each in alignments)
    np.testing.assert_allclose(alignments[1].to_own(common[1]), drifts[1], atol=0.01)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 9))))
def test_the_median_of_the_others_is_what_it_says(pairs):
    groups, values = np.array(pairs, int).reshape(-1, 2).T
    others = [np.delete(values, n)[np.delete(groups, n) == group] for n, group in enumerate(groups)]
    expected = [np.median(each) if len(each) else np.nan for each in others]
    np.testing.assert_array_equal(medians_of_others(groups, values.astype(float)), expected)
