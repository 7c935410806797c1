"""Scores, decoys and the grouping of hits, however an engine writes them."""

import math
import re

import pytest

from openms_phosloc import localize
from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.io.identifications.confidence import mark_confident, ranking_score, search_score
from openms_phosloc.io.identifications.decoys import is_named_as_decoy
from openms_phosloc.io.identifications.files import load_identifications
from openms_phosloc.io.identifications.hits import Identifications
from openms_phosloc.io.identifications.scores import Meaning, describe
from tests.builders import edit_hits, run_of, simulated
from tests.inputs.search_files import WRITERS, Hit, P, mzid, pepxml, read, replaced, term

both_formats = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
ANAGRAMS = ("GASTK", "AGSTK", "SGATK", "TGASK")


def ranked(*scores, scan=1):
    return [Hit(ANAGRAMS[at], scores=each, rank=at + 1, scan=scan) for at, each in enumerate(scores)]


def singles(*hits):
    return [[Hit(scan=scan, **each)] for scan, each in enumerate(hits, 1)]


def sequences(identifications):
    return [[hit.text for hit in entry.hits] for entry in identifications.entries]


def confident(identifications):
    return [entry.hits[0].is_confident for entry in identifications.entries]


@pytest.mark.parametrize(
    ("key", "meaning", "higher_is_better"),
    [
        ("MS:1002356", Meaning.Q_VALUE, False),
        ("MS:1002054_score", Meaning.Q_VALUE, False),
        ("Percolator q-Value", Meaning.Q_VALUE, False),
        ("spectrum_q", Meaning.Q_VALUE, False),
        ("MS:1002929", Meaning.ERROR_PROBABILITY, False),
        ("MS:1002995", Meaning.ERROR_PROBABILITY, False),
        ("MS:1002467", Meaning.PROBABILITY, True),
        ("MS:1001328", Meaning.E_VALUE, False),
        ("MS:1003126", Meaning.ENGINE_SCORE, False),
        ("MS:1002266", Meaning.ENGINE_SCORE, False),
        ("MS:1002827", Meaning.ENGINE_SCORE, True),
        ("lnExpect", Meaning.ENGINE_SCORE, None),
        ("MS:1001969", Meaning.LOCALIZATION, None),
        ("MS:1002012", Meaning.LOCALIZATION, None),
        ("ptmRS: Binomial Peptide Score", Meaning.LOCALIZATION, None),
        ("MS:1001869", Meaning.OTHER, None),
        ("identityscore", Meaning.OTHER, None),
    ],
)
def test_what_a_score_means(key, meaning, higher_is_better):
    assert describe(key)[:2] == (meaning, higher_is_better)


@both_formats
@pytest.mark.parametrize(
    ("first", "second", "main"),
    [
        ({"house score": 1}, {"house score": 9}, ("house score", False)),
        ({"house score": 9}, {"house score": 1}, ("house score", True)),
        ({"Ascore": 3, "house score": 9}, {"Ascore": 30, "house score": 1}, ("house score", True)),
        ({"Ascore": 3}, {"Ascore": 30}, ("", True)),
        ({"expect": 9, "xcorr": 3}, {"expect": 1, "xcorr": 2}, ("xcorr", True)),
        ({"expect": 9}, {"expect": 1}, ("expect", False)),
        (
            {"posterior_error": -9, "hyperscore": 30},
            {"posterior_error": -1, "hyperscore": 9},
            ("hyperscore", True),
        ),
        ({"pep_score": 60, "expect": 0.1}, {"pep_score": 70, "expect": 1}, ("expect", False)),
    ],
)
def test_the_main_score_follows_the_files_ranks(first, second, main, write, tmp_path):
    found = read(write([ranked(first, second)]), tmp_path)
    (entry,) = found.entries
    assert sequences(found) == [list(ANAGRAMS[:2])]
    assert [search_score(entry, hit) for hit in entry.hits] == [
        (main, e.get(main[0], 0)) for e in (first, second)
    ]


