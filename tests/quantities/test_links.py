"""Each measurement counts once, and a match finds its row by every link there is."""

import re
from pathlib import Path

import pytest

from tests.quantities.cases import (
    ON_S,
    ON_T,
    ON_Y,
    Peak,
    Scan,
    edit,
    hit,
    identification,
    intensities,
    isobaric,
    label_free,
    param,
    quantify,
    write_ids,
)
from tests.results.files import unmodified


def substitute(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, Path(path).read_text("utf-8"))
    assert count
    Path(path).write_text(text, "utf-8")


@pytest.mark.parametrize("shift", [0, 45])
def test_matches_without_references_are_found_by_precursor_and_order_of_elution(shift):
    label_free([Peak(1, hit(*ON_S), 100), None], [Peak(20, hit(*ON_T), 130), None])
    substitute("a.idXML", r'spectrum_reference="[^"]*"', "")
    for scan, time in ((1, 100), (2, 130)):
        edit("study.consensusXML", f'"scan={scan}"', f'"scan={scan}" MZ="500.0" RT="{time + shift}"')
    assert intensities() == {"S12": [1, None], "T14": [20, None]}


def test_other_precursors_tell_how_far_the_times_were_aligned():
    peaks = [Peak(1, hit(*ON_S), 100), Peak(20, hit(*ON_T), 130), Peak(5, hit(1, letters="LLSLLK"), 150)]
    label_free(*([peak, None] for peak in peaks))
    without_row = 4, 170, hit(*ON_Y)
    write_ids("a.idXML", "a.mzML", [(1, peak.time, peak.hit) for peak in peaks] + [without_row])
    substitute("a.idXML", r'spectrum_reference="[^"]*"', "")
    for scan, peak in enumerate(peaks, start=1):
        edit("study.consensusXML", f'"scan={scan}"', f'"scan={scan}" MZ="500.0" RT="{peak.time + 40}"')
    assert intensities() == {"S12": [1, None], "T14": [20, None], "Y16": [None, None], "S20": [5, None]}


@pytest.mark.parametrize(("time", "copied"), [(115, 900), (114.9, None)])
def test_a_peak_in_two_rows_is_not_that_of_a_spectrum_taken_long_before_it(time, copied):
    large = Peak(900, hit(*ON_T), 130)
    label_free([Peak(1, hit(*ON_S)), Peak(900, hit(*ON_S), 130)], [large, large])
    for scan, run, taken in ((1, 0, 100), (1, 1, time), (2, 0, 130), (2, 1, 130)):
        rest = f'><PeptideHit sequence="[^"]*"/>{param("map_index", run)}'
        substitute("study.consensusXML", f'"scan={scan}"(?={rest})', f'"scan={scan}" RT="{taken}"')
    assert intensities() == {"S12": [1, copied], "T14": [900, 900]}


def test_a_row_whose_identifications_name_no_run_is_found_by_time_and_precursor():
    label_free([Peak(1, hit(*ON_S)), Peak(2, hit(*ON_S))])
    substitute("study.consensusXML", "<UserParam[^>]*map_index[^>]*>", "")
    edit("study.consensusXML", "<consensusElement ", '<consensusElement charge="2" ')
    assert intensities() == {"S12": [1, 2]}


@pytest.mark.parametrize(("mz", "code"), [(500.0009, 0), (500.0011, 11)])
def test_without_references_the_precursor_must_be_the_same(mz, code):
    label_free([Peak(1, hit(*ON_S)), None])
    substitute("a.idXML", r'spectrum_reference="[^"]*"', "")
    edit("study.consensusXML", '"scan=1"', f'"scan=1" MZ="{mz}" RT="100"')
    assert quantify() == code


def test_other_scan_numbers_are_not_excused_by_the_precursor():
    label_free([Peak(1, hit(*ON_S)), None])
    edit("study.consensusXML", '"scan=1"', '"scan=7" MZ="500" RT="100"')
    assert quantify() == 11


