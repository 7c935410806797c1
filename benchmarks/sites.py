"""PhosLocSites: wrongly placed sites at a stated site-level FLR.

python -m benchmarks.sites
"""

import csv
import logging
import re
import tempfile
from pathlib import Path

from benchmarks.datasets import DATA, KNOWN_SITES, markdown_table
from openms_phosloc import localize
from openms_phosloc.tools import LOCALIZERS
from openms_phosloc.tools.sites import TOOL
from openms_phosloc.topp.settings import resolve


def read_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def write_proteins(name, fasta):
    """Make each peptide that no longer one contains a protein, and return the true (protein, position)."""
    peptides = {}
    for row in read_rows(DATA / "known_sites" / name / "truth.tsv"):
        letters = re.sub(r"\((?:[^()]|\([^()]*\))*\)|\[.*?\]|\.", "", row["sequence"]).replace("I", "L")
        peptides.setdefault(letters, set()).update(map(int, row["sites"].split(";")))
    longest = [each for each in peptides if not any(each != other and each in other for other in peptides)]
    proteins = {f"P{number}": letters for number, letters in enumerate(longest)}
    fasta.write_text("".join(f">{accession}\n{letters}\n" for accession, letters in proteins.items()))
    return {
        (accession, protein.index(letters) + site)
        for letters, sites in peptides.items()
        for accession, protein in proteins.items()
        if letters in protein
        for site in sites
    }


def judged_sites(name, folder, tool="PhosLoc"):
    """(row, whether it is a true site) for each row of a set's table."""
    source, localized = DATA / "known_sites" / name, folder / "localized.idXML"
    localize(source / "spectra.mzML", source / "ids.idXML", tool=tool, out=localized)
    truth = write_proteins(name, folder / "proteins.fasta")
    files = {"in": localized, "database": folder / "proteins.fasta", "out": folder / "sites.tsv"}
    TOOL.run(resolve(TOOL.parameters, files))
    return [(row, (row["Protein"], int(row["Position"])) in truth) for row in read_rows(files["out"])]


def wrong_among(judged, accepts):
    kept = [is_true for row, is_true in judged if accepts(row)]
    return f"{kept.count(False)} of {len(kept)} ({kept.count(False) / max(len(kept), 1):.1%})"


def accuracy(folder):
    table = {}
    for name in KNOWN_SITES:
        for tool in LOCALIZERS:
            judged = judged_sites(name, folder, tool)
            criteria = {"class I": lambda row: row["Class"] == "I"}
            if tool == "PhosLoc":
                criteria["FLR 1%"] = lambda row: float(row["Site FLR"]) <= 0.01
                criteria["FLR 5%"] = lambda row: float(row["Site FLR"]) <= 0.05
            for label, accepts in criteria.items():
                table.setdefault(f"{tool}, {label}", []).append(wrong_among(judged, accepts))
    print(markdown_table(["Wrong sites", *KNOWN_SITES], [[label, *cells] for label, cells in table.items()]))


def main():
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        accuracy(Path(scratch))


if __name__ == "__main__":
    main()
