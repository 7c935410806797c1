import pyopenms as oms
import pytest

from tests.quantities.cases import (
    ON_S,
    ON_T,
    ON_Y,
    Peak,
    edit,
    hit,
    identification,
    intensities,
    label_free,
    param,
    read_table,
    write_design,
    write_ids,
)
from tests.results.files import by_score, run_tool

NOTHING = [None, None]
LESS_SURELY_ON_T = (0.01, 0.99, 0)


def test_the_table_is_the_site_table_with_a_column_for_each_sample():
    label_free([Peak(10, hit(*ON_S)), Peak(30)], [None, Peak(7, hit(1, letters="LLSLLK"))])
    assert intensities() == {"S12": [10, 30], "S20": [None, 7]}
    assert run_tool("PhosLocSites", in_=["a.idXML", "b.idXML"], database="proteins.fasta", out="s.tsv") == 0
    for quantities, sites in zip(read_table("out.tsv"), read_table("s.tsv"), strict=True):
        assert list(quantities) == [*sites, "Samples with a shared peak", "Intensity A", "Intensity B"]
        assert sites.items() <= quantities.items()


@pytest.mark.parametrize("value", ["0", "0.0", "-5", "nan", "inf"])
def test_what_is_no_positive_number_is_missing(value):
    label_free([Peak(0.5, hit(*ON_S)), Peak(value, hit(*ON_S))])
    assert intensities(out_evidence="e.tsv") == {"S12": [0.5, None]}
    assert [line["Sample"] for line in read_table("e.tsv")] == ["A"]


@pytest.mark.parametrize(
    ("time", "expected"), [(160.0, {"S12": [10, 30]}), (160.1, {"S12": [10, None], "T14": [None, 30]})]
)
def test_a_guess_counts_for_the_listed_site_unless_it_elutes_apart(time, expected):
    label_free([Peak(10, hit(*ON_S)), None], [None, Peak(30, hit(0.45, 0.55, 0), time)])
    assert intensities() == expected


@pytest.mark.parametrize(
    ("time", "options", "expected"),
    [
        (115.0, {}, {"S12": [10, 30], "T14": [5, None]}),
        (115.1, {}, {"S12": [10, None], "T14": [5, 30]}),
        (115.1, {"rt_tolerance": 20}, {"S12": [10, 30], "T14": [5, None]}),
    ],
)
def test_split_rows_are_joined_if_they_elute_together(time, options, expected):
    isomer = [Peak(5, hit(*ON_T), 140), None]
    label_free([Peak(10, hit(*ON_S)), None], [None, Peak(30, hit(0.4, 0.6, 0), time)], isomer)
    assert intensities(**options) == expected


def test_a_split_row_joins_the_nearer_of_two_isomers():
    label_free(
        [Peak(10, hit(*ON_S), 100), None],
        [Peak(20, hit(*ON_T), 112), None],
        [None, Peak(30, hit(0.55, 0.45, 0), 109)],
    )
    assert intensities() == {"S12": [10, None], "T14": [20, 30]}


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        (100.0, {"S12": [11, 30], "T14": NOTHING}),
        (102.0, {"S12": [11, 30], "T14": NOTHING}),
        (102.1, {"S12": [10, 30], "T14": [11, None]}),
    ],
)
def test_one_peak_counts_once_and_two_peaks_stay_apart(time, expected):
    label_free([Peak(10, hit(*ON_S)), Peak(30)], [Peak(11, hit(*LESS_SURELY_ON_T), time), None])
    assert intensities() == expected


def test_a_peak_in_the_rows_of_two_isomers_goes_to_the_one_it_elutes_with():
    label_free(
        [Peak(1, hit(*ON_S), 100), Peak(2, hit(*ON_S), 101), Peak(30, hit(0.6, 0.4, 0), 200)],
        [Peak(10, hit(*ON_T), 199), Peak(20, hit(*ON_T), 202), Peak(30, hit(*ON_T), 200)],
        runs="abc",
    )
    assert intensities() == {"S12": [1, 2, None], "T14": [10, 20, 30]}


def test_one_sure_spectrum_outvotes_two_that_guess():
    guess = hit(0.4, 0.6, 0)
    label_free(
        [Peak(1, hit(*ON_S)), None, None],
        [None, Peak(2, guess), Peak(3, guess)],
        [Peak(10, hit(*ON_T), 300), None, None],
        runs="abc",
    )
    assert intensities() == {"S12": [1, 2, 3], "T14": [10, None, None]}


