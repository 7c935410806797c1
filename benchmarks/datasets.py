"""The public test data as matches, and the measures of accuracy."""

import csv
from functools import cache
from pathlib import Path

import numpy as np

from openms_phosloc.core.match import Match
from openms_phosloc.run.paired_run import open_run

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
KNOWN_SITES = (
    "synthetic_hcd",
    "grafted_hcd",
    "rebuilt_hcd",
    "natural_hcd",
    "transplanted_hcd",
    "transplanted_cid",
    "transplanted_etd",
)
"""From the most real to the least."""
PHOSPHO = (
    "jurkat_hcd",
    "velos_cid",
    "qexactive_hcd",
    "modanovo_hcd",
    "qtof",
    "inspect_cid",
    "qtrap",
    "ascorepro_cid",
)
_SHARED_STRETCH = 7


@cache
def load_matches(folder, activation="auto"):
    """The first hits of a folder below DATA that can be scored, with the automatic tolerance."""
    files = {"in": [str(DATA / folder / "spectra.mzML")], "id": str(DATA / folder / "ids.idXML")}
    with open_run(files | {"activation": activation}) as run:
        found = run.matches([hit for hit in run.identifications.hits if hit.rank == 0])
    return [match for match in found if isinstance(match, Match)]


def folder_of(name):
    """Of a set that has a truth.tsv, below DATA."""
    return f"{'known_sites' if name in KNOWN_SITES else 'hard'}/{name}"


@cache
def truth_rows(name):
    """By spectrum reference."""
    with (DATA / folder_of(name) / "truth.tsv").open() as file:
        return {row["spectrum_reference"]: row for row in csv.DictReader(file, delimiter="\t")}


@cache
def true_sites(name):
    """By spectrum reference; positions count from 1."""
    return {key: [int(site) for site in row["sites"].split(";")] for key, row in truth_rows(name).items()}


def peptide_key(match):
    """Equal for one peptide in any set; one of the sets writes every L as I."""
    return match.peptide.residues.replace("I", "L")


@cache
def _held_out_patterns():
    folders = [*(f"known_sites/{name}" for name in KNOWN_SITES), "phospho/jurkat_hcd"]
    return {
        each for folder in folders for match in load_matches(folder) for each in _patterns(peptide_key(match))
    }


def _patterns(letters):
    """The peptide with any one residue left open, and each of its stretches."""
    yield from (f"{letters[:at]}?{letters[at + 1 :]}" for at in range(len(letters)))
    yield from (letters[at : at + _SHARED_STRETCH] for at in range(len(letters) - _SHARED_STRETCH + 1))


def is_held_out(letters):
    """Whether a peptide is in a set with known sites or in its source, or is a relative of one that is:
    with one residue grafted, or with a stretch in common, as after a missed cleavage."""
    return any(each in _held_out_patterns() for each in _patterns(letters.replace("I", "L")))


def correct_against_flr(scores, is_correct):
    """(true FLR, correct matches) at each score threshold. Equal scores are accepted together."""
    scores, is_correct = np.asarray(scores, float), np.asarray(is_correct, bool)
    scored = np.isfinite(scores)
    _, level = np.unique(-scores[scored], return_inverse=True)
    accepted, correct = np.cumsum(np.bincount(level)), np.cumsum(np.bincount(level, is_correct[scored]))
    return (accepted - correct) / accepted, correct.astype(int)


def correct_at(flr, scores, is_correct):
    """The most correct matches that any threshold keeps with a wrong share of at most `flr`."""
    rates, correct = correct_against_flr(scores, is_correct)
    return int(correct[rates <= flr].max(initial=0))


def markdown_table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
