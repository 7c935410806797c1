"""PhosLoc on spectra that break a localizer's assumptions, with its default options.

python -m benchmarks.hard_cases
"""

import logging
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyopenms as oms

from benchmarks.datasets import DATA, PHOSPHO, folder_of, markdown_table, peptide_key, truth_rows
from benchmarks.fit_prior import training_sets
from benchmarks.sites import read_rows
from openms_phosloc import localize
from openms_phosloc.tools import sites as sites_tool
from openms_phosloc.topp.settings import resolve

MIXED = ("mixed_transplanted", "mixed_relocated", "mixed_disjoint")
SHARES = (0, 0.05, 0.15, 0.3, 0.5)
REAL_HCD = ("synthetic_hcd", "histone_hcd", "jurkat_hcd", "qexactive_hcd", "modanovo_hcd")
ALARM_GROUPS = {
    "HCD, real": REAL_HCD,
    "HCD, semi-synthetic": ("grafted_hcd", "rebuilt_hcd", "natural_hcd", "transplanted_hcd"),
    "ion trap, real": ("velos_cid", "inspect_cid", "ascorepro_cid", "qtrap"),
    "ion trap, semi-synthetic": ("transplanted_cid", "transplanted_etd"),
}
REPEATS = 10
KEPT_PEAKS = 0.85
HEIGHT_NOISE = 0.3
"""Of each repeat of a spectrum: the share of peaks that it keeps, and the spread of their log heights."""


@cache
def results(name):
    """The table of the scored matches, with the columns of truth.tsv as true_*."""
    folder = DATA / (f"phospho/{name}" if name in PHOSPHO else folder_of(name))
    frame = localize(folder / "spectra.mzML", folder / "ids.idXML")
    frame = frame[frame.score.notna() & (frame["rank"] == 1)].set_index("spectrum_reference")
    if name in PHOSPHO:
        return frame
    return frame.join(pd.DataFrame.from_dict(truth_rows(name), orient="index").add_prefix("true_"))


def wrong_among_localized(name):
    """Localized matches, the wrong ones among them, and how many their probabilities predict."""
    frame = results(name).query("status == 'localized'")
    return len(frame), int((frame.sequence != frame.true_sequence).sum()), (1 - frame.probability).sum()


def accepted_by_kind():
    """Without the peptides whose unmodified spectra the built-in model was fitted to."""
    fitted = {peptide_key(match) for matches in training_sets().values() for match in matches}
    frame = results("no_true_candidate")
    frame = frame[[_letters_and_sites(text)[0] not in fitted for text in frame.sequence]]
    return (frame.status != "ambiguous").groupby(frame.true_kind).agg(["size", "mean"])


def mixtures(name):
    frame = results(name)
    first, second = frame.true_sequence, frame.true_second_sequence
    in_order = (frame.sequence == first) & (frame.second_sequence == second)
    return frame.assign(
        share=frame.true_second_share.astype(float),
        named=frame.second_sequence.notna(),
        in_order=in_order,
        both_right=in_order | ((frame.sequence == second) & (frame.second_sequence == first)),
        in_neither=(frame.status == "localized") & (frame.sequence != first) & (frame.sequence != second),
    )


def mixture_row(name):
    frame = mixtures(name)
    pure, uneven = frame[frame.share == 0], frame[frame.both_right & (frame.share < 0.5)]
    return [
        name,
        f"{pure.named.sum()} of {len(pure)}",
        *(f"{frame.both_right[frame.share == share].mean():.0%}" for share in SHARES[1:]),
        f"{(frame.named & ~frame.both_right).sum()} of {frame.named.sum()}",
        f"{uneven.in_order.sum()} of {len(uneven)}",
        f"{frame.in_neither.sum()} of {(frame.status == 'localized').sum()}",
    ]


def alarms(names):
    """Matches, second isomers and doubts."""
    frame = pd.concat([results(name)[["second_sequence", "doubt"]] for name in names])
    return len(frame), int(frame.second_sequence.notna().sum()), int(frame.doubt.notna().sum())


