import codecs
import gzip
import re
import tracemalloc

import pyopenms as oms
import pytest

from openms_phosloc import localize
from openms_phosloc.admin.simulate import write_run
from openms_phosloc.errors import ExitCode
from openms_phosloc.io.results.tables import tsv_cell
from openms_phosloc.tools import LOCALIZERS
from tests.builders import merged, run_of, simulated
from tests.results.files import by_probability, by_score, run_tool, sites_of, write_hits

FASTA = ">sp|P1|ONE_HUMAN First GN=ONE PE=1\nMKASATKGGG\nGGLSEK\n>P2\nMMMMMMMMRASATK\n>DECOY_P1\nKASATK\n"


def columns(rows, *names):
    return [tuple(row[name] for name in names) for row in rows]


@pytest.fixture
def fasta(tmp_path):
    (tmp_path / "db.fasta").write_text(FASTA)
    return tmp_path / "db.fasta"


@pytest.mark.parametrize("localizer", LOCALIZERS)
def test_every_position_and_window_is_in_the_fasta(tmp_path, engines, comet, localizer):
    entries = []
    oms.FASTAFile().load(str(engines / "db_td.fasta"), entries)
    proteins = {entry.identifier: "_" * 7 + entry.sequence + "_" * 7 for entry in entries}
    rows = sites_of(tmp_path, *comet.values(), database=engines / "db_td.fasta", localizer=localizer)
    assert len(rows) > 60
    assert len(set(columns(rows, "Protein", "Position"))) == len(rows)
    assert {row["Runs"] for row in rows} == {"velos/spectra", "qe/spectra"}
    for row in rows:
        at = int(row["Position"]) + 6
        assert row["Sequence window"] == proteins[row["Protein"]][at - 7 : at + 8]
        best, site = oms.AASequence.fromString(row["Best peptide"]), int(row["Position in peptide"])
        assert best[site - 1].getModificationName() == "Phospho"
        places = zip(row["Proteins"].split(";"), row["Positions within proteins"].split(";"), strict=True)
        for accession, position in places:
            assert "DECOY" not in accession
            assert proteins[accession][int(position) + 6] == row["Amino acid"]
            found = proteins[accession][int(position) + 7 - site :].replace("I", "L")
            assert found.startswith(best.toUnmodifiedString().replace("I", "L"))


def test_evidences_alone_give_the_same_positions(tmp_path, engines, comet):
    plain, checked = (
        sites_of(tmp_path, comet["qe"]),
        sites_of(tmp_path, comet["qe"], database=engines / "db_td.fasta"),
    )
    assert columns(plain, "Protein", "Position") == columns(checked, "Protein", "Position")
    for one, other in zip(plain, checked, strict=True):
        assert re.fullmatch(one["Sequence window"].replace("X", "."), other["Sequence window"])


def test_two_engines_on_one_spectrum_count_once(tmp_path, engines, capsys):
    out = tmp_path / "merged.idXML"
    localize(engines / "qe/spectra.mzML", engines / "qe/merged_two_engines.idXML", out=out)
    rows = sites_of(tmp_path, out, max_fdr=1)
    assert set(columns(rows, "Matches", "Runs")) == {("1", "spectra")}
    assert re.search(r"same_spectrum +[1-9]", capsys.readouterr().out)


def test_merged_runs_keep_their_names(tmp_path, engines):
    spectra = [engines / name / "spectra.mzML" for name in ("velos", "qe")]
    localize(spectra, engines / "merged_two_runs.idXML", out=tmp_path / "merged.idXML")
    assert {row["Runs"] for row in sites_of(tmp_path, tmp_path / "merged.idXML")} == {
        "velos/spectra",
        "qe/spectra",
    }


def test_runs_of_one_name_are_told_apart_and_a_repeated_file_counts_once(tmp_path):
    one, other = (write_hits(tmp_path / name / "run.idXML", [by_probability("ASATK", 1, 0)]) for name in "ab")
    assert columns(sites_of(tmp_path, one, other, one), "Runs", "Matches") == [("a/run;b/run", "2")]