def test_charges_other_modifications_and_multiplicities_add_up():
    acetylated = hit(*ON_S)
    acetylated.setSequence(oms.AASequence.fromString("AS(Phospho)GTGYK(Acetyl)"))
    acetylated.setMetaValue("PhosLoc_sequence", "AS(Phospho)GTGYK(Acetyl)")
    others = hit(*ON_S), hit(*ON_S, charge=3), acetylated, hit(0.999, 0.002, 0.999)
    label_free(*([Peak(10**n, each), None] for n, each in enumerate(others)))
    assert intensities() == {"S12": [1111, None], "Y16": [1000, None]}


def test_fractions_add_up_and_repeated_measurements_are_averaged():
    label_free(
        [Peak(1, hit(*ON_S)), None, Peak(7), None],
        [None, Peak(2, hit(*ON_S)), None, None],
        [Peak(50, hit(1, letters="LLSLLK")), None, None, None],
        runs="abcd",
    )
    write_design(
        (1, 1, "a", 1, "X", 1), (1, 2, "b", 1, "X", 1), (2, 1, "c", 1, "X", 1), (2, 2, "d", 1, "X", 1)
    )
    assert intensities() == {"S12": [(1 + 2 + 7) / 2], "S20": [50]}


def test_equal_times_in_two_fractions_are_not_one_peak():
    label_free([Peak(1, hit(*ON_S)), None], [None, Peak(2, hit(*ON_Y))])
    write_design((1, 1, "a", 1, "X", 1), (1, 2, "b", 1, "X", 1))
    assert intensities() == {"S12": [1], "Y16": [2]}


@pytest.mark.parametrize(
    ("options", "expected"), [({}, {"S12": [1, None]}), ({"max_fdr": 0.05}, {"S12": [11, None]})]
)
def test_decoys_and_unconfident_matches_add_nothing(options, expected):
    label_free(
        [Peak(1, hit(*ON_S)), None],
        [Peak(10, hit(*ON_S, charge=3, q_value=0.03)), None],
        [Peak(100, hit(*ON_S, charge=4, is_decoy=True)), None],
    )
    assert intensities(**options) == expected


def test_a_row_of_two_peptides_goes_to_the_one_with_more_spectra():
    one, other = hit(*ON_S), hit(1, letters="LLSLLK")
    label_free([Peak(1, one), Peak(2, other), Peak(3, other)], runs="abc")
    assert intensities() == {"S12": [None] * 3, "S20": [1, 2, 3]}
    label_free([Peak(1, one), Peak(2, other), Peak(3)], runs="abc")
    assert intensities() == {"S12": [None] * 3, "S20": [None] * 3}


def test_the_placement_comes_from_the_identifications_and_not_from_the_row():
    label_free([Peak(1, hit(*ON_S)), Peak(2)])
    write_ids("a.idXML", "a.mzML", [(1, 100, hit(*ON_Y))])
    assert intensities() == {"Y16": [1, 2]}


def test_a_published_score_serves_too():
    weak, strong = (by_score("ASGTGYK", scores) for scores in ({4: 3.0}, {2: 40.0}))
    for each in (weak, strong):
        each.setPeptideEvidences(hit(*ON_S).getPeptideEvidences())
    label_free([Peak(1, weak), None], [None, Peak(2, strong)])
    assert intensities(localizer="PhosLocAscore") == {"S12": [1, 2]}


def test_identifications_that_openms_3_took_from_a_row_still_vote():
    label_free([Peak(1, hit(0.4, 0.6, 0)), Peak(2)], [Peak(5, hit(*ON_T), 110), None])
    write_ids("b.idXML", "b.mzML", [(9, 100, hit(*ON_S))])
    assert intensities() == {"S12": NOTHING, "T14": [6, 2]}
    marks = param("feature_id", "1") + param("map_index", 1)
    unassigned = identification(9, hit(*ON_S), marks, "UnassignedPeptideIdentification")
    edit("study.consensusXML", "<mapList>", unassigned + "<mapList>")
    assert intensities() == {"S12": [1, 2], "T14": [5, None]}


