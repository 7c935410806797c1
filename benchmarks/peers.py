"""The localizers that we compare with, each given the settings that suit the data."""

import os
import re
import subprocess

import numpy as np
import pyopenms as oms
from pyascore import PyAscore

from openms_phosloc.core.chemistry import PHOSPHATE, PHOSPHORIC_ACID, Activation

os.environ["OPENMS_DISABLE_UPDATE_CHECK"] = "ON"
# pyOpenMS points this at its own data on import, which an older TOPP tool cannot read.
TOPP_ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "OPENMS_DATA_PATH"}


def tolerance_options(tolerance):
    return ["-fragment_mass_tolerance", str(tolerance.value), "-fragment_mass_unit", tolerance.unit]


def run_phosphoscoring(folder, out, tolerance):
    """(score, sites from 1) of each first hit, by spectrum reference."""
    files = ["-in", folder / "spectra.mzML", "-id", folder / "ids.idXML", "-out", out]
    command = ["PhosphoScoring", *files, *tolerance_options(tolerance)]
    subprocess.run(command, check=True, capture_output=True, env=TOPP_ENVIRONMENT)
    runs, entries = [], oms.PeptideIdentificationList()
    oms.IdXMLFile().load(str(out), runs, entries)
    calls = {}
    for entry in entries:
        hit = entry.getHits()[0]
        sites = [
            i + 1 for i, residue in enumerate(hit.getSequence()) if residue.getModificationName() == "Phospho"
        ]
        calls[entry.getMetaValue("spectrum_reference")] = (hit.getScore(), sites)
    return calls


def pyascore_for(match, tolerance):
    """pyAscore takes Da only; 0.02 Da stands for 20 ppm."""
    series = "cZ" if match.activation == Activation.ETD else "by"
    return PyAscore(100.0, 10, "STY", PHOSPHATE, tolerance.at(1000), series)


def pyascore_arguments(match):
    peptide = match.peptide
    plain = [
        oms.ResidueDB().getResidue(letter).getMonoWeight(oms.Residue.ResidueType.Internal)
        for letter in peptide.residues
    ]
    shifts = np.array(peptide.masses) - plain
    modified = np.flatnonzero(np.abs(shifts) > 1e-4)
    peaks = np.array(match.spectrum.mz), match.spectrum.intensity.astype(float)
    # Position 0 is the N-terminus, whose modification leaves the first residue free.
    positions = modified + ((modified > 0) | (0 in peptide.blocked))
    others = positions.astype(np.uint32), shifts[modified].astype(np.float32)
    return *peaks, peptide.residues, len(peptide.sites), max(match.charge - 1, 1), *others


def run_pyascore(matches, tolerance, with_losses=False):
    calls = {}
    for match in matches:
        scorer = pyascore_for(match, tolerance)
        if with_losses:
            # Lower case stands for the modified residue.
            scorer.add_neutral_loss("st", PHOSPHORIC_ACID)
        scorer.score(*pyascore_arguments(match))
        residues = re.findall(r"[A-Z](?:\[[^\]]*\])?", scorer.best_sequence)
        sites = [
            i + 1 for i, residue in enumerate(residues) if residue[0] in "STY" and residue.endswith("[80]")
        ]
        calls[match.spectrum.header.native_id] = (float(min(scorer.ascores)), sites)
    return calls
