"""A Comet search with decoys, through OpenMS's adapters, for measuring PhosLocRescore."""

import csv
import os
import shutil
import subprocess

import pyopenms as oms

from benchmarks.datasets import DATA

MODIFICATIONS = ("Phospho (S)", "Phospho (T)", "Phospho (Y)", "Oxidation (M)")
OPTIONS = {
    "num_hits": 10,
    "missed_cleavages": 2,
    # In Da, the adapter has Comet apply the tolerance to the m/z.
    "precursor_mass_tolerance": 0.03,
    "precursor_error_units": "Da",
    "instrument": "low_res",
    "fragment_mass_tolerance": 0.50025,
    "fragment_bin_offset": 0.4,
    "fixed_modifications": "Carbamidomethyl (C)",
    "variable_modifications": (*MODIFICATIONS, "Acetyl (N-term)"),
    "max_variable_mods_in_peptide": 4,
}


def topp(tool, *arguments):
    # pyOpenMS points OPENMS_DATA_PATH at its own data, which an older TOPP cannot read.
    environment = {name: value for name, value in os.environ.items() if name != "OPENMS_DATA_PATH"}
    environment["OPENMS_DISABLE_UPDATE_CHECK"] = "ON"
    done = subprocess.run([tool, *map(str, arguments)], env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{tool} failed:\n{done.stdout}{done.stderr}")


def letters_of(sequence):
    return oms.AASequence.fromString(sequence).toUnmodifiedString()


def true_sequences(name):
    """Of a set with known sites, by scan number."""
    with (DATA / "known_sites" / name / "truth.tsv").open() as file:
        rows = csv.DictReader(file, delimiter="\t")
        return {row["spectrum_reference"].rpartition("=")[2]: row["sequence"] for row in rows}


def search(spectra, peptides, folder, other_proteins=None, **options):
    """Search against the peptides, their reversals and db_td.fasta, or its first proteins.

    Returns the indexed idXML.
    """
    entries = [
        f">ADDED_{number}\n{letters}\n>DECOY_ADDED_{number}\n{letters[-2::-1]}{letters[-1]}\n"
        for number, letters in enumerate(sorted(set(map(letters_of, peptides))))
    ]
    database, found, indexed = folder / "database.fasta", folder / "comet.idXML", folder / "indexed.idXML"
    others = (DATA / "formats" / "engines" / "db_td.fasta").read_text().split("\n>")[:other_proteins]
    database.write_text("".join(entries) + "\n>".join(others))
    words = ["-comet_executable", shutil.which("comet-ms"), "-force"]
    for name, value in (OPTIONS | options).items():
        words += [f"-{name}", *(value if isinstance(value, tuple) else [value])]
    topp("CometAdapter", "-in", spectra, "-out", found, "-database", database, *words)
    topp(
        "PeptideIndexer",
        *("-in", found, "-out", indexed, "-fasta", database, "-decoy_string", "DECOY_"),
        *("-decoy_string_position", "prefix", "-enzyme:specificity", "none"),
    )
    return indexed
