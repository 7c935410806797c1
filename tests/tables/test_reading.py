"""Spellings of other versions, tables that a spreadsheet has saved, and tables that cannot be used."""

import csv
import gzip
import io
import re
import zipfile

import pytest

from openms_phosloc import PhosLocError, localize
from openms_phosloc.io.delimited import parse_integer, parse_number
from openms_phosloc.io.identifications.files import load_identifications
from tests.tables.searches import KINDS, as_text, draw_search, write_spectra, write_table

PSMS = draw_search(7, size=8)
MAXQUANT = {"Raw file": "a", "Scan number": 5, "Charge": 2}
PERCOLATOR = {"PSMId": "a_5_2_1", "score": 1, "q-value": 0, "peptide": "SAK", "proteinIds": "P1"}
FRAGPIPE = {"Spectrum": "a.00005.00005.2", "Peptide": "SATCK", "Charge": 2, "Assigned Modifications": ""}
SAGE = {"filename": "a", "scannr": 5, "peptide": "SAK", "charge": 2, "hyperscore": 9, "expmass": 304.2}
MZTAB = {"PSH": "PSM", "sequence": "SATCK", "charge": 2, "spectra_ref": "ms_run[1]:index=4|ms_run[1]:index=9"}


@pytest.fixture
def load(tmp_path):
    def load(*rows, name="table.txt"):
        (tmp_path / name).write_text("MTD\tmzTab-version\t1.0.0\n" * ("PSH" in rows[0]) + as_text(rows))
        return load_identifications(str(tmp_path / name))

    return load


def content(loaded):
    return [
        (
            entry.getIdentifier(), entry.getMetaValue("spectrum_reference"),
            f"{entry.getRT(), entry.getMZ()}",
            hit.getSequence().toString(), hit.getCharge(), hit.getScore(), hit.getMetaValue("target_decoy"),
            sorted(hit.extractProteinAccessionsSet()),
        )
        for entry in loaded[1]
        for hit in entry.getHits()
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (MAXQUANT | {"Modified sequence": "_(ac)SAY(ph)_"}, ".(Acetyl)SAY(Phospho)"),
        (
            MAXQUANT | {"Modified sequence": "_(ac)pSAN(de)pTK_"},
            ".(Acetyl)S(Phospho)AN(Deamidated)T(Phospho)K",
        ),
        (
            MAXQUANT | {"Modified sequence": "_(gl)QAK(gl)R_", "Modifications": "GlyGly (K),Gln->pyro-Glu"},
            ".(Gln->pyro-Glu)QAK(GG)R",
        ),
        (
            MAXQUANT | {"Modified sequence": "_AK(Lys8)N(Deamidation (NQ))R_"},
            "AK(Label:13C(6)15N(2))N(Deamidated)R",
        ),
        (MAXQUANT | {"Modified sequence": "_AK(House (K))R_"}, "AXR"),
        (PERCOLATOR | {"peptide": "-.n[42.0106]S[79.97]AK2.A"}, ".(Acetyl)S(Phospho)AK"),
        (
            PERCOLATOR | {"peptide": "K.n[43]S[167]M[147]C[160.0307]K.-"},
            ".(Acetyl)S(Phospho)M(Oxidation)C(Carbamidomethyl)K",
        ),
        (
            PERCOLATOR | {"peptide": "_.[UNIMOD:737]-S[U:Phospho]AK-[UNIMOD:2]/2._"},
            ".(TMT6plex)S(Phospho)AK.(Amidated)",
        ),
        (PERCOLATOR | {"peptide": "R.+42.011S+79.966AK.A"}, ".(Acetyl)S(Phospho)AK"),
        (PERCOLATOR | {"peptide": "R..(Acetyl)S(Phospho)AK.A"}, ".(Acetyl)S(Phospho)AK"),
        (PERCOLATOR | {"peptide": "R.S*AK.A"}, "X"),
        (
            FRAGPIPE | {"Assigned Modifications": "3T(79.9663),4C(57.0214), n(42.0106)"},
            ".(Acetyl)SAT(Phospho)C(Carbamidomethyl)K",
        ),
        (FRAGPIPE | {"Assigned Modifications": "2T(79.9663)"}, "X"),
        (MZTAB | {"modifications": "1|3-UNIMOD:21,1|3-MOD:00696"}, "S(Phospho)AT(Phospho)CK"),
        (
            MZTAB
            | {"modifications": "3[MS, MS:1002380, rate, 0.0]-CHEMMOD:+HO3P,3-[MS, MS:1001524, loss, 98]"},
            "SAT(Phospho)CK",
        ),
        (MZTAB | {"modifications": "null-UNIMOD:21, 6-CHEMMOD:-0.984"}, "S(Phospho)ATCK.(Amidated)"),
        (MZTAB | {"modifications": "0-MOD:00408,4-MOD:01060"}, ".(Acetyl)SATC(Carbamidomethyl)K"),
    ],
)
def test_spellings_of_a_peptide(load, row, expected):
    assert load(row)[1][0].getHits()[0].getSequence().toString() == expected


