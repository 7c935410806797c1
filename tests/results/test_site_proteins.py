"""On which protein a site is numbered, and where in it."""

import random
import re
from itertools import combinations

import pytest

from tests.results.files import by_probability, sites_of, write_hits

PEPTIDE = "AGDLSPEVK"


def hit(letters, *proteins, flanks="XX", on=0):
    """Sure of its candidate number `on`. A protein is an accession, or one with a start."""
    chances = [float(number == on) for number in range(len(re.findall("[STY]", letters)))]
    places = [(each, None) if isinstance(each, str) else each for each in proteins]
    made = by_probability(letters, *chances, proteins=places)
    evidences = made.getPeptideEvidences()
    for evidence in evidences:
        evidence.setAABefore(flanks[0])
        evidence.setAAAfter(flanks[1])
    made.setPeptideEvidences(evidences)
    return made


@pytest.fixture
def table(tmp_path):
    def tabulate(proteins, *hits, columns=("Protein", "Position")):
        entries = proteins.items() if isinstance(proteins, dict) else proteins
        (tmp_path / "db.fasta").write_text(
            "".join(f">{header}\n{sequence}\n" for header, sequence in entries)
        )
        rows = sites_of(tmp_path, write_hits(tmp_path / "run.idXML", hits), database=tmp_path / "db.fasta")
        return [" ".join(row[column] for column in columns) for row in rows]

    return tabulate


@pytest.mark.parametrize(
    ("sequence", "given", "flanks", "positions"),
    [
        (f"MW{PEPTIDE}AAK{PEPTIDE}V", "P", "KV", "19"),
        (f"MW{PEPTIDE}AAK{PEPTIDE}V", "P", "XX", "19"),
        (f"MW{PEPTIDE}AAK{PEPTIDE}V", ("P", 2), "KV", "19"),
        (f"MW{PEPTIDE}AAK{PEPTIDE}V", "P", "WA", "7;19"),
        (f"MW{PEPTIDE}AAW{PEPTIDE}V", ("P", 14), "XX", "19"),
        (f"MK{PEPTIDE}AAR{PEPTIDE}", "P", "R]", "19;7"),
        (f"MK{PEPTIDE}AAK{PEPTIDE}A", "P", "KA", "7;19"),
        (f"MWAGDISPEVKAAW{PEPTIDE}A", "P", "XX", "19"),
    ],
)
def test_a_peptide_that_a_protein_has_twice(table, sequence, given, flanks, positions):
    found = table({"P": sequence}, hit(PEPTIDE, given, flanks=flanks), columns=["Positions within proteins"])
    assert found == [positions]


def test_copies_that_overlap_in_a_repeat_do_not_merge_two_sites(table):
    assert table({"P": "MRSRSRSRSRSRG"}, hit("SRSRSR", "P"), hit("SRSRSR", "P", on=1)) == ["P 3", "P 5"]


def test_entries_that_repeat_an_accession(table):
    entries = [("P", "MKAGELSPEVKGGTK"), ("P variant", f"MK{PEPTIDE}GGTK"), ("P other", "MKWWWWSWWK")]
    hits = hit(PEPTIDE, "P"), hit("AGELSPEVK", "P"), hit("GGTK", "P"), hit("WWWWSWWK", "P")
    assert table(entries, *hits, columns=("Protein", "Position", "Matches")) == [
        "P 7 2",
        "P 14 1",
        "P (2) 7 1",
    ]
    assert table(entries, hits[0], columns=["Sequence window"]) == ["_MKAGDLSPEVKGGT"]


@pytest.mark.parametrize(
    ("letters", "expected"),
    [
        ("AGDLAPSVK", "9 KAGDLAPSVKGGGGG"),
        ("AGDSAPEVKGGA", "6 __MKAGDSAPEVKGG"),
        ("AGDSAPEVKGA", " XXXXAGDSAPEVKGA"),
        ("AGDSAP", "6 __MKAGDSAPEVKGG"),
        ("AGDSA", " XXXXAGDSAXXXXXX"),
    ],
)
def test_a_variant_peptide_is_placed_in_the_protein_that_the_search_names(table, letters, expected):
    proteins = {"P": "MKAGDLAPEVKGGGGGG", "Q": "MKWSWK"}
    rows = table(proteins, hit(letters, "P"), hit("WSWK", "Q"), columns=("Position", "Sequence window"))
    assert sorted(rows) == sorted([expected, "4 ____MKWSWK_____"])


def test_a_protein_that_holds_the_peptide_goes_before_a_variant(table):
    assert table({"P": "MKAGDLAPEVK", "Q": f"K{PEPTIDE}"}, hit(PEPTIDE, "P")) == ["Q 6"]


@pytest.mark.parametrize("stop", "*.")
def test_a_stop_ends_the_window(table, stop):
    found = table(
        {"P": f"MWW{stop}{PEPTIDE}{stop}GGG"}, hit(PEPTIDE, "P"), columns=("Position", "Sequence window")
    )
    assert found == ["9 ___AGDLSPEVK___"]


ISOFORMS = {"sp|P1|A": "MKASGGKEEEK", "sp|P1-2|A": "MWWWKASGGKGTGKLSLKVSVK"}