@pytest.mark.parametrize(("agreeing", "main"), [(3, "expect"), (2, "xcorr")])
def test_a_main_score_may_contradict_a_quarter_of_the_ranks(agreeing, main, tmp_path):
    results = [
        ranked({"expect": 2, "xcorr": 3}, {"expect": 3 if scan else 1, "xcorr": 2}, scan=scan + 1)
        for scan in range(agreeing + 1)
    ]
    found = read(pepxml(results), tmp_path)
    assert {entry.native.getScoreType() for entry in found.entries} == {main}
    assert sequences(found) == [list(ANAGRAMS[:2])] * len(results)


@pytest.mark.parametrize("sign", [1, -1])
def test_without_ranks_the_decoys_show_an_unknown_scores_direction(sign, tmp_path):
    hits = [
        {"scores": {"house score": sign * n}, "is_decoy": n == 2, "proteins": (f"P{n}",)}
        for n in (9, 8, 2, 1)
    ]
    assert confident(read(mzid(singles(*hits)), tmp_path)) == [True, True, False, False]


@both_formats
@pytest.mark.parametrize("name", ["q-value", "PEP"])
@pytest.mark.parametrize("missing", [None, "", "NaN", -1])
def test_a_hit_without_the_error_rate_is_not_confident(name, missing, write, tmp_path, caplog):
    lacking = {"expect": 1e-9} | ({} if missing is None else {name: missing})
    scores = [lacking, *({name: 0.001, "expect": 1e-5} for _ in range(200))]
    found = read(write(singles(*({"scores": each} for each in scores))), tmp_path)
    assert confident(found) == [False] + [True] * 200
    assert math.isnan(search_score(found.entries[0], found.hits[0])[1])
    assert "1 first hits in 'ids' lack the score" in caplog.text


@pytest.mark.parametrize("out", ["out.idXML", "out.mzid"])
@pytest.mark.parametrize("main_score", ["search", "localization"])
def test_no_hit_borrows_a_score_in_our_output(out, main_score, tmp_path):
    spectra, _ = run_of((simulated("GAS(Phospho)TK"), "GASTK"))
    hits = ranked({"q-value": 0.001}, {}, {"q-value": 0.0005})
    for hit in hits:
        hit.shifts = [(hit.letters.index("S") + 1, P)]
    (tmp_path / "a.mzid").write_text(mzid([hits]))
    options = {"tool": "PhosLocAscore", "fragment_mass_tolerance": 0.02}
    options |= {"main_score": main_score} if main_score == "localization" else {}
    localize(spectra, tmp_path / "a.mzid", out=tmp_path / out, **options)
    frame = localize(spectra, tmp_path / out, **options)
    assert frame.identification_score.tolist() == pytest.approx([0.001, math.nan, 0.0005], nan_ok=True)


def test_a_confidence_in_per_cent_is_a_probability(tmp_path):
    found = read(mzid(singles(*({"scores": {"MS:1002467": each}} for each in (100, 98.5, 50)))), tmp_path)
    assert confident(found) == [True, True, False]
    assert [hit.error_probability for hit in found.hits] == pytest.approx([0, 0.015, 0.5])


def test_q_values_that_are_zero_for_decoys_too_are_fillers(tmp_path):
    hits = [{"scores": {"MS:1002354": 0, "xcorr": 9 - n}, "is_decoy": n == 2} for n in range(4)]
    assert confident(read(mzid(singles(*hits)), tmp_path)) == [True, True, False, False]


def test_another_score_ranks_hits_of_equal_q_value(tmp_path):
    found = read(mzid(singles({"scores": {"MS:1002054": 0.0, "MS:1002052": 1e-9}})), tmp_path)
    assert ranking_score(found.entries[0], found.hits[0]) == (("MS:1002052", False), 1e-9)


