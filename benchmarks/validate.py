"""PhosLocValidate's figures, from the tool itself: python -m benchmarks.validate

The built-in model scores each peptide with the fold that was not fitted to it.
"""

import csv
import shutil
import tempfile
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np
import pyopenms as oms

from benchmarks.datasets import DATA, load_matches, markdown_table, true_sites
from benchmarks.fit_validate import DOUBTFUL_SCAN, ION_TRAP_SETS
from benchmarks.rescore import run_quietly
from openms_phosloc.core.chemistry import PHOSPHATE, PHOSPHORIC_ACID, WATER
from openms_phosloc.methods.svm import KERNELS
from openms_phosloc.tools import validate

UNMODIFIED = DATA / "unmodified" / "iontrap_cid"
CLAIMS = {
    "false claim, precursor disagrees": {},
    "false claim, precursor made to agree": {"agrees": True},
    "two false claims, precursor made to agree": {"agrees": True, "count": 2},
    "random phosphopeptide of the precursor's mass": {"wrong": "random"},
    "reversed peptide with a false claim, precursor made to agree": {"agrees": True, "wrong": "reversed"},
}


def mass_of(letters):
    return oms.AASequence.fromString(letters).getMonoWeight()


LETTERS = np.array(list("ADEFGHLMNPQSTVY"))
RESIDUE_MASSES = np.array([mass_of(letter) - WATER for letter in LETTERS.tolist()])


def random_residues(mass, rng):
    """A tryptic peptide with a serine, within 0.5 Da of `mass`."""
    while True:
        drawn = rng.integers(len(LETTERS), size=int(mass / 57))
        errors = np.abs(mass_of("SK") + np.cumsum(RESIDUE_MASSES[drawn]) - mass)
        if errors.min() < 0.5:
            return [*rng.permutation(["S", *LETTERS[drawn[: errors.argmin() + 1]]]).tolist(), "K"]


def falsely_claimed(peptide, rng, count, wrong):
    """The peptide with phosphates on random free S and T, or None if it has too few."""
    residues = [peptide[i].toString() for i in range(peptide.size())]
    if wrong == "reversed":
        residues = [*residues[-2::-1], residues[-1]]
    elif wrong == "random":
        residues = random_residues(peptide.getMonoWeight() - count * PHOSPHATE, rng)
    free = [i for i, residue in enumerate(residues) if residue in ("S", "T")]
    if len(free) < count:
        return None
    claimed = oms.AASequence.fromString("".join(residues))
    if peptide.hasNTerminalModification() and not wrong:
        claimed.setNTerminalModification(peptide.getNTerminalModificationName())
    for site in rng.choice(free, count, replace=False).tolist():
        claimed.setModification(site, "Phospho")
    return claimed


def write_false_claims(source, folder, agrees=False, count=1, wrong=None):
    """A copy of an unphosphorylated run in which every hit that can claim phosphates does."""
    runs, entries, experiment = [], oms.PeptideIdentificationList(), oms.MSExperiment()
    oms.IdXMLFile().load(str(source / "ids.idXML"), runs, entries)
    oms.MzMLFile().load(str(source / "spectra.mzML"), experiment)
    spectra = {spectrum.getNativeID(): spectrum for spectrum in experiment}
    kept, rng = oms.PeptideIdentificationList(), np.random.default_rng(0)
    for entry in entries:
        hit = entry.getHits()[0]
        if (claimed := falsely_claimed(hit.getSequence(), rng, count, wrong)) is None:
            continue
        hit.setSequence(claimed)
        entry.setHits([hit])
        if agrees:
            spectrum = spectra[entry.getMetaValue("spectrum_reference")]
            precursor = spectrum.getPrecursors()[0]
            entry.setMZ(entry.getMZ() + count * PHOSPHATE / hit.getCharge())
            precursor.setMZ(entry.getMZ())
            spectrum.setPrecursors([precursor])
        kept.push_back(entry)
    experiment.setSpectra(list(spectra.values()))
    oms.IdXMLFile().store(str(folder / "ids.idXML"), runs, kept)
    oms.MzMLFile().store(str(folder / "spectra.mzML"), experiment)
    return folder


def without_loss(mz, intensity, loss_mz, rng):
    kept = np.abs(mz - loss_mz) > 1.5
    return mz[kept], intensity[kept]


def random_with_loss(mz, intensity, loss_mz, rng):
    """The other peaks keep their heights and go to random m/z. The precursor's loss is the base peak."""
    heights = without_loss(mz, intensity, loss_mz, rng)[1]
    return np.append(rng.uniform(mz[0], mz[-1], len(heights)), loss_mz), np.append(heights, intensity.max())