@pytest.mark.parametrize(
    ("text", "run", "charge"),
    [
        ("/data/run_2_b_15_3_1", "/data/run_2_b", 3),
        ("run.v2.15.15.3_2", "run.v2", 3),
        ("run_1_SII_14_1_15_3_1", "run_1", 3),
        ("run-2-15-[UNIMOD:737]-SAK-3-7", "run-2", 3),
        ("target_4_15_3_-1", "file 4", 3),
        ("scan=15", "", 0),
    ],
)
def test_spellings_of_percolators_id(load, text, run, charge):
    (search,), (entry,) = load(PERCOLATOR | {"PSMId": text})
    assert "".join(search.getPrimaryMSRunPath()) == run
    assert (entry.getMetaValue("spectrum_reference"), entry.getHits()[0].getCharge()) == ("scan=15", charge)


@pytest.mark.parametrize("proteins", ["P1\tP2", '"P1\tP2"', "P1;P2", "['P1', 'P2']"])
def test_spellings_of_percolators_proteins(load, proteins):
    assert content(load(PERCOLATOR | {"proteinIds": proteins}))[0][-1] == ["P1", "P2"]


def test_fragpipes_q_value_and_decoy_mark(load):
    hit = load(FRAGPIPE | {"Probability": 0.9, "Qvalue": 0.02, "Is Decoy": "true"})[1][0].getHits()[0]
    values = map(hit.getMetaValue, ("Posterior Probability", "q-value", "target_decoy"))
    assert list(values) == [0.9, 0.02, "decoy"]


@pytest.mark.parametrize(("delta_best", "identifications"), [(2.5, 1), (0.0, 2)])
def test_sages_second_rank_is_a_runner_up_or_a_second_peptide(load, delta_best, identifications):
    second = SAGE | {"rank": 2, "delta_best": delta_best, "peptide": "SVK"}
    assert load(SAGE | {"rank": 1, "delta_best": 0}, second)[1].size() == identifications


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("8,66E-09", 8.66e-9),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1 234.5", 1234.5),
        ("\u22122", -2),
        ("5%", 0.05),
    ],
)
def test_numbers_as_spreadsheets_write_them(text, number):
    assert parse_number(text) == number


def test_whole_numbers_as_spreadsheets_write_them():
    assert list(map(parse_integer, ("7108.0", "7,108", "7.108", "07108", ""))) == [7108] * 4 + [None]
    for text in ("12.03.2024", "7.5", "#VALUE!"):
        with pytest.raises(ValueError):
            parse_integer(text)


def saved_by_excel(text):
    """In German, with every row as long as the longest, and below a title."""
    rows = [line.split("\t") for line in f"Übersicht\n\n{text}\n".splitlines()]
    words, out = {"True": "WAHR", "False": "FALSCH"}, io.StringIO()
    for row in rows:
        cells = [
            cell.replace(".", ",").upper()
            if re.fullmatch(r"-?[\d.]+(e-\d+)?", cell)
            else words.get(cell, cell)
            for cell in row
        ]
        csv.writer(out, delimiter=";").writerow(cells + [""] * (max(map(len, rows)) - len(cells)))
    return out.getvalue().encode("cp1252")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("save", [saved_by_excel, lambda text: gzip.compress(text.encode("utf-16"))])
def test_a_table_that_was_saved_again(kind, save, tmp_path):
    table = write_table(tmp_path / "table.txt", kind, PSMS)
    (tmp_path / "again.csv").write_bytes(save(table.read_text()))
    assert content(load_identifications(str(tmp_path / "again.csv"))) == content(
        load_identifications(str(table))
    )


