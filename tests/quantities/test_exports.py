"""Perseus, MSstatsPTM and PTM-SEA themselves are not run: these tests rest on their documented layouts."""

import gzip
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from perseuspy.io.perseus.matrix import read_perseus

from tests.quantities.cases import (
    ON_S,
    PROTEIN,
    Peak,
    Scan,
    edit,
    hit,
    isobaric,
    label_free,
    quantify,
    read_table,
    write_design,
)
from tests.support import require_program

S12, Y16, S20 = "GGGGGKASGTGYKLL", "GKASGTGYKLLSLLK", "GTGYKLLSLLKEEEE"


@pytest.fixture
def study():
    label_free(
        [Peak(100, hit(*ON_S)), Peak(400)],
        [Peak(7, hit(0.999, 0.002, 0.999)), None],
        [None, Peak(5, hit(1, 1, 1))],
        [None, Peak(9, hit(1, letters="LLSLLK"))],
    )


def gct_lines(**options):
    assert quantify(out_gct="out.gct", **options) == 0
    return [line.split("\t") for line in Path("out.gct").read_text().splitlines()]


def msstats(**options):
    assert quantify(out_msstats="out.csv", **options) == 0
    return read_table("out.csv", ",")


def test_perseuspy_reads_the_multiplicities_apart(study):
    assert quantify(out_perseus="perseus.tsv") == 0
    frame = read_perseus("perseus.tsv").set_index("Position")
    main = [f"Intensity {sample}___{n}" for sample in "AB" for n in (1, 2, 3)]
    assert list(frame.columns[:6]) == main
    assert Path("perseus.tsv").read_text().splitlines()[1].startswith("#!{Type}E\tE\tE\tE\tE\tE\tT\tN\tC\t")
    nan = np.nan
    np.testing.assert_array_equal(frame.loc[12, main].tolist(), [100, 7, nan, 400, nan, 5])
    np.testing.assert_array_equal(frame.loc[16, main].tolist(), [nan, 7, nan, nan, nan, 5])
    # These columns come after a FASTA header with a #.
    assert frame.loc[12, "Localization prob"] == 1
    assert frame.loc[12, "Sequence window"] == S12
    assert frame["Reverse"].isna().all() and frame["Potential contaminant"].isna().all()


def test_a_fourth_phosphate_counts_as_the_third(study):
    label_free([Peak(3, hit(1, 1, 1, 1, letters="ASGTGYKLLSLLK")), None])
    assert quantify(out_perseus="perseus.tsv") == 0
    assert read_perseus("perseus.tsv")["Intensity A___3"].tolist() == [3] * 4


def test_cmappy_reads_log_ratios_of_each_sites_best_multiplicity(study):
    python = require_program("cmappy-python")
    gct_lines()
    script = (
        "from cmapPy.pandasGEXpress.parse_gct import parse; gct = parse('out.gct');"
        "print('[%s]' % ','.join(each.to_json(orient='index')"
        " for each in (gct.data_df, gct.row_metadata_df, gct.col_metadata_df)))"
    )
    done = subprocess.run([python, "-c", script], capture_output=True, text=True, check=True)
    values, sites, samples = json.loads(done.stdout)
    assert values[f"{S12}-p"] == {"A": -1, "B": 1}
    assert values[f"{Y16}-p"] == {"A": None, "B": None}
    assert [sites[f"{each}-p"]["Multiplicity"] for each in (S12, Y16, S20)] == [1, 2, 1]
    assert samples == {"A": {"MSstats_Condition": "a"}, "B": {"MSstats_Condition": "b"}}


def test_without_a_database_ptm_sea_gets_accessions(study):
    lines = gct_lines(database=None, design=None)
    assert lines[:2] == [["#1.3"], ["4", "2", "5", "0"]]
    assert [line[0] for line in lines[3:]] == [f"P12345;{site}-p" for site in ("S12", "T14", "Y16", "S20")]