def test_each_intensity_leads_to_its_rows_and_spectra():
    label_free([Peak(10, hit(*ON_S)), Peak(30, time=101)], [Peak(10, hit(0.4, 0.6, 0)), None])
    assert intensities(out_evidence="e.tsv") == {"S12": [10, 30]}
    columns = (
        "Position",
        "Sample",
        "Intensity",
        "Peptide",
        "Run",
        "Retention time",
        "Consensus rows",
        "Spectra",
    )
    assert [[line[column] for column in columns] for line in read_table("e.tsv")] == [
        ["12", "A", "10", "AS(Phospho)GTGYK", "a", "100", "e_1;e_2", "scan=1;scan=2"],
        ["12", "B", "30", "AS(Phospho)GTGYK", "b", "101", "e_1;e_2", ""],
    ]


def test_rows_that_lost_their_identifications_are_explained(capfd):
    label_free([Peak(1), Peak(2)])
    write_ids("a.idXML", "a.mzML", [(1, 100, hit(*ON_S))])
    assert intensities() == {"S12": NOTHING}
    assert "-protein_inference bayesian" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("rows", "factor", "warns"), [(20, 1.00005, True), (20, 1.0002, False), (19, 1, False)]
)
def test_runs_that_were_scaled_to_equal_medians_are_pointed_out(rows, factor, warns, capfd):
    label_free(*([Peak(n, hit(*ON_S), 100 * n), Peak(n * factor, time=100 * n)] for n in range(1, rows + 1)))
    intensities()
    assert ("equal medians" in capfd.readouterr().err) == warns


def test_among_mere_guesses_the_commonest_wins():
    isomers = [Peak(100, hit(*ON_S), 110), None, None], [Peak(200, hit(*ON_T), 90), None, None]
    on_s, on_t = hit(0.4, 0.3, 0.3), hit(0.3, 0.4, 0.3)
    label_free([Peak(1, on_s), Peak(2, on_s), None], [None, None, Peak(3, on_t)], *isomers, runs="abc")
    assert intensities() == {"S12": [101, 2, 3], "T14": [200, None, None]}


def test_a_spectrum_votes_with_its_weakest_site():
    isomer = [Peak(100, hit(0.999, 0.999, 0.002), 300), None]
    label_free([Peak(1, hit(0.9999, 0.6, 0.4001)), None], [None, Peak(2, hit(0.99, 0.02, 0.99))], isomer)
    assert intensities()["Y16"] == [1, 2]


def test_a_row_with_nothing_but_a_shared_peak_does_not_take_it():
    label_free(
        [Peak(1, hit(*ON_S)), Peak(2), Peak(3, time=130)],
        [None, None, Peak(3, hit(0.4, 0.6, 0), 130)],
        runs="abc",
    )
    assert intensities()["S12"] == [1, 2, 3]


def test_joined_rows_are_judged_by_all_their_peaks():
    on_t = hit(*LESS_SURELY_ON_T)
    label_free([Peak(1, hit(*ON_S)), None], [None, Peak(2, hit(*ON_S), 101)], [None, Peak(3, on_t, 110)])
    assert intensities() == {"S12": [1, 2], "T14": [None, 3]}
    # The first two meet at 104 s, which is too far from the third.
    first, second = [Peak(1, hit(*ON_S), 108), None, None], [None, Peak(2, hit(*ON_S), 100), None]
    label_free(first, second, [None, None, Peak(3, on_t, 120)], runs="abc")
    assert intensities() == {"S12": [1, 2, None], "T14": [None, None, 3]}


def test_another_peptide_that_was_taken_from_a_row_has_no_say():
    other = hit(1, letters="LLSLLK")
    label_free([Peak(1, hit(*ON_S)), Peak(2)])
    write_ids("b.idXML", "b.mzML", [(9, 100, other)])
    marks = param("feature_id", "1") + param("map_index", 1)
    unassigned = identification(9, other, marks, "UnassignedPeptideIdentification")
    edit("study.consensusXML", "<mapList>", unassigned + "<mapList>")
    assert intensities() == {"S12": [1, 2], "S20": NOTHING}


def test_a_row_may_spell_leucine_as_isoleucine():
    label_free([Peak(1, hit(1, letters="LLSLLK")), None])
    edit("study.consensusXML", "LLS", "ILS")
    assert intensities() == {"S20": [1, None]}
