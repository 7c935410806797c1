"""The Site q-value: worked by hand, and held against studies whose true sites are known."""

import pytest

from benchmarks.study import SCORINGS, as_file, by_flr, by_q_value, localized_sites
from tests.results.files import by_probability, by_score, sites_of, write_hits
from tests.results.studies import Design, draw_study

PEP = "Posterior Error Probability"


def hit(number, score, chance=1, is_decoy=False):
    """A peptide and a protein for each number. Its site has a rival if `chance` is below 1."""
    letters = "".join("ADEFGLNPQV"[int(digit)] for digit in str(number)) + ("SK" if chance == 1 else "STK")
    chances = [1] if chance == 1 else [chance, 1 - chance]
    protein = "DECOY_" * is_decoy + str(number)
    return by_probability(letters, *chances, proteins=[(protein, 0)], q_value=score, is_decoy=is_decoy)


def decoy(number, score, chance=1):
    return hit(9000 + number, score, chance, is_decoy=True)


def targets(count, first=1):
    """Target n scores 1000 - n."""
    return [hit(number, 1000 - number) for number in range(first, first + count)]


@pytest.fixture
def q_values(tmp_path):
    def by_number(*runs, score_type="hyperscore", max_fdr=1):
        types = [score_type] * len(runs) if isinstance(score_type, str) else score_type
        paths = [write_hits(tmp_path / f"run{n}.idXML", hits, types[n]) for n, hits in enumerate(runs)]
        rows = sites_of(tmp_path, *paths, max_fdr=max_fdr)
        return {int(row["Protein"]): row["Site q-value"] and float(row["Site q-value"]) for row in rows}

    return by_number


def about(value):
    return pytest.approx(value, rel=1e-3)


def test_a_wrong_peptide_and_a_wrong_placement_both_count(q_values):
    found = q_values([hit(1, 0.001), hit(2, 0.1, chance=0.8)], score_type=PEP)
    assert found == {1: about(0.001), 2: about((0.001 + 1 - 0.9 * 0.8) / 2)}


def test_the_errors_of_all_matches_fall_on_the_sites_that_are_seen_once(q_values):
    # Ten matches at 0.01 make 0.1 false ones, and the site that is seen nine times can take a ninth of that.
    found = q_values([hit(1, 0.01), hit(2, 0.01)], *[[hit(1, 0.01)]] * 8, score_type=PEP)
    assert found == {1: about(0.1 / 9), 2: about(0.1 / 2)}


def test_decoys_and_one_more_over_targets(q_values):
    found = q_values([*targets(300), decoy(1, 799.5)])
    # No decoy has failed, so one is taken to stand just below the last target.
    assert [found[n] for n in (1, 200, 299, 300)] == about([1 / 200, 1 / 200, 2 / 299, 3 / 300])


def test_a_decoy_counts_as_far_as_its_placement_is_sure(q_values):
    assert q_values([*targets(300), decoy(1, 799.5, chance=0.6)])[299] == about(1.6 / 299)


def test_a_decoy_without_a_placement_counts_in_full(q_values):
    unscored = decoy(1, 799.5)
    unscored.removeMetaValue("PhosLoc_sequence")
    assert q_values([*targets(300), unscored])[299] == about(2 / 299)


def test_of_the_decoys_that_fail_only_the_first_counts(q_values):
    found = q_values([*targets(300), *(decoy(n, 10 - n) for n in range(9))], max_fdr=0.01)
    assert [found[299], found[300]] == about([1 / 299, 2 / 300])


def test_a_decoy_that_recurs_is_one_false_site(q_values):
    run = [*targets(300), decoy(1, 799.5)]
    assert q_values(run, run, run)[300] == about(2 / 300)


@pytest.mark.parametrize(("runs", "decoy_runs"), [(2, 1), (4, 3), (16, 15)])
def test_decoys_count_against_the_sites_that_recur_as_they_do(q_values, runs, decoy_runs):
    def with_decoy_in(count):
        study = [[hit(1, 5), decoy(1, 9) if n < count else decoy(10 + n, 1)] for n in range(runs)]
        return q_values(*study)[1]

    assert (with_decoy_in(decoy_runs), with_decoy_in(runs)) == (0, 1)


def test_a_score_may_be_better_when_lower(q_values):
    hits = [*(hit(n, n * 1e-6) for n in range(1, 301)), decoy(1, 200.5e-6)]
    assert q_values(hits, score_type="expect")[200] == about(1 / 200)


def test_a_q_value_of_zero_means_less_in_a_small_file(q_values):
    large = [*(hit(n, 0.002) for n in range(1, 301)), decoy(1, 0.5)]
    found = q_values(large, [hit(301, 0), decoy(2, 0.5)], score_type="q-value", max_fdr=0.01)
    assert [found[300], found[301]] == about([2 / 300, 3 / 301])


def test_a_site_goes_by_its_best_score(q_values):
    assert q_values([*targets(300), hit(1, 1), decoy(1, 799.5)])[1] == about(1 / 200)


