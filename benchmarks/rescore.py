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

from benchmarks.comet_search import MODIFICATIONS, letters_of, search, topp, true_sequences
from benchmarks.datasets import DATA, markdown_table
from openms_phosloc.tools import rescore

NARROW = {"precursor_mass_tolerance": 20, "precursor_error_units": "ppm", "num_hits": 5}
HIGH_RESOLUTION = {"instrument": "high_res", "fragment_mass_tolerance": 0.01, "fragment_bin_offset": 0}
SEARCHES = (
    ("transplanted_cid", "3 m/z", {"precursor_mass_tolerance": 3.0}),
    ("transplanted_cid", "1 m/z", {"precursor_mass_tolerance": 1.0}),
    ("transplanted_cid", "0.03 m/z", {}),
    ("transplanted_cid", "20 ppm, no acetyl, 5 hits", NARROW | {"variable_modifications": MODIFICATIONS}),
    ("transplanted_hcd", "0.03 m/z", HIGH_RESOLUTION),
)
XCORR = "MS:1002252"


def run_quietly(tool, *arguments):
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.redirect_stderr(printed):
        if code := tool.main(list(map(str, arguments))):
            raise RuntimeError(f"{tool.name} failed with exit code {code}:\n{printed.getvalue()}")


def identity(sequence):
    """A match is correct if it has the true residues, I and L being the same, and number of phosphates."""
    return letters_of(sequence).replace("I", "L"), sequence.count("(Phospho)")


def entries_with_truth(path, truth):
    runs, entries = [], oms.PeptideIdentificationList()
    oms.IdXMLFile().load(str(path), runs, entries)
    for entry in entries:
        yield entry, identity(truth[entry.getMetaValue("spectrum_reference").rpartition("=")[2]])


def is_correct(hit, true):
    return identity(hit.getSequence().toString()) == true


def count_correct(path, truth):
    """The spectra with a correct hit at any rank, which no rescoring can exceed."""
    pairs = entries_with_truth(path, truth)
    return sum(any(is_correct(hit, true) for hit in entry.getHits()) for entry, true in pairs)


def accepted(path, truth, fdr=0.01):
    """(correct, false) target matches that pass `fdr`."""
    judged = path.with_suffix(".fdr.idXML")
    topp("FalseDiscoveryRate", "-in", path, "-out", judged, "-PSM", "true", "-protein", "false")
    verdicts = [
        is_correct(hit, true)
        for entry, true in entries_with_truth(judged, truth)
        for hit in entry.getHits()[:1]
        if hit.getScore() <= fdr and hit.getMetaValue("target_decoy") != "decoy"
    ]
    return sum(verdicts), len(verdicts) - sum(verdicts)


def compare(name, label, options, folder):
    spectra, truth = DATA / "known_sites" / name / "spectra.mzML", true_sequences(name)
    searched = folder / "indexed.idXML"
    if not searched.exists():
        search(spectra, truth.values(), folder, **options)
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
    return [
        name,
        label,
        count_correct(learned, truth),
        *cells,
        *gains,
        f"{100 * false / (correct + false):.1f}%",
    ]


def main():
    with tempfile.TemporaryDirectory() as scratch:
        rows = []
        for number, (name, label, options) in enumerate(SEARCHES):
            folder = Path(sys.argv[1] if sys.argv[1:] else scratch, str(number))
            folder.mkdir(parents=True, exist_ok=True)
            rows.append(compare(name, label, options, folder))
    scores = ["E-value", "XCorr", "Rescored", "Built-in model"]
    print(markdown_table(["Set", "Search", "Findable", *scores, "Over E-value", "Over XCorr", "False"], rows))


if __name__ == "__main__":
    main()