def test_quotes_hold_a_line_break_and_a_stray_one_swallows_no_row(load):
    row = {"Protein names": ""} | MAXQUANT | {"Modified sequence": "_SAK_", "Reverse": "+"}
    names = ["\"5' nucleotidase", '"two\nlines"', '3" end']
    loaded = load(*(row | {"Protein names": name, "Scan number": n} for n, name in enumerate(names)))
    assert [(each[1], each[-2]) for each in content(loaded)] == [(f"scan={n}", "decoy") for n in range(3)]


def test_a_row_of_sums_leaves_the_other_error_rates_alone(load):
    loaded = load(FRAGPIPE | {"Probability": 0.9}, FRAGPIPE | {"Spectrum": "Sum", "Probability": 17})
    assert [each[-3] for each in content(loaded)] == [0.9, 0.0]


def test_a_row_that_cannot_be_read_gets_a_status(tmp_path, caplog):
    psms = [psm for psm in draw_search(7, runs=("run",)) if "Phospho" in psm.variable.values()]
    spectra, table = write_spectra(tmp_path, psms), write_table(tmp_path / "table.txt", "percolator", psms)
    expected = localize(spectra, table).status.tolist()
    rows = [line.split("\t") for line in table.read_text().splitlines()]
    rows[1][4], rows[2][0], rows[3][3] = "#NAME?", "#REF!", "3-Mar"
    table.write_text("\n".join(map("\t".join, rows)))
    assert localize(spectra, table).status.tolist()[:3] == ["unknown_residue", "no_spectrum", expected[2]]
    assert "3 rows of" in caplog.text and "line 2, where peptide is '#NAME?'" in caplog.text


@pytest.mark.parametrize(
    ("headings", "message"),
    [
        ("Raw file,Modified sequence,Charge,MS/MS scan number,MS/MS IDs", "evidence.txt. Give msms.txt"),
        ("Positions within proteins,Localization prob,Evidence IDs", "table of sites. Give msms.txt"),
        ("Raw file,Scan number,Identified,Modified sequence,Charge", "msmsScans.txt. Give msms.txt"),
        ("Peptide,Protein ID,Entry Name,Gene,Spectral Count", "Give FragPipe's psm.tsv"),
        ("Run,Protein.Group,Modified.Sequence,Precursor.Id", "DIA-NN. Data-independent"),
        ("R.FileName,EG.ModifiedSequence", "Spectronaut. Data-independent"),
        ("SpecId,Label,ScanNr,Peptide,Proteins", "Percolator's input"),
        ("scan,charge,xcorr,plain_peptide,modified_peptide", "Comet.s own table. Give the search.s pepXML"),
        ("source name,comment[data file]", "SDRF file. Give it as -design"),
        ("Raw file,Scan number,Sequence,Charge", "lacks the column 'Modified sequence'"),
    ],
)
def test_a_table_that_cannot_be_used_says_what_to_give(load, headings, message):
    with pytest.raises(PhosLocError, match=message):
        load(dict.fromkeys(headings.split(","), 1))


def test_percolators_peptides_are_told_by_their_name_and_the_lack_of_repeats(load):
    other = PERCOLATOR | {"PSMId": "a_6_2_1"}
    assert load(PERCOLATOR, other, name="phospho_peptides.pout")[1].size() == 2
    with pytest.raises(PhosLocError, match="table of peptides"):
        load(PERCOLATOR, other | {"peptide": "TAK"}, name="mokapot.peptides.txt")


def test_ids_that_name_no_spectrum_are_refused(load):
    with pytest.raises(PhosLocError, match="PSMId is '2', which names no spectrum"):
        load(PERCOLATOR | {"PSMId": 1}, PERCOLATOR | {"PSMId": 2})


def test_a_workbook_and_dia_nns_parquet_are_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "msms.xlsx", "w") as workbook:
        workbook.writestr("xl/workbook.xml", "")
    (tmp_path / "report.parquet").write_bytes(b"PAR1 Precursor.Id PAR1")
    for name, message in (("msms.xlsx", "tab-delimited text"), ("report.parquet", "DIA-NN")):
        with pytest.raises(PhosLocError, match=message):
            load_identifications(str(tmp_path / name))
