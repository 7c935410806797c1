"""A Comet search with decoys, through OpenMS's adapters, for measuring PhosLocRescore."""

import csv
import os
import shutil
import subprocess

import pyopenms as oms

from benchmarks.datasets import DATA

MODIFICATIONS = ("Phospho (S)", "Phospho (T)", "Phospho (Y)", "Oxidation (M)", "Acetyl (N-term)")
TRANSPLANTED = DATA / "known_sites" / "transplanted_cid"


def topp(tool, *arguments):
    # pyOpenMS points OPENMS_DATA_PATH at its own data, which an older TOPP cannot read.
    environment = {name: value for name, value in os.environ.items() if name != "OPENMS_DATA_PATH"}
    environment["OPENMS_DISABLE_UPDATE_CHECK"] = "ON"
    done = subprocess.run([tool, *map(str, arguments)], env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{tool} failed:\n{done.stdout}{done.stderr}")


def letters_of(sequence):
    return oms.AASequence.fromString(sequence).toUnmodifiedString()


def true_sequences():
    """Of transplanted_cid, by scan number."""
    with (TRANSPLANTED / "truth.tsv").open() as file:
        rows = csv.DictReader(file, delimiter="\t")
        return {row["spectrum_reference"].rpartition("=")[2]: row["sequence"] for row in rows}


def search(spectra, peptides, folder, precursor_da=3.0, hits=10):
    """Search against the peptides, their reversals and db_td.fasta. Returns the indexed idXML."""
    entries = [
        f">ADDED_{number}\n{letters}\n>DECOY_ADDED_{number}\n{letters[-2::-1]}{letters[-1]}\n"
        for number, letters in enumerate(sorted(set(map(letters_of, peptides))))
    ]
    database, found, indexed = folder / "database.fasta", folder / "comet.idXML", folder / "indexed.idXML"
    database.write_text("".join(entries) + (DATA / "formats" / "engines" / "db_td.fasta").read_text())
    topp(
        "CometAdapter",
        *("-in", spectra, "-out", found, "-database", database, "-force"),
        *("-comet_executable", shutil.which("comet-ms"), "-num_hits", hits, "-missed_cleavages", 2),
        *("-precursor_mass_tolerance", precursor_da, "-precursor_error_units", "Da"),
        *("-instrument", "low_res", "-fragment_mass_tolerance", 0.50025, "-fragment_bin_offset", 0.4),
        *("-fixed_modifications", "Carbamidomethyl (C)", "-variable_modifications", *MODIFICATIONS),
        *("-max_variable_mods_in_peptide", 4),
    )
    topp(
        "PeptideIndexer",
        *("-in", found, "-out", indexed, "-fasta", database, "-decoy_string", "DECOY_"),
        *("-decoy_string_position", "prefix", "-enzyme:specificity", "none"),
    )
    return indexed