@both_formats
@pytest.mark.parametrize(
    ("verdicts", "right"), [((True, False), [True, False]), ((False, False), [True, True])]
)
def test_the_files_own_verdict_counts_if_it_has_given_one(verdicts, right, write, tmp_path):
    hits = ({"passes": each, "scores": {"q-value": 0.001}} for each in verdicts)
    assert confident(read(write(singles(*hits)), tmp_path)) == right


@pytest.mark.parametrize(
    "name",
    [
        "DECOY12_P1",
        "#DECOY#P1",
        "sp|P1_REVERSED|A",
        "sp|P1|DECOY_A",
        "REV__P1",
        "XXX_P1",
        "XXX.P1",
        "###RND###P1",
        "RRRRRsp|P1",
        ">Reverse",
        "P1:reversed",
        "P1_rev",
        "generic|rev_P1|A",
        "Random_P1",
        "P1-decoy",
        "rev_contam_P1",
    ],
)
def test_usual_names_of_decoys(name):
    assert is_named_as_decoy(name)


@pytest.mark.parametrize(
    "name", ["sp|Q9UBZ9|REV1_HUMAN", "REV1_HUMAN", "REV_HV1H2", "sp|P1|REV_X", "DECOYININE", "GFP_REV"]
)
def test_targets_with_similar_names(name):
    assert not is_named_as_decoy(name)


@both_formats
@pytest.mark.parametrize(
    ("parameters", "decoy", "target"),
    [
        ({}, "rev_P2", "P2"),
        ({"decoy_prefix": "mirror_"}, "mirror_P2", "P2_mirror_"),
        ({"Config: DecoyPrefix": "r-"}, "r-P2", "Ser-P2"),
        ({"decoy_tag": "_X"}, "sp|P2_X|A", "sp|P2|A"),
        ({"decoy_string": "_x", "decoy_string_position": "suffix"}, "P2_x", "P_x2"),
        ({"MS:1001283": "^SHD\\|.*"}, "SHD|2", "A_SHD|2"),
        ({"MS:1001283": "(a+)+$", "decoy_prefix": ""}, "rev_P2", "a" * 40 + "b"),
    ],
)
def test_decoys_by_name_and_by_the_searchs_parameters(parameters, decoy, target, write, tmp_path):
    hits = singles(*({"proteins": each} for each in [(target,), (decoy,), (decoy, target)]))
    found = read(write(hits, parameters=parameters), tmp_path)
    assert [hit.is_decoy for hit in found.hits] == [False, True, False]
    assert (found.decoys.is_decoy(decoy), found.decoys.is_decoy(target)) == (True, False)


@pytest.mark.parametrize(
    ("write", "edit"),
    [
        (pepxml, ('protein="odd_P2"', 'protein="odd_P2" protein_descr="kinase:reversed"')),
        (
            pepxml,
            ("<msms_run_summary", '<peptideprophet_summary options=" PPM DECOY=odd_ "/><msms_run_summary'),
        ),
        (pepxml, ('value="0.5"/>', 'value="0.5"/><search_score name="target/decoy" value="decoy"/>')),
        (mzid, ("</DatabaseName>", "</DatabaseName>" + term("MS:1001283", "^odd_"))),
        (mzid, ('value="0.5" />', 'value="0.5" />' + term("MS:1002217"))),
    ],
)
def test_other_marks_of_a_decoy(write, edit, tmp_path):
    text = replaced(write(singles({}, {"proteins": ("odd_P2",), "scores": {"expect": 0.5}})), edit)
    assert [hit.is_decoy for hit in read(text, tmp_path).hits] == [False, True]


def test_a_protein_that_is_cited_for_a_decoy_too_stays_a_target(tmp_path):
    found = read(mzid(singles({}, {"is_decoy": True})), tmp_path, decoy_string="other_")
    assert [hit.is_decoy for hit in found.hits] == [False, True]