def even_noise_with_loss(mz, intensity, loss_mz, rng):
    """Noise of a kind that the model is not fitted to."""
    return np.append(rng.uniform(mz[0], mz[-1], 200), loss_mz), np.append(rng.uniform(1, 30, 200), 100)


def edited_phosphopeptides(edit, scratch, draws=1):
    """Folders with copies of the real ion-trap sets, in which `edit` has replaced each spectrum's peaks."""
    rng, folders = np.random.default_rng(1), []
    for draw, name in product(range(draws), ION_TRAP_SETS):
        source, folder, experiment = DATA / "phospho" / name, scratch / str(draw) / name, oms.MSExperiment()
        oms.MzMLFile().load(str(source / "spectra.mzML"), experiment)
        charge_of = {m.spectrum.header.native_id: m.charge for m in load_matches(f"phospho/{name}")}
        spectra = list(experiment)
        for spectrum in spectra:
            loss_mz = (
                spectrum.getPrecursors()[0].getMZ() - PHOSPHORIC_ACID / charge_of[spectrum.getNativeID()]
            )
            spectrum.set_peaks(edit(*spectrum.get_peaks(), loss_mz, rng))
            spectrum.sortByPosition()
        experiment.setSpectra(spectra)
        folder.mkdir(parents=True, exist_ok=True)
        oms.MzMLFile().store(str(folder / "spectra.mzML"), experiment)
        shutil.copyfile(source / "ids.idXML", folder / "ids.idXML")
        folders.append(folder)
    return folders


def misplaced_phosphotyrosines(scratch):
    """The rows of the spectra whose phosphates are all on Y, while the input has one on S or T."""
    sites, rows = (
        true_sites("transplanted_cid"),
        validated(DATA / "known_sites" / "transplanted_cid", scratch),
    )
    peptides = {m.spectrum.header.native_id: m.peptide for m in load_matches("known_sites/transplanted_cid")}

    def is_misplaced(reference):
        peptide = peptides[reference]
        true = {peptide.residues[site - 1] for site in sites[reference]}
        return true == {"Y"} != {peptide.residues[site] for site in peptide.sites}

    return [row for row in rows if is_misplaced(row["spectrum_reference"])]


def validated(source, scratch, *options):
    """The table's rows."""
    table = scratch / "validated.tsv"
    files = ("-in", source / "spectra.mzML", "-id", source / "ids.idXML", "-out", scratch / "validated.idXML")
    run_quietly(validate.TOOL, *files, "-out_tsv", table, *options)
    with table.open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def row_of(label, sources, scratch, *options, claims_only=False):
    cells = []
    for kernel in KERNELS[::-1]:
        rows = [
            row
            for source in sources
            for row in validated(source, scratch, "-kernel", kernel, *options)
            if row["probability"]
            and not (claims_only and row["status"] == "not_modified")
            and not (source.name == "velos_cid" and row["spectrum_reference"] == DOUBTFUL_SCAN)
        ]
        cells.append([float(row["probability"]) > 0.5 for row in rows])
    cells += [[float(row["p_value"]) <= alpha for row in rows] for alpha in (0.05, 0.01)]
    cells.append([row["status"] == "rejected" for row in rows])
    return [label, len(rows), *(f"{100 * np.mean(each):.1f}%" for each in cells)]


def rows_of(scratch):
    phospho = DATA / "phospho"
    yield row_of("real ion-trap pS/pT", [phospho / name for name in ION_TRAP_SETS], scratch)
    for edit, draws in ((without_loss, 1), (random_with_loss, 10), (even_noise_with_loss, 10)):
        yield row_of(edit.__name__.replace("_", " "), edited_phosphopeptides(edit, scratch, draws), scratch)
    yield row_of("unmodified/iontrap_cid as it is", [UNMODIFIED], scratch)
    for label, options in CLAIMS.items():
        yield row_of(label, [write_false_claims(UNMODIFIED, scratch, **options)], scratch)
    yield row_of("transplanted_cid, pY included", [DATA / "known_sites" / "transplanted_cid"], scratch)
    for name in ("qtrap", "qtof"):
        yield row_of(name, [phospho / name], scratch, claims_only=True)
    beam_type = [phospho / "qexactive_hcd", phospho / "modanovo_hcd"]
    yield row_of("real HCD phosphopeptides, as CID", beam_type, scratch, "-activation", "CID")


def main():
    with tempfile.TemporaryDirectory() as scratch:
        rows = list(rows_of(Path(scratch)))
        statuses = Counter(row["status"] for row in misplaced_phosphotyrosines(Path(scratch)))
    print(f"pY that the input gives as pS or pT: {dict(statuses)}\n")
    print(
        markdown_table(["Matches", "Count", *KERNELS[::-1], "p ≤ 0.05", "p ≤ 0.01", "Rejected (rbf)"], rows)
    )


if __name__ == "__main__":
    main()