def test_a_run_without_decoys_does_not_make_a_site_recur(q_values):
    # Decoys could not have recurred there, so site 301 stays among those that the decoy counts against.
    found = q_values(
        [*targets(301), decoy(1, 699.5)], [hit(301, 0.001)], score_type=["hyperscore", "q-value"]
    )
    assert found[301] == about(2 / 301)


def test_a_decoy_of_two_searches_of_one_spectrum_counts_once(tmp_path):
    hits = [*targets(300), decoy(1, 799.5, chance=0.6), decoy(1, 799.5, chance=0.9)]
    references = [f"scan={min(n, 301)}" for n in range(1, 303)]
    rows = sites_of(tmp_path, write_hits(tmp_path / "run.idXML", hits, "hyperscore", references), max_fdr=1)
    assert [float(row["Site q-value"]) for row in rows if row["Protein"] == "299"] == about([1.6 / 299])


def test_a_decoy_ranks_with_the_q_value_above_its_own(q_values):
    hits = [hit(n, 0.004 if n <= 250 else 0.008) for n in range(1, 301)]
    found = q_values([*hits, decoy(1, 0.008), decoy(2, 0.5)], score_type="q-value", max_fdr=0.01)
    assert [found[250], found[300]] == about([2 / 250, 3 / 300])


def test_the_engines_score_tells_hits_of_one_q_value_apart(q_values):
    hits = [*targets(300), decoy(1, 799.5)]
    for each in hits:
        each.setMetaValue("hyperscore", each.getScore())
        each.setScore(0.005)
    assert q_values(hits, score_type="q-value")[200] == about(1 / 200)


def test_a_site_is_judged_on_the_scale_where_it_ranks_best(q_values):
    with_decoys = [*targets(300), decoy(1, 700.5)]
    found = q_values(with_decoys, [hit(300, 1e-9), hit(1, 0.5)], score_type=["hyperscore", PEP])
    assert found[1] == found[300] == about(1 / 300)


@pytest.mark.parametrize(
    ("sites", "sure", "is_rough"), [(199, 99, True), (200, 99, False), (199, 101, False)]
)
def test_a_small_table_goes_without_the_added_decoy(q_values, capsys, sites, sure, is_rough):
    hits = [hit(n, 1000 - n, chance=1 if n <= sure else 0.6) for n in range(1, sites + 1)]
    assert q_values([*hits, decoy(1, 1)])[1] == about(0 if is_rough else 1 / sure)
    assert ("rough estimate" in capsys.readouterr().err) == is_rough


def test_files_without_decoys_or_error_probabilities_give_none(q_values, capsys):
    assert q_values([hit(1, 0.001)], score_type="q-value") == {1: ""}
    assert "'run0.idXML' has neither decoys nor error probabilities" in capsys.readouterr().err
    found = q_values([hit(1, 0.002)], [hit(1, 0.001), hit(2, 0.001)], score_type=[PEP, "q-value"])
    assert found == {1: about(0.002), 2: ""}
    assert "empty for 1 of 2 sites: 'run1.idXML'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("match", "q_value", "covers"),
    [
        (by_score("ASATK", {2: 0}), 0.001, "identification only"),
        (by_probability("ASATK", 0.5, 0.5), 0.5005, "identification and placement"),
    ],
)
def test_a_published_score_gets_the_identifications_part(tmp_path, match, q_value, covers):
    (row,) = sites_of(tmp_path, write_hits(tmp_path / "run.idXML", [match], PEP))
    assert (float(row["Site q-value"]), row["Site q-value covers"]) == (about(q_value), covers)


@pytest.mark.parametrize(("error", "accepted"), [(0.0099, 1), (0.0101, 0)])
def test_the_summary_counts_the_sites_within_one_percent(tmp_path, capsys, error, accepted):
    sites_of(tmp_path, write_hits(tmp_path / "run.idXML", [hit(1, error)], PEP), max_fdr=1)
    assert f"{accepted} of class I have a Site q-value of at most 0.01" in capsys.readouterr().out


@pytest.mark.parametrize("recurring", [0, 200])
def test_the_stated_rate_holds_in_simulated_studies(recurring):
    runs, truth = draw_study(Design(runs=8, matches=400, peptides=700, recurring=recurring))
    for scoring, max_fdr in zip(SCORINGS, (1, 0.05, 0.2, 0.05), strict=True):
        files = [as_file(number, run, scoring) for number, run in enumerate(runs)]
        rows = localized_sites(files, max_fdr)
        old, new = (
            [(row["Protein"], row["Position"]) in truth for row in filter(rule, rows)]
            for rule in (by_flr, by_q_value)
        )
        assert old.count(False) > 0.04 * len(old)
        assert new.count(False) <= 0.02 * len(new)
        assert sum(new) > 0.7 * sum(old)


def test_a_site_below_class_i_is_not_accepted_whatever_its_q_value(tmp_path, capsys):
    hits = [*(hit(n, 1e-6) for n in range(1, 100)), hit(100, 1e-6, chance=0.6)]
    rows = sites_of(tmp_path, write_hits(tmp_path / "run.idXML", hits, PEP))
    assert max(float(row["Site q-value"]) for row in rows) == about(0.004)
    assert "99 of class I have a Site q-value" in capsys.readouterr().out