@pytest.mark.parametrize("out", ["out.idXML", "out.mzid", "out.idparquet"])
def test_a_decoy_string_holds_for_the_next_tool(out, tmp_path):
    spectra, _ = run_of(*((simulated("GASTK"), "GASTK") for _ in range(2)))
    (tmp_path / "a.xml").write_text(pepxml(singles({}, {"letters": "AGSTK", "proteins": ("sp|odd|P2",)})))
    assert localize(spectra, tmp_path / "a.xml").is_decoy.tolist() == [False, False]
    localize(spectra, tmp_path / "a.xml", decoy_string="|odd|", out=tmp_path / out)
    again = Identifications(load_identifications(str(tmp_path / out)), PHOSPHO, "out")
    assert sorted(hit.native.getMetaValue("target_decoy") for hit in again.hits) == ["decoy", "target"]
    assert (again.decoys.is_decoy("tr|odd|uncited"), again.decoys.is_decoy("odd")) == (True, False)


def test_a_decoy_string_that_matches_nothing_draws_a_warning(tmp_path, caplog):
    read(pepxml(singles({})), tmp_path, decoy_string="odd_")
    assert "-decoy_string 'odd_' makes no hit" in caplog.text


@both_formats
def test_a_result_for_each_hit_is_one_identification_wherever_they_stand(write, tmp_path):
    one, other = (ranked({"expect": 0.1}, {"expect": 2}, {"expect": 3}, scan=scan) for scan in (1, 2))
    results = [[hit] for hit in (one[2], other[0], one[0], other[1], one[1])]
    assert sequences(read(write(results), tmp_path)) == [list(ANAGRAMS[:3]), list(ANAGRAMS[:2])]


@both_formats
def test_separate_target_and_decoy_results_compete(write, tmp_path):
    targets = ranked({"xcorr": 3}, {"xcorr": 2.5})
    decoys = [
        Hit(ANAGRAMS[2 + at], scores={"xcorr": e}, rank=at + 1, proteins=("rev_P",))
        for at, e in enumerate((4, 1))
    ]
    found = read(write([targets, decoys]), tmp_path)
    assert [hit.native.getScore() for hit in found.hits] == [4, 3, 2.5, 1]
    assert confident(found) == [False]


@both_formats
def test_a_hit_that_is_repeated_for_each_protein_is_one_hit(write, tmp_path):
    (hit,) = read(write([[Hit(proteins=("rev_P2",))], [Hit()], [Hit()]]), tmp_path).hits
    assert (hit.native.extractProteinAccessionsSet(), hit.is_decoy) == ({"P1", "rev_P2"}, False)


@both_formats
@pytest.mark.parametrize(
    ("other", "count"),
    [
        (Hit("AGSTK", precursor=500.0018), 1),
        (Hit("AGSTK", precursor=500.0022), 2),
        (Hit("AGSTK", [(5, 3.9)], precursor=500), 1),
        (Hit("AGSTK", [(5, 4.1)], precursor=500), 2),
        (Hit("AGSTK", [(5, 4.1)], precursor=500, rank=2), 1),
        (Hit("AGSTK", precursor=750, charge=3), 2),
        (Hit("AGSTK", precursor=500, scan=2), 2),
    ],
)
def test_results_are_one_identification_only_for_one_precursor(other, count, write, tmp_path):
    assert len(read(write([[Hit(precursor=500)], [other]]), tmp_path).entries) == count


def test_the_first_hits_of_a_chimeric_result_stay_apart(tmp_path):
    hits = [Hit("GASTK"), Hit("VASTK"), Hit("AVSTK", rank=2), Hit("GGSTK", rank=2)]
    assert sequences(read(mzid([hits]), tmp_path)) == [["GASTK", "GGSTK"], ["VASTK", "AVSTK"]]


def two_lists(first="", second=""):
    text = mzid([[Hit(scores={"expect": 0.01})], [Hit("AGSTK")]])
    analysis = re.search("<SpectrumIdentification .*</SpectrumIdentification>", text)[0]
    start, end = '<SpectrumIdentificationResult id="R1"', "</SpectrumIdentificationList>"
    return replaced(
        text,
        (analysis, analysis + analysis.replace('"L"', '"M"')),
        (end, second + end),
        (start, f'{first}{end}<SpectrumIdentificationList id="M">{start}'),
    )