@pytest.mark.parametrize("given", [[], [("P1", None), ("P2", None)], [("P1", 7), ("P2", 9)], [("gone", 3)]])
def test_the_fasta_mends_missing_and_wrong_evidences(tmp_path, fasta, given):
    run = write_hits(tmp_path / "run.idXML", [by_probability("ASATK", 1, 0, proteins=given)])
    found = columns(
        sites_of(tmp_path, run, database=fasta), "Proteins", "Positions within proteins", "Shared"
    )
    assert found == [("sp|P1|ONE_HUMAN;P2", "4;11", "True")]


def test_a_shared_peptide_goes_to_the_protein_that_others_prove(tmp_path, fasta):
    hits = [by_probability(letters, 1, 0, proteins=[]) for letters in ("ASATK", "ASATKGG")]
    hits.append(by_probability("GISEK", 1, proteins=[]))
    rows = sites_of(tmp_path, write_hits(tmp_path / "run.idXML", hits), database=fasta, window=4)
    assert columns(rows, "Gene names", "Position", "Sequence window", "Shared", "Peptides") == [
        ("ONE", "4", "_MKASATKG", "False", "ASATK;ASATKGG"),
        ("ONE", "14", "GGGLSEK__", "False", "GISEK"),
    ]


def test_without_any_position_sites_are_listed_by_peptide(tmp_path):
    hits = [by_probability("ASATK", 0.6, 0.4, proteins=[]), by_probability("GSK", 1, proteins=[("P1", None)])]
    rows = sites_of(tmp_path, write_hits(tmp_path / "run.idXML", hits), window=2)
    assert columns(
        rows, "Protein", "Position", "Sequence window", "Position in peptide", "Alternative sites"
    ) == [
        ("", "", "XASAT", "2", "T4(0.40)"),
        ("P1", "", "XGSKX", "2", ""),
    ]


def test_decoys_and_unconfident_hits_are_left_out_and_counted(tmp_path, capsys):
    hits = [
        by_probability("ASK", 1, proteins=[("P1", 0), ("rev_P9", 4)]),
        by_probability("GSK", 1, is_decoy=True),
        by_probability("LSK", 1, proteins=[("DECOY_P1", 0)]),
        by_probability("VSK", 1, q_value=0.03),
    ]
    run = write_hits(tmp_path / "run.idXML", hits)
    assert columns(sites_of(tmp_path, run), "Peptides", "Proteins") == [("ASK", "P1")]
    assert re.search(r"decoy +2\n +used +1\n +not_confident +1", capsys.readouterr().out)
    assert len(sites_of(tmp_path, run, max_fdr=0.05)) == 2


def test_each_tool_of_a_chain_gives_its_own_placement(tmp_path):
    hit = by_score("ASATK", {4: 30})
    earlier = by_probability("ASATK", 1, 0)
    for key in earlier.getKeys():
        hit.setMetaValue(key, earlier.getMetaValue(key))
    run = write_hits(tmp_path / "run.idXML", [hit])
    assert columns(sites_of(tmp_path, run), "Position", "Localizer") == [("12", "PhosLoc")]
    assert columns(sites_of(tmp_path, run, localizer="PhosLocAscore"), "Position") == [("14",)]