def test_the_ids_of_ptm_sea_are_unique_and_of_fifteen_residues():
    one, other = hit(1, letters="AGGGGGGGSGGGGGGG"), hit(1, letters="GGGGGGGSGGGGGGGR")
    label_free([Peak(1000, one), None], [Peak(1, other), Peak(16)])
    Path("proteins.fasta").write_text(">one\nMAGGGGGGGSGGGGGGG\n>other\nMKKGGGGGGGSGGGGGGGR\n")
    (line,) = gct_lines(window=2)[4:]
    assert len(read_table("out.tsv")) == 2
    assert (line[0], line[1], line[-2:]) == ("GGGGGGGSGGGGGGG-p", "other", ["-2", "2"])


def test_isobaric_ratios_are_taken_within_each_plex():
    isobaric(Scan("a", (1, 4), hit(*ON_S)), Scan("b", (100, 400), hit(*ON_S)), runs="ab")
    assert gct_lines()[-1][-4:] == ["-1", "1", "-1", "1"]
    write_design(
        (1, 1, "a", 1, "pool", 1), (1, 1, "a", 2, "X", 1), (2, 1, "b", 1, "pool", 1), (2, 1, "b", 2, "Y", 1)
    )
    assert gct_lines()[-1][-3:] == ["-1", "1", "1"]
    edit("design.tsv", "Y\t1", "Y\tEmpty")
    assert gct_lines()[-1][-3:] == ["-1", "1", "NA"]


def test_label_free_msstats_has_each_precursor_in_each_run(study):
    lines = msstats()
    assert lines[0] == {
        "ProteinName": f"{PROTEIN}_S12",
        "PeptideSequence": "AS(Phospho)GTGYK",
        "PrecursorCharge": "2",
        "FragmentIon": "NA",
        "ProductCharge": "NA",
        "IsotopeLabelType": "L",
        "Condition": "a",
        "BioReplicate": "A",
        "Run": "a",
        "Intensity": "100",
    }
    assert [(line["ProteinName"].removeprefix(PROTEIN), line["Intensity"]) for line in lines[1:6]] == [
        ("_S12", "400"),
        ("_S12_T14_Y16", "NA"),
        ("_S12_T14_Y16", "5"),
        ("_S12_Y16", "7"),
        ("_S12_Y16", "NA"),
    ]


def test_a_guess_is_spelt_as_the_site_that_it_counts_for():
    label_free([Peak(10, hit(*ON_S)), None], [None, Peak(30, hit(0.45, 0.55, 0), time=130)])
    write_design((1, 1, "a", 1, "X", "c"), (1, 2, "b", 1, "X", "c"))
    assert [(line["PeptideSequence"], line["Fraction"], line["Intensity"]) for line in msstats()] == [
        ("AS(Phospho)GTGYK", "1", "10"),
        ("AS(Phospho)GTGYK", "2", "30"),
    ]


def test_isobaric_msstats_sums_a_precursors_spectra_and_takes_a_plex_for_a_run():
    scans = Scan("a", (1, 0), hit(*ON_S)), Scan("b", (3, 4), hit(*ON_S)), Scan("c", (5, 6), hit(*ON_S))
    isobaric(*scans, runs="abc")
    files = [(1, 1, "a"), (1, 2, "b"), (2, 1, "c")]
    Path("design.tsv").write_text(
        "Fraction_Group\tFraction\tSpectra_Filepath\tLabel\tSample\n"
        + "".join(f"{group}\t{part}\t{run}.mzML\t{n}\t{n}\n" for group, part, run in files for n in (1, 2))
        + "\nSample\tMSstats_Condition\tMSstats_BioReplicate\tMSstats_Mixture\n1\tNorm\t1\tM\n2\tdrug\t2\tM\n"
    )
    lines = msstats()
    assert list(lines[0])[:5] == ["ProteinName", "PeptideSequence", "Charge", "PSM", "Mixture"]
    assert list(lines[0])[5:] == [
        "TechRepMixture",
        "Run",
        "Channel",
        "Condition",
        "BioReplicate",
        "Intensity",
    ]
    assert {line["PSM"] for line in lines} == {"AS(Phospho)GTGYK_2"}
    assert [" ".join(list(line.values())[4:]) for line in lines] == [
        "M 1 M_1 126 Norm 1 4",
        "M 1 M_1 127 drug 2 4",
        "M 2 M_2 126 Norm 1 5",
        "M 2 M_2 127 drug 2 6",
    ]


