"""PhosLocRescore against Comet's own scores: python -m benchmarks.rescore [FOLDER]

Every q-value comes from OpenMS's FalseDiscoveryRate. The searches take a minute each; those found in
FOLDER are used again.
"""

import contextlib
import io
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

import pyopenms as oms

from benchmarks.comet_search import HIGH_RESOLUTION, LOW_RESOLUTION, letters_of, search, topp, true_sequences
from benchmarks.datasets import DATA, markdown_table
from openms_phosloc.tools import rescore

SEARCHES = (
    ("transplanted_cid", 0.03, LOW_RESOLUTION),
    ("transplanted_cid", 1.0, LOW_RESOLUTION),
    ("transplanted_cid", 3.0, LOW_RESOLUTION),
    ("transplanted_hcd", 0.03, HIGH_RESOLUTION),
)
XCORR = "MS:1002252"


def run_quietly(tool, *arguments):
    with contextlib.redirect_stdout(io.StringIO()):
        if code := tool.main(list(map(str, arguments))):
            raise RuntimeError(f"{tool.name} failed with exit code {code}")


def identity(sequence):
    """A match is correct if it has the true residues, I and L being the same, and number of phosphates."""
    return letters_of(sequence).replace("I", "L"), sequence.count("(Phospho)")


def accepted(path, truth, fdr=0.01):
    """(correct, false) target matches that pass `fdr`."""
    judged = path.with_suffix(".fdr.idXML")
    topp("FalseDiscoveryRate", "-in", path, "-out", judged, "-PSM", "true", "-protein", "false")
    runs, entries, verdicts = [], oms.PeptideIdentificationList(), []
    oms.IdXMLFile().load(str(judged), runs, entries)
    for entry in entries:
        true = truth[entry.getMetaValue("spectrum_reference").rpartition("=")[2]]
        verdicts += [
            identity(hit.getSequence().toString()) == identity(true)
            for hit in entry.getHits()[:1]
            if hit.getScore() <= fdr and hit.getMetaValue("target_decoy") != "decoy"
        ]
    return sum(verdicts), len(verdicts) - sum(verdicts)


def compare(name, precursor_mz, fragments, folder):
    spectra, truth = DATA / "known_sites" / name / "spectra.mzML", true_sequences(name)
    searched = folder / "indexed.idXML"
    if not searched.exists():
        search(spectra, truth.values(), folder, precursor_mz, fragments)
    xcorr, learned, built_in = (folder / f"{each}.idXML" for each in ("xcorr", "learned", "built_in"))
    switch = ("-new_score", XCORR, "-new_score_orientation", "higher_better")
    topp("IDScoreSwitcher", "-in", searched, "-out", xcorr, *switch)
    model = files("openms_phosloc.methods.inspect") / "scoring.json"
    run_quietly(rescore.TOOL, "-in", spectra, "-id", searched, "-out", learned)
    run_quietly(rescore.TOOL, "-in", spectra, "-id", searched, "-out", built_in, "-in_model", model)
    results = [accepted(path, truth) for path in (searched, xcorr, learned, built_in)]
    cells = [f"{correct} ({false})" for correct, false in results]
    (by_expect, _), (by_xcorr, _), (correct, false), _ = results
    gains = (f"{100 * (correct / other - 1):+.1f}%" for other in (by_expect, by_xcorr))
    return [name, precursor_mz, *cells, *gains, f"{100 * false / (correct + false):.1f}%"]


def main():
    with tempfile.TemporaryDirectory() as scratch:
        rows = []
        for name, precursor_mz, fragments in SEARCHES:
            folder = Path(sys.argv[1] if sys.argv[1:] else scratch, f"{name}_{precursor_mz}")
            folder.mkdir(parents=True, exist_ok=True)
            rows.append(compare(name, precursor_mz, fragments, folder))
    scores = ["E-value", "XCorr", "Rescored", "Built-in model"]
    print(markdown_table(["Set", "Precursor m/z", *scores, "Over E-value", "Over XCorr", "False"], rows))


if __name__ == "__main__":
    main()