@pytest.mark.parametrize("tool", ["PhosLoc", "PhosLocAscore"])
@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (
            "AM(Oxidation)GLEMS(Phospho)VK",
            {"modification": "Oxidation", "residues": "M"},
            ("M", "Oxidation (M)", "1"),
        ),
        ("AH(Phospho)GLES(Phospho)VATK", {}, ("S", "Phospho (STY)", "2")),
        ("AH(Phospho)GLESVATK", {"residues": "STYH"}, ("H", "Phospho (STYH)", "1")),
        ("AY(Phospho)GLES(Phospho)VATK", {"residues": "ST"}, ("S", "Phospho (ST)", "2")),
    ],
)
def test_the_localizers_modification_and_residues_are_followed(tmp_path, tool, text, options, expected):
    localize(*run_of((simulated(text), text)), tool=tool, out=tmp_path / "run.idXML", **options)
    letter, target, multiplicity = expected
    rows = sites_of(tmp_path, tmp_path / "run.idXML")
    assert columns(rows, "Amino acid", f"Number of {target}") == [(letter, multiplicity)]


def test_a_failed_decoy_check_is_passed_on(tmp_path, demo, capsys):
    text = (demo / "localized.idXML").read_text()
    sites_of(tmp_path, demo / "localized.idXML")
    assert "decoy check" not in capsys.readouterr().err
    (tmp_path / "run.idXML").write_text(text.replace('value="agrees"', 'value="disagrees"'))
    sites_of(tmp_path, tmp_path / "run.idXML")
    assert "decoy check disagreed" in capsys.readouterr().err


@pytest.mark.parametrize("extension", ["mzid", "idparquet"])
def test_other_formats_give_the_same_sites(tmp_path, demo, extension):
    out, names = tmp_path / f"run.{extension}", ("Protein", "Position", "Class", "Matches")
    localize(demo / "spectra.mzML", demo / "localized.idXML", out=out)
    assert columns(sites_of(tmp_path, out), *names) == columns(
        sites_of(tmp_path, demo / "localized.idXML"), *names
    )


def test_a_run_without_hits_does_not_stop_the_others(tmp_path):
    empty = write_hits(tmp_path / "empty.idXML", [])
    run = write_hits(tmp_path / "run.idXML", [by_score("ASATK", {2: 30})])
    assert sites_of(tmp_path, empty) == []
    assert columns(sites_of(tmp_path, empty, run, empty), "Localizer", "Runs") == [("PhosLocAscore", "run")]


