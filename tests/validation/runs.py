"""Small simulated runs on disk, and reading a tool's results."""

import numpy as np
import pyopenms as oms

from openms_phosloc.admin.simulate import simulate_spectrum
from tests.builders import load, run_of


def random_letters(rng):
    """Tryptic, with a serine in the middle."""
    ends = ("".join(rng.choice(list("ADEFGLNPQVY"), rng.integers(4, 8))) for _ in range(2))
    return "S".join(ends) + "K"


def phosphorylated(letters):
    return letters.replace("S", "S(Phospho)")


def spectrum_of(sequence, rng, charge=2, activation="CID", quality=1.0):
    return simulate_spectrum(sequence, charge, activation, rng, quality)


def store(folder, pairs, decoys=(), **scores):
    """Write `run_of(*pairs)`, and return the options that name the files."""
    experiment, (runs, entries) = run_of(*pairs, **scores)
    marked = oms.PeptideIdentificationList()
    for entry in entries:
        hits = entry.getHits()
        for hit in hits:
            hit.setMetaValue("target_decoy", "decoy" if hit.getSequence().toString() in decoys else "target")
        entry.setHits(hits)
        marked.push_back(entry)
    oms.MzMLFile().store(str(folder / "spectra.mzML"), experiment)
    oms.IdXMLFile().store(str(folder / "ids.idXML"), runs, marked)
    return inputs(folder)


def inputs(folder):
    return ["-in", folder / "spectra.mzML", "-id", folder / "ids.idXML"]


def main(tool, *arguments):
    return tool.TOOL.main([str(each) for each in arguments])


def hits_after(tool, out, *arguments):
    """Each identification's hits."""
    assert main(tool, *arguments, "-out", out) == 0
    return [entry.getHits() for entry in load(out)[1]]


def first_values(hits, key):
    return np.array([each[0].getMetaValue(key) for each in hits])


def printed(capfd):
    return "".join(capfd.readouterr())
