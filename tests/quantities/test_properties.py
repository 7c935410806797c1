"""What must hold for any study, tried on random ones."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from tests.quantities.cases import SEQUENCE, Peak, Scan, hit, intensities, isobaric, label_free, read_table
from tests.results.files import sites_of, write_hits

PEPTIDES = {"ASGTGYK": (12, 14, 16), "ASGTGYKLLSLLK": (12, 14, 16, 20), "KASGTGYK": (12, 14, 16)}
RUNS = "abc"
SEEDS = range(25)


def draw_hit(rng, letters, charge=2):
    """With its probabilities by position in the protein. They range from a mere guess to certainty."""
    odds = np.exp(rng.normal(size=len(PEPTIDES[letters])) * rng.choice([0.5, 2, 6]))
    chances = (odds / odds.sum()).round(9)
    return hit(*chances, letters=letters, charge=charge), dict(zip(PEPTIDES[letters], chances, strict=True))


def write_study(rng, is_isobaric):
    """By intensity, each of which is unique: the probabilities of the spectrum that it was measured with."""
    spectra, rows = {}, []
    for row in range(1, 13):
        letters, time = rng.choice(list(PEPTIDES)), float(rng.choice([100, 108, 140, 400]) + row / 10)
        charge = int(rng.integers(2, 4))
        if is_isobaric:
            found, chances = draw_hit(rng, letters, charge)
            spectra |= {10 * row: chances, 10 * row + 1: chances}
            rows.append(Scan(rng.choice(list(RUNS)), (10 * row, 10 * row + 1), found, time))
            continue
        peaks = []
        for run in range(len(RUNS)):
            found, spectra[10 * row + run] = (
                draw_hit(rng, letters, charge) if rng.random() < 0.7 else (None, None)
            )
            peaks.append(
                Peak(10 * row + run, found, time + 3 * row) if run == 0 or rng.random() < 0.7 else None
            )
        rows.append(peaks)
    (isobaric if is_isobaric else label_free)(*rows, runs=RUNS)
    return spectra


@pytest.mark.parametrize("is_isobaric", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_no_signal_counts_twice_for_a_site_or_for_one_that_its_spectrum_rules_out(seed, is_isobaric):
    spectra = write_study(np.random.default_rng(seed), is_isobaric)
    table = intensities(out_evidence="e.tsv", roll_up="sum")
    given = [(int(line["Position"]), int(line["Intensity"])) for line in read_table("e.tsv")]
    assert len(given) == len(set(given)) >= 6
    sums = Counter()
    for position, intensity in given:
        sums[f"{SEQUENCE[position - 1]}{position}"] += intensity
        if chances := spectra[intensity]:
            assert chances[position] > max(chances.values()) / 19
    assert {site: sum(filter(None, values)) for site, values in table.items() if any(values)} == sums


def shuffle_within(path, pattern, rng):
    text = Path(path).read_text("utf-8")
    shuffled = iter(rng.permutation(re.findall(pattern, text, re.DOTALL)))
    Path(path).write_text(re.sub(pattern, lambda _: next(shuffled), text, flags=re.DOTALL), "utf-8")


@pytest.mark.parametrize("is_isobaric", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_order_of_files_rows_and_proteins_changes_nothing(seed, is_isobaric):
    rng = np.random.default_rng(seed)
    write_study(rng, is_isobaric)
    Path("proteins.fasta").write_text("".join(f">P{n}\n{'G' * n}{SEQUENCE}\n" for n in range(3)))
    intensities()
    first = read_table("out.tsv")
    shuffle_within("study.consensusXML", "<consensusElement .*?</consensusElement>", rng)
    shuffle_within("proteins.fasta", ">[^>]*", rng)
    for run in RUNS:
        shuffle_within(f"{run}.idXML", "<PeptideIdentification .*?</PeptideIdentification>", rng)
    intensities(id=[f"{run}.idXML" for run in rng.permutation(list(RUNS))])
    assert read_table("out.tsv") == first


@pytest.mark.parametrize("seed", range(50))
def test_more_spectra_that_agree_with_a_listed_site_remove_none(seed, tmp_path):
    rng = np.random.default_rng(seed)
    drawn = [draw_hit(rng, rng.choice(list(PEPTIDES))) for _ in range(rng.integers(2, 7))]
    hits = [found for found, _ in drawn]

    def positions(hits):
        return {int(row["Position"]) for row in sites_of(tmp_path, write_hits(tmp_path / "run.idXML", hits))}

    listed = positions(hits)
    assert positions(hits * 7) >= listed
    for site in listed:
        agreeing = [found for found, chances in drawn if max(chances, key=chances.get) == site]
        assert positions(hits + agreeing * 30) >= listed
