import pytest

from tests.quantities.cases import (
    ON_S,
    ON_T,
    Scan,
    edit,
    hit,
    identification,
    intensities,
    isobaric,
    quantify,
    read_table,
    write_design,
    write_ids,
)

OTHER = hit(1, letters="LLSLLK")


@pytest.mark.parametrize("mapped", [True, False])
def test_spectra_add_up_within_their_own_plex(mapped):
    scans = Scan("a", (1, 2), hit(*ON_S)), Scan("a", (10, 0), hit(*ON_S)), Scan("b", (0, 400), hit(*ON_S))
    isobaric(*scans, runs="ab", mapped=mapped)
    assert intensities() == {"S12": [11, 2, None, 400]}


def test_the_design_decides_by_label_whatever_its_order():
    isobaric(Scan("a", (1, 2), hit(*ON_S)), Scan("b", (10, 20), hit(*ON_S)), runs="ab")
    write_design(
        (1, 2, "b", 2, "Y", 1), (1, 1, "a", 1, "X", 1), (1, 2, "b", 1, "X", 1), (1, 1, "a", 2, "Y", 1)
    )
    assert intensities() == {"S12": [22, 11]}


def test_without_a_design_each_channel_is_a_sample():
    isobaric(Scan("a", (1, 2), hit(*ON_S)))
    assert intensities(design=None) == {"S12": [1, 2]}
    assert list(read_table("out.tsv")[0])[-2:] == ["Intensity a_126", "Intensity a_127"]


@pytest.mark.parametrize(
    ("probabilities", "time", "expected"),
    [
        ((0.4, 0.6, 0), 115.0, {"S12": [101, 101], "T14": [10, 10]}),
        ((0.4, 0.6, 0), 85.0, {"S12": [101, 101], "T14": [10, 10]}),
        ((0.4, 0.6, 0), 115.1, {"S12": [1, 1], "T14": [110, 110]}),
        ((0.01, 0.99, 0), 101.0, {"S12": [1, 1], "T14": [110, 110]}),
    ],
)
def test_only_an_unsure_spectrum_follows_its_neighbours(probabilities, time, expected):
    isomers = Scan("a", (1, 1), hit(*ON_S), 100), Scan("a", (10, 10), hit(*ON_T), 150)
    isobaric(*isomers, Scan("a", (100, 100), hit(*probabilities), time))
    assert intensities() == expected


def test_a_spectrum_in_another_run_is_no_neighbour():
    scans = (
        Scan("a", (1, 1), hit(*ON_S)),
        Scan("a", (2, 2), hit(*ON_T), 300),
        Scan("b", (5, 5), hit(0.4, 0.6, 0)),
    )
    isobaric(*scans, runs="ab")
    assert intensities() == {"S12": [1, 1, None, None], "T14": [2, 2, 5, 5]}


def with_a_match_on_two_rows():
    """As IDMapper 2.6 leaves it. The second row's own spectrum is not confident."""
    isobaric(Scan("a", (1, 2), hit(*ON_S), 100), Scan("a", (10, 20), hit(*ON_S, q_value=0.5), 99))
    edit("study.consensusXML", identification(2, hit(*ON_S)), identification(1, hit(*ON_S)))


def test_a_match_on_two_rows_counts_for_its_own_scan():
    with_a_match_on_two_rows()
    assert intensities() == {"S12": [1, 2]}


def test_in_ms3_without_the_ms2_scan_it_counts_for_the_nearest_row():
    with_a_match_on_two_rows()
    edit("study.consensusXML", 'value="scan=', 'value="scan=10')
    assert intensities() == {"S12": [1, 2]}


def test_an_ms3_row_is_found_by_its_ms2_scan(capfd):
    isobaric(Scan("a", (1, 2), hit(*ON_S)), Scan("a", (10, 20), OTHER), mapped=False)
    edit("study.consensusXML", 'name="scan_id" value="scan=', 'name="scan_id" value="scan=10')
    assert quantify() == 11
    assert "run IDMapper" in capfd.readouterr().err
    for scan in (1, 2):
        own = f'value="scan=10{scan}"/>'
        edit("study.consensusXML", own, f'{own}<UserParam name="id_scan_id" value="scan={scan}"/>')
    assert intensities() == {"S12": [1, 2], "S20": [10, 20]}


@pytest.mark.parametrize(("mz", "code"), [(502.0, 0), (502.1, 11), (497.9, 11)])
def test_equal_scan_numbers_need_the_same_precursor(mz, code):
    isobaric(Scan("a", (1, 2), hit(*ON_S)), mapped=False)
    edit("study.consensusXML", 'mz="500.0"', f'mz="{mz}"')
    assert quantify() == code


def test_equal_scans_and_precursors_do_not_excuse_other_peptides():
    isobaric(Scan("a", (1, 2), hit(*ON_S)))
    write_ids("a.idXML", "a.mzML", [(1, 100, OTHER)])
    assert quantify() == 11


def test_in_ms3_two_close_matches_get_a_row_each():
    isobaric(Scan("a", (1, 2), hit(*ON_S), 100), Scan("a", (10, 20), hit(*ON_T), 104))
    write_ids("a.idXML", "a.mzML", [(1, 100, hit(*ON_S)), (2, 101, hit(*ON_T))])
    second = identification(2, hit(*ON_T))
    edit("study.consensusXML", identification(1, hit(*ON_S)), identification(1, hit(*ON_S)) + second)
    edit("study.consensusXML", 'value="scan=', 'value="scan=10')
    assert intensities() == {"S12": [1, 2], "T14": [10, 20]}