SAVED = {
    "windows": lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
    "utf16": lambda text: text.encode("utf-16"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "joined": lambda text: text.replace(">P2", "\ufeff>P2").encode(),
    "typed": lambda text: (
        "; note\n\n" + text.replace("GGLSEK", " 11 ggl sek*\n").replace(">", "> ")
    ).encode(),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_fasta_as_people_save_it(tmp_path, fasta, how):
    fasta.write_bytes(SAVED[how](FASTA))
    hits = [by_probability("GLSEK", 1, proteins=[]), by_probability("RASATK", 1, 0, proteins=[])]
    rows = sites_of(tmp_path, write_hits(tmp_path / "run.idXML", hits), database=fasta)
    assert columns(rows, "Protein", "Sequence window") == [
        ("P2", "MMMMMRASATK____"),
        ("sp|P1|ONE_HUMAN", "KGGGGGLSEK_____"),
    ]


@pytest.mark.parametrize(
    ("text", "code", "cause"),
    [
        ("ASATK\n", ExitCode.INPUT_CORRUPT, "is no FASTA"),
        (">\nASATK\n", ExitCode.INPUT_CORRUPT, "has no accession"),
        (">P1\nASATK>P2\nGG\n", ExitCode.INPUT_CORRUPT, "'>', which is no residue"),
        (">P1\nGGGGG\n", ExitCode.INCOMPATIBLE_INPUT, "database that was searched"),
    ],
)
def test_a_bad_database_is_named(tmp_path, fasta, capsys, text, code, cause):
    fasta.write_text(text)
    run = write_hits(tmp_path / "run.idXML", [by_probability("ASATK", 1, 0)])
    assert run_tool("PhosLocSites", in_=run, database=fasta, out=tmp_path / "out.tsv") == code
    message = capsys.readouterr().err
    assert cause in message and "db.fasta" in message
    assert not (tmp_path / "out.tsv").exists()


def test_unusable_identifications_are_named(tmp_path, simulated_run, capsys):
    damaged = by_probability("ASATK", 1, 0)
    damaged.setMetaValue("PhosLoc_sites", [9])
    good = write_hits(tmp_path / "good.idXML", [by_probability("ASATK", 1, 0)])
    for bad, code, cause in (
        (simulated_run / "ids.idXML", ExitCode.INCOMPATIBLE_INPUT, "holds no localization"),
        (
            write_hits(tmp_path / "a.idXML", [by_score("ASK", {2: 9})]),
            ExitCode.INCOMPATIBLE_INPUT,
            "none of PhosLoc",
        ),
        (write_hits(tmp_path / "b.idXML", [damaged]), ExitCode.INPUT_CORRUPT, "do not fit the peptide"),
    ):
        assert run_tool("PhosLocSites", in_=[good, bad], out=tmp_path / "out.tsv") == code
        message = capsys.readouterr().err
        assert cause in message and bad.name in message


def test_a_match_leaves_only_a_few_numbers_in_memory(tmp_path):
    hits = [by_probability("ASATK", 0.9, 0.1)] * 100
    runs = [write_hits(tmp_path / f"run{number}.idXML", hits) for number in range(100)]
    sites_of(tmp_path, runs[0])
    peaks = []
    for count in (2, 100):
        tracemalloc.start()
        rows = sites_of(tmp_path, *runs[:count])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert rows[0]["Matches"] == "10000"
    # The whole record of a match would be ten times this.
    assert peaks[1] - peaks[0] < 10_000 * 120


@pytest.mark.parametrize("tool", LOCALIZERS)
def test_a_dehydrated_residue_in_ms3_is_a_site(tmp_path, tool):
    text = "AGS(Dehydrated)LVY(Phospho)EGYK"
    spectrum = simulated(text, activation="CID")
    spectrum.setMSLevel(3)
    localize(*run_of((spectrum, text)), tool=tool, out=tmp_path / "run.idXML")
    rows = sites_of(tmp_path, tmp_path / "run.idXML")
    assert columns(rows, "Amino acid", "Number of Phospho (STY)") == [("S", "2"), ("Y", "2")]
    assert rows[0]["Class"] == "I"


def test_merged_runs_that_were_searched_under_one_name_are_two(tmp_path):
    folders = [tmp_path / "a", tmp_path / "b"]
    for seed, folder in enumerate(folders):
        write_run(folder, matches=10, seed=seed)
    identifications = merged(folders, False, ("spectra.mzML", "spectra.mzML"))
    localize([folder / "spectra.mzML" for folder in folders], identifications, out=tmp_path / "merged.idXML")
    runs = {name for row in sites_of(tmp_path, tmp_path / "merged.idXML") for name in row["Runs"].split(";")}
    assert runs == {"spectra (1)", "spectra (2)"}


@pytest.mark.parametrize(
    ("references", "matches"),
    [
        (["function=2 process=0 scan=5", "function=3 process=0 scan=5"], "2"),
        (["function=2 process=0 scan=5", "scan=5"], "1"),
    ],
)
def test_one_scan_number_in_two_functions_is_two_spectra(tmp_path, references, matches):
    run = write_hits(tmp_path / "run.idXML", [by_probability("ASATK", 1, 0)] * 2, references=references)
    assert columns(sites_of(tmp_path, run), "Matches") == [(matches,)]


@pytest.mark.parametrize(
    ("expected", "other"),
    [
        ("sp|P15941|MUC1_HUMAN", "sp|P15941-2|MUC1_HUMAN"),
        ("Q15942", "P15941-2"),
        ("sp|P15941-2|MUC1_HUMAN", "tr|A0A087|A0A087_HUMAN"),
        ("sp|P15941|MUC1_HUMAN", "A0A087"),
        ("ux|P15941|MUC1_HUMAN", "tr|A0A087|A0A087_HUMAN"),
        ("tr|A0A087|A0A087_HUMAN", "CON__P02769"),
        ("tr|A0A087|A0A087_HUMAN", "sp|Cont_P02769|ALBU_BOVIN"),
    ],
)
def test_among_equals_the_reviewed_canonical_protein_leads(tmp_path, expected, other):
    hit = by_probability("ASATK", 1, 0, proteins=[(other, 3), (expected, 10)])
    rows = sites_of(tmp_path, write_hits(tmp_path / "run.idXML", [hit]))
    assert columns(rows, "Protein", "Position", "Proteins") == [(expected, "12", f"{expected};{other}")]


@pytest.mark.parametrize(
    ("accessions", "mark"),
    [
        (["CON__P02769"], "+"),
        (["contam_sp|P02769|ALBU_BOVIN"], "+"),
        (["sp|CONTAMINANT_P02769|ALBU_BOVIN"], "+"),
        (["sp|CAS1_BOVIN|"], "+"),
        (["sp|P02768|ALBU_HUMAN", "Cont_P02769"], "+"),
        (["sp|P02866|CONA_CANEN"], ""),
        (["sp|Q39057|CON_ARATH"], ""),
        (["contig_12"], ""),
    ],
)
def test_contaminants_are_marked(tmp_path, accessions, mark):
    hit = by_probability("ASATK", 1, 0, proteins=[(each, 3) for each in accessions])
    rows = sites_of(tmp_path, write_hits(tmp_path / "run.idXML", [hit]))
    assert columns(rows, "Potential contaminant") == [(mark,)]


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        ([-0.44, 0.87], "-0.44;0.87"),
        ([-1, None, 2], "-1;;2"),
        (["-0.44", "0.87"], "'-0.44;0.87"),
        (["-P1", 2], "'-P1;2"),
        ("+", "+"),
        ("+A1", "'+A1"),
    ],
)
def test_only_users_text_is_guarded_against_spreadsheets(value, cell):
    assert tsv_cell(value) == cell