def test_an_isoform_takes_only_the_sites_whose_own_peptides_need_it(table):
    own = hit("LSLK"), hit("VSVK")
    assert table(ISOFORMS, hit("ASGGK"), *own) == ["sp|P1-2|A 16", "sp|P1-2|A 20", "sp|P1|A 4"]
    assert table(ISOFORMS, hit("ASGGK"), hit("ASGGKGTGK")) == ["sp|P1-2|A 7"]
    assert table(ISOFORMS, hit("ASGGK"), hit("ASGGKGTGK", on=1)) == ["sp|P1-2|A 12", "sp|P1|A 4"]


def test_a_search_that_names_only_the_isoform(table):
    assert table(ISOFORMS, hit("ASGGK", "sp|P1-2|A"), hit("ASGGKEEEK", "sp|P1|A")) == ["sp|P1|A 4"]


def test_an_open_placement_on_the_isoform_counts_for_the_site_on_the_canonical_protein(table):
    unsure = by_probability("ASGGKGTGK", 0.45, 0.55, proteins=[])
    columns = "Protein", "Position", "Compatible matches"
    assert table(ISOFORMS, hit("ASGGK"), unsure, columns=columns) == ["sp|P1|A 4 1"]


@pytest.mark.parametrize("chance", [0.55, 0.9])
def test_alternatives_are_numbered_like_their_site(table, chance):
    proteins = {"sp|P1|A": "MKASGTKEEEK", "sp|P1-2|A": "MWWWKASGTKGGK"}
    shared = by_probability("ASGTK", chance, 1 - chance, proteins=[])
    own = by_probability("ASGTKGGK", 0.3, 0.7, proteins=[])
    rows = table(proteins, shared, own, columns=("Protein", "Position", "Alternative sites"))
    assert rows and {row.partition("(")[0] for row in rows} <= {"sp|P1|A 4 T6", "sp|P1-2|A 9 S7"}


def test_the_peptides_of_a_site_weigh_more_than_those_of_its_protein(table):
    proteins = {"P1": "MKASGGKEEEKLSLKVSVKWSWK", "P2": "MKASGGKGGGK"}
    others = hit("LSLK"), hit("VSVK"), hit("WSWK")
    assert table(proteins, hit("ASGGK"), hit("ASGGKGGGK"), *others) == ["P1 13", "P1 17", "P1 21", "P2 4"]


def test_among_paralogues_the_one_with_most_peptides_leads(table):
    assert table({"P1": "MKASGGK", "P2": "MKASGGKLSLK"}, hit("ASGGK"), hit("LSLK")) == ["P2 4", "P2 9"]


def test_among_the_transcripts_of_a_gene_the_longest_leads(table):
    proteins = {"E1 pep gene_symbol:A": "KASGGKLSLK", "E2 pep gene_symbol:A": "MEEEEEEEEEKASGGK"}
    assert table(proteins, hit("ASGGK"), hit("LSLK")) == ["E1 8", "E2 13"]


@pytest.mark.parametrize("seed", range(8))
def test_a_site_has_one_row_whatever_the_order_of_proteins_and_files(tmp_path, seed):
    """Proteins are drawn from a few exons, and peptides span one to three of them."""
    rng = random.Random(seed)
    exons = [f"{letter}S{letter}T{letter}K" for letter in "ADEFGHNQVW"]
    names = [f"sp|P{gene}{isoform}|A" for gene in (1, 2) for isoform in ("", "-2", "-3")]
    proteins = {name: [exon for exon in exons if rng.random() < 0.75] for name in names}
    spans = [own[at : at + rng.randint(1, 3)] for own in proteins.values() for at in range(len(own))]
    drawn = [("".join(span), rng.randrange(2 * len(span))) for span in rng.sample(spans, 25)]
    tables = []
    for _ in range(2):
        rng.shuffle(names)
        (tmp_path / "db.fasta").write_text(
            "".join(f">{name}\nM{''.join(proteins[name])}\n" for name in names)
        )
        runs = [
            write_hits(tmp_path / f"{run}.idXML", [hit(letters, on=on) for letters, on in drawn[run::3]])
            for run in rng.sample(range(3), 3)
        ]
        tables.append(sites_of(tmp_path, *runs, database=tmp_path / "db.fasta"))
    assert tables[0] == tables[1]
    rows = tables[0]
    assert sum(int(row["Matches"]) + int(row["Compatible matches"]) for row in rows) == len(drawn)
    places = [
        set(zip(row["Proteins"].split(";"), row["Positions within proteins"].split(";"), strict=True))
        for row in rows
    ]
    assert not any(one & other for one, other in combinations(places, 2))
    for row in rows:
        assert "-" not in row["Protein"] or all("-" in name for name in row["Proteins"].split(";"))


@pytest.mark.parametrize(
    ("other", "protein", "expected"),
    [
        (f"{PEPTIDE}LLK", f"MWR{PEPTIDE}LLK", ["P2 8"]),
        ("AGDISPEVK", "MWRAGDISPEVK", ["P1 7"]),
        (f"{PEPTIDE}PLK", f"MWR{PEPTIDE}PLK", ["P1 7", "P2 8"]),
    ],
)
def test_a_search_that_names_one_protein_for_each_peptide_gives_one_row(table, other, protein, expected):
    assert table({"P1": f"MK{PEPTIDE}EEK", "P2": protein}, hit(PEPTIDE, "P1"), hit(other, "P2")) == expected