@pytest.mark.parametrize(("choice", "count"), [("all", 2), ("accepted", 1)])
def test_the_exports_can_be_limited_to_accepted_sites(choice, count):
    label_free([Peak(1, hit(0.5, 0.5, 0)), None], [Peak(2, hit(1, letters="LLSLLK")), None])
    options = {"export_sites": choice, "out_perseus": "perseus.tsv"}
    assert len(gct_lines(**options)[4:]) == len(msstats(**options)) / 2 == count
    assert len(read_perseus("perseus.tsv")) == count
    assert len(read_table("out.tsv")) == 2


def test_a_name_like_a_formula_is_guarded_for_spreadsheets_but_not_for_r(study):
    edit("design.tsv", "\tA\ta", "\t-EGF\t+EGF")
    first = msstats(out_evidence="evidence.tsv")[0]
    assert (first["Condition"], first["BioReplicate"]) == ("+EGF", "-EGF")
    assert [line[-2] for line in gct_lines()[2:4]] == ["-EGF", "+EGF"]
    assert read_table("evidence.tsv")[0]["Sample"] == "'-EGF"


def test_perseus_gets_bare_accessions_in_the_order_of_the_positions():
    label_free([Peak(1, hit(1, letters="WWSWK")), None])
    Path("proteins.fasta").write_text(">tr|Q99999|A\nKWWSWK\n>sp|P11111-2|B\nMKWWSWKWWSWK\n")
    assert quantify(out_perseus="perseus.tsv") == 0
    (row,) = read_perseus("perseus.tsv").to_dict("records")
    assert (row["Uniprot"], row["Positions within proteins"]) == ("P11111-2;P11111-2;Q99999", "5;10;4")


def test_msstats_numbers_all_sites_of_a_peptide_on_one_protein():
    label_free([Peak(1, hit(1, 1, letters="ASGTK")), None], [Peak(2, hit(0, 1, letters="ASGTKGGK")), None])
    Path("proteins.fasta").write_text(">P1\nMKASGTKEEE\n>P1-2\nMWWWKASGTKGGK\n")
    assert {line["ProteinName"] for line in msstats()} == {"P1_S4_T6", "P1-2_T9"}
    assert [line["Protein"] + " " + line["Position"] for line in read_table("out.tsv")] == ["P1 4", "P1-2 9"]


def test_accepted_sites_without_a_q_value_are_counted_in_a_warning(study, capfd):
    msstats()
    assert "exported sites" not in capfd.readouterr().err
    msstats(export_sites="accepted")
    assert "4 of the 4 exported sites have no Site q-value" in capfd.readouterr().err


def test_an_output_can_be_packed(study):
    assert quantify(out="out.tsv.gz") == 0
    assert quantify() == 0
    assert gzip.decompress(Path("out.tsv.gz").read_bytes()) == Path("out.tsv").read_bytes()


def test_msstats_gets_a_peptide_only_if_all_its_sites_are_accepted():
    label_free([Peak(1, hit(1, 0.5, 0.5)), None], [Peak(2, hit(*ON_S)), None])
    assert {line["ProteinName"] for line in msstats(export_sites="accepted")} == {f"{PROTEIN}_S12"}
    assert len({line["ProteinName"] for line in msstats()}) == 2