def test_the_match_table_ends_with_run_and_confident(tmp_path):
    folders = [tmp_path / "a", tmp_path / "b"]
    for seed, folder in enumerate(folders):
        write_run(folder, matches=5, seed=seed)
    text = (folders[0] / "ids.idXML").read_text()
    (folders[0] / "ids.idXML").write_text(re.sub(r'(<PeptideHit score=")[^"]+', r"\g<1>0.5", text, count=1))
    identifications = merged(folders, False, ("spectra.mzML", "spectra.mzML"))
    frame = localize([folder / "spectra.mzML" for folder in folders], identifications)
    assert list(frame.columns[-2:]) == ["run", "confident"]
    assert list(frame["run"]) == ["a/spectra"] * 5 + ["b/spectra"] * 5
    assert list(frame["confident"]) == [False] + [True] * 9


@pytest.mark.parametrize(("differing", "runs"), [(2, 1), (3, 2)])
def test_searches_of_one_name_are_two_runs_if_most_precursors_differ(tmp_path, differing, runs):
    searches, entries = [], oms.PeptideIdentificationList()
    oms.IdXMLFile().load(
        str(write_hits(tmp_path / "one.idXML", [by_probability("ASK", 1)] * 4)), searches, entries
    )
    searches.append(oms.ProteinIdentification(searches[0]))
    searches[1].setIdentifier("second")
    both = oms.PeptideIdentificationList()
    for is_second, search in enumerate(searches):
        for number, entry in enumerate(map(oms.PeptideIdentification, entries)):
            entry.setIdentifier(search.getIdentifier())
            entry.setMZ(500.0 + 100 * (is_second and number < differing))
            both.push_back(entry)
    oms.IdXMLFile().store(str(tmp_path / "both.idXML"), searches, both)
    assert columns(sites_of(tmp_path, tmp_path / "both.idXML"), "Matches") == [(str(4 * runs),)]