def test_two_lists_of_one_engine_compete(tmp_path):
    assert sequences(read(two_lists(), tmp_path)) == [["AGSTK", "GASTK"]]


def test_a_final_list_replaces_the_intermediate_ones(tmp_path):
    found = read(two_lists(term("MS:1002439"), term("MS:1002440")), tmp_path)
    assert (sequences(found), confident(found)) == ([["GASTK"], ["AGSTK"]], [True, False])


@pytest.mark.parametrize(
    ("second", "edit", "right"),
    [
        ("AGSTK", None, [["AGSTK", "GASTK"]]),
        ("GASTK", None, [["GASTK"], ["GASTK"]]),
        ("VASTK", None, [["GASTK"], ["VASTK"]]),
        ("AGSTK", lambda entry: entry.setMetaValue("id_merge_index", 1), [["GASTK"], ["AGSTK"]]),
        ("AGSTK", lambda entry: entry.setMZ(entry.getMZ() + 0.1), [["GASTK"], ["AGSTK"]]),
    ],
)
def test_rivals_in_separate_identifications_of_an_idxml_are_joined(second, edit, right):
    spectrum = simulated("GASTK")
    _, (runs, entries) = run_of((spectrum, ("GASTK", 0.2)), (spectrum, (second, 0.1)))
    entry = entries[1]
    entry.setMetaValue("spectrum_reference", "scan=1")
    entry.setRT(10.0)
    if edit:
        edit(entry)
    entries[1] = entry
    found = Identifications((runs, entries), PHOSPHO, "test")
    assert sequences(found) == right
    assert all(found.entries[hit.entry].hits[hit.rank] is hit for hit in found.hits)


@pytest.mark.parametrize(
    ("unit", "engine", "seconds"),
    [
        ('unitAccession="UO:0000031"', "Mascot", 600),
        ('unitAccession="MS:1000038"', "Mascot", 600),
        ('unitAccession="UO:0000010" unitName="minute"', "Mascot", 10),
        ('unitName="minutes"', "Mascot", 600),
        ("", "Mascot", 10),
        ("", "MetaMorpheus", 600),
    ],
)
def test_a_times_unit_goes_by_its_accession(unit, engine, seconds, tmp_path):
    text = replaced(mzid([[Hit()]], engine=engine), ('unitAccession="UO:0000010"', unit))
    assert read(text, tmp_path).entries[0].native.getRT() == seconds


def test_what_pairing_needs_from_a_pepxml_query_is_kept(tmp_path):
    text = replaced(
        pepxml([[Hit()]]), (" index=", ' native_id="frame=3 scan=9" activation_method="ETD" index=')
    )
    native = read(text, tmp_path).entries[0].native
    assert [native.getMetaValue(key) for key in ("spectrum_reference", "activation_method")] == [
        "frame=3 scan=9",
        "ETD",
    ]


@pytest.mark.parametrize(
    ("one", "other", "letters", "right"),
    [
        ({"q-value": 0.001}, {"q-value": 0.002}, "AGSTK", [True, False]),
        ({"q-value": 0.002}, {"q-value": 0.001}, "AGSTK", [False, True]),
        ({"q-value": 0.001}, {"q-value": 0.001}, "AGSTK", [True, True]),
        ({"q-value": 0.001}, {"q-value": 0.002}, "GASTK", [True, True]),
        ({"q-value": 0.5}, {"q-value": 0.002}, "AGSTK", [False, True]),
        ({"q-value": 0.5}, {"xcorr": 1}, "GASTK", [False, False]),
        ({"q-value": 0.001}, {"xcorr": 1}, "AGSTK", [True, False]),
        ({"q-value": 0.001}, {"xcorr": 1}, "GASTK", [True, True]),
    ],
)
def test_where_two_engines_disagree_the_surer_one_counts(one, other, letters, right, tmp_path):
    first, second = pepxml([[Hit(scores=one)]]), pepxml([[Hit(letters, scores=other)]], engine="Mascot")
    text = replaced(first + second, ("</msms_pipeline_analysis><msms_pipeline_analysis>", ""))
    assert confident(read(text, tmp_path)) == right