@pytest.mark.parametrize(("time", "expected"), [(130.05, [10, 20]), (130.07, [None, None])])
def test_an_ms3_row_without_identification_is_found_by_time_and_precursor(time, expected, capfd):
    other = hit(1, letters="LLSLLK")
    isobaric(Scan("a", (1, 2), hit(*ON_S)), Scan("a", (10, 20), other, 130))
    edit("study.consensusXML", 'value="scan=', 'value="scan=10')
    edit("study.consensusXML", identification(2, other), "")
    edit("study.consensusXML", 'centroid rt="130"', f'centroid rt="{time}"')
    assert intensities() == {"S12": [1, 2], "S20": expected}
    assert ("1 of 2 matches found no row" in capfd.readouterr().err) == (None in expected)


@pytest.mark.parametrize(
    ("times", "charge", "expected"),
    [([115], 2, 1), ([115.1], 2, None), ([100], 3, None), ([100, 220], 2, None), ([100, 220.1], 2, 1)],
)
def test_a_row_that_lost_its_identifications_takes_the_one_match_that_fits(times, charge, expected):
    label_free(*([Peak(1, time=time), None] for time in times))
    edit("study.consensusXML", "<consensusElement ", f'<consensusElement charge="{charge}" ')
    write_ids("a.idXML", "a.mzML", [(9, 100, hit(*ON_S))])
    assert intensities() == {"S12": [expected, None]}


@pytest.mark.parametrize(("lost", "warns"), [(1, False), (2, True)])
def test_matches_without_a_row_are_counted_with_a_warning_if_they_are_many(lost, warns, capfd):
    label_free(*([Peak(1, hit(*ON_S, charge=n)), None] for n in (2, 3, 4)))
    write_ids("a.idXML", "a.mzML", [(n, 100, hit(*ON_S, charge=n + 1)) for n in range(1, 4 + lost)])
    intensities()
    out, err = capfd.readouterr()
    assert f"{lost} of {3 + lost} matches found no row" in (err if warns else out)


def test_a_scan_in_two_rows_counts_once_and_another_scan_with_its_intensities_again():
    isobaric(*[Scan("a", (1, 2), hit(*ON_S))] * 3)
    edit("study.consensusXML", "scan=2", "scan=1")
    assert intensities() == {"S12": [2, 4]}


@pytest.mark.parametrize(("voltages", "expected"), [((-45, -65), 10), ((-45, -45), 6)])
def test_two_faims_voltages_add_up(voltages, expected):
    label_free([Peak(6, hit(*ON_S)), None], [Peak(4, hit(*ON_S), 101), None])
    for scan, voltage in enumerate(voltages, start=1):
        start = f'spectrum_reference="scan={scan}">'
        edit("study.consensusXML", start, start + param("FAIMS_CV", voltage))
    assert intensities() == {"S12": [expected, None]}


@pytest.mark.parametrize(("one", "other"), [("LLSLLK", "LLSILK"), ("KLLSLL", "LLSLLK")])
def test_a_peak_in_the_rows_of_two_peptides_of_one_mass_counts_once(one, other):
    twin = hit(1, letters=other)
    label_free([Peak(10, hit(1, letters=one)), Peak(10)], [Peak(10, twin), None])
    assert intensities(roll_up="sum") == {"S20": [10, 10]}


@pytest.mark.parametrize(("q_value", "expected"), [(0.001, [None] * 3), (0.5, [1, 2, 3])])
def test_a_row_goes_to_a_confident_unmodified_peptide_with_more_spectra(q_value, expected, capfd):
    bare = unmodified("EEEEEEEE", q_value)
    label_free([Peak(1, hit(*ON_S)), Peak(2, bare), Peak(3, bare)], runs="abc")
    assert intensities() == {"S12": expected}
    assert ("1 rows are left out" in capfd.readouterr().err) == (None in expected)