def _letters_and_sites(text):
    peptide = oms.AASequence.fromString(text)
    sites = {at + 1 for at, residue in enumerate(peptide) if residue.getModificationName() == "Phospho"}
    return peptide.toUnmodifiedString().replace("I", "L"), sites


def repeated_mixtures(name):
    """A run with noisy repeats of one even mixture of each peptide, and its true sites by peptide."""
    folder, rng = DATA / folder_of(name), np.random.default_rng(0)
    source, searches, found = oms.MSExperiment(), [], oms.PeptideIdentificationList()
    oms.MzMLFile().load(str(folder / "spectra.mzML"), source)
    oms.IdXMLFile().load(str(folder / "ids.idXML"), searches, found)
    spectra, entries, truth = oms.MSExperiment(), oms.PeptideIdentificationList(), {}
    for spectrum, entry in zip(source, found, strict=True):
        row = truth_rows(name)[spectrum.getNativeID()]
        letters, sites = _letters_and_sites(row["sequence"])
        if float(row["second_share"]) != 0.5 or any(letters in each or each in letters for each in truth):
            continue
        truth[letters] = sites | _letters_and_sites(row["second_sequence"])[1]
        mz, height = (each.copy() for each in spectrum.get_peaks())
        for _ in range(REPEATS):
            kept = rng.random(len(mz)) < KEPT_PEAKS
            spectrum.set_peaks((mz[kept], (height * rng.lognormal(0, HEIGHT_NOISE, len(mz)))[kept]))
            spectrum.setNativeID(f"scan={spectra.size() + 1}")
            entry.setMetaValue("spectrum_reference", spectrum.getNativeID())
            spectra.addSpectrum(spectrum)
            entries.push_back(entry)
    return spectra, (searches, entries), truth


def site_table_of_mixtures(name, folder):
    """Peptides, those with all sites of both isomers at q 0.01, the sites at that q, and the false ones."""
    spectra, identifications, truth = repeated_mixtures(name)
    files = {"in": folder / "hits.idXML", "database": folder / "proteins.fasta", "out": folder / "sites.tsv"}
    localize(spectra, identifications, out=files["in"])
    files["database"].write_text("".join(f">{letters}\n{letters}\n" for letters in truth))
    sites_tool.TOOL.run(resolve(sites_tool.TOOL.parameters, files))
    rows = [row for row in read_rows(files["out"]) if float(row["Site q-value"]) <= 0.01]
    listed = {(row["Protein"], int(row["Position"])) for row in rows}
    complete = sum(all((letters, site) in listed for site in sites) for letters, sites in truth.items())
    return len(truth), complete, len(listed), sum(site not in truth[letters] for letters, site in listed)


def main():
    logging.disable(logging.WARNING)

    def show(header, rows):
        print(markdown_table(header, rows) + "\n")

    counts = {name: wrong_among_localized(name) for name in ("histone_hcd", "wet_rivals")}
    rows = [[name, count, wrong, f"{predicted:.1f}"] for name, (count, wrong, predicted) in counts.items()]
    show(["", "Localized", "Wrong", "Predicted"], rows)
    rows = [[kind, size, f"{share:.0%}"] for kind, size, share in accepted_by_kind().itertuples()]
    show(["no_true_candidate", "Matches", "Accepted"], rows)
    header = ["", "Named in pure spectra", *(f"Both right at {share}" for share in SHARES[1:])]
    show([*header, "Named wrongly", "In the right order", "Localized in neither"], map(mixture_row, MIXED))
    rows = [[label, *alarms(names)] for label, names in ALARM_GROUPS.items()]
    show(["", "Matches", "Second isomers", "Doubts"], rows)
    with tempfile.TemporaryDirectory() as scratch:
        rows = [[name, *site_table_of_mixtures(name, Path(scratch))] for name in MIXED]
    show([f"{REPEATS} even mixtures each", "Peptides", "With all sites", "Sites at q 0.01", "False"], rows)


if __name__ == "__main__":
    main()