@pytest.mark.parametrize(("each", "paths"), [(3, [["a"], ["b"]]), (2, [["run.mzML"]])])
def test_runs_within_one_summary_are_told_by_their_queries_names(each, paths, tmp_path):
    text = pepxml(singles(*[{}] * (2 * each)))
    text = text.replace('spectrum="run.', 'spectrum="a.', each).replace('spectrum="run.', 'spectrum="b.')
    found = read(text, tmp_path)
    assert [run.getPrimaryMSRunPath() for run in found.runs] == paths
    assert len({entry.native.getIdentifier() for entry in found.entries}) == len(paths)


def test_a_main_score_of_any_name_comes_back_from_openmss_mzidentml(tmp_path):
    text = mzid([ranked({"MS:1001143": "", "house": 1.5}, {"MS:1001143": "", "house": 7.5})])
    found = read(text, tmp_path)
    assert search_score(found.entries[0], found.hits[0]) == (("house_score", False), 1.5)


@pytest.mark.parametrize("out", ["out.idXML", "out.mzid"])
def test_the_files_verdict_holds_for_the_next_tool(out, tmp_path):
    spectra, _ = run_of(*((simulated("GASTK"), "GASTK") for _ in range(2)))
    (tmp_path / "a.xml").write_text(mzid(singles({}, {"passes": False})))
    localize(spectra, tmp_path / "a.xml", out=tmp_path / out)
    assert localize(spectra, tmp_path / out).confident.tolist() == [True, False]


def test_a_threshold_that_every_hit_failed_in_an_idxml_is_none():
    _, loaded = run_of(*[(simulated("ASK"), "ASK")] * 2)
    edit_hits(loaded, lambda _, hit: hit.setMetaValue("pass_threshold", 0))
    found = Identifications(loaded, PHOSPHO, "test")
    mark_confident(found)
    assert confident(found) == [True, True]


@pytest.mark.parametrize("count", [1, 2])
def test_runners_up_without_decoys_look_unfiltered(count, tmp_path, caplog):
    read(pepxml([ranked(*[{"xcorr": 3}, {"xcorr": 2}][:count])]), tmp_path)
    assert ("looks unfiltered" in caplog.text) == (count == 2)


def test_one_engines_decoys_do_not_judge_anothers_scores(tmp_path):
    first = pepxml(
        singles({"scores": {"expect": 0.001}}, {"scores": {"expect": 0.01}, "proteins": ("rev_P",)})
    )
    second = pepxml([[Hit(scores={"expect": 0.02}, scan=3)]], engine="Mascot")
    text = replaced(first + second, ("</msms_pipeline_analysis><msms_pipeline_analysis>", ""))
    assert confident(read(text, tmp_path)) == [True, False, True]


def test_hits_of_equal_score_keep_it(tmp_path):
    found = read(pepxml([ranked({"xcorr": 3}, {"xcorr": 3}, {"xcorr": 2})]), tmp_path)
    assert [hit.native.getScore() for hit in found.hits] == [3, 3, 2]


@pytest.mark.parametrize(
    ("time", "title", "count"),
    [("10.4", "other", 1), ("10.6", "run.1.1.2", 2), ("", "run.1.1.2", 1), ("", "other", 2)],
)
def test_one_scan_number_may_stand_for_two_spectra(time, title, count, tmp_path):
    text = pepxml([[Hit()], [Hit("AGSTK")]])
    text = text.replace('time_sec="10"', f'time_sec="{time}"', 1).replace("run.1.1.2", title, 1)
    assert len(read(text, tmp_path).entries) == count
