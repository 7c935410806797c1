"""Simulated spectra through PhosLoc, the real TOPP tools that quantify, and PhosLocQuantify."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyopenms as oms

from openms_phosloc import localize
from openms_phosloc.admin.simulate import simulate_spectrum
from openms_phosloc.admin.simulate_study import (
    draw_study,
    scored_match,
    write_scans,
    write_search,
    write_truth,
)
from openms_phosloc.admin.simulate_survey import survey_scan
from tests.measure.studies import write_complete_study
from tests.quantities.cases import quantify, write_design
from tests.support import require_program
from tests.workflows.engines import run
from tests.workflows.test_pipeline import documented_commands

TMT_REPORTERS = np.array([126.127725, 127.124760, 128.134433, 129.131468, 130.141141, 131.138176])
CHANNEL_CONDITIONS = {1: ["control"] * 3 + ["treated"] * 3, 2: ["treated", "control"] * 3}


def assert_accurate(sample_count):
    """Against truth.tsv. A sample's name starts with its condition."""
    sites = pd.read_csv("truth.tsv", sep="\t").merge(
        pd.read_csv("out.tsv", sep="\t"), "left", ["Protein", "Position"]
    )
    logs = np.log2(sites.filter(like="Intensity "))
    assert logs.shape[1] == sample_count
    is_complete = logs.notna().all(axis=1)
    change = logs.filter(like="treated").mean(axis=1) - logs.filter(like="control").mean(axis=1)
    error = (change - sites["Log2 fold change"]).abs()[is_complete]
    letters = sites.Peptide.str.replace("(Phospho)", "")
    kinds = {
        "changed": sites["Log2 fold change"] != 0,
        "unchanged": sites["Log2 fold change"] == 0,
        "doubly phosphorylated": sites.Peptide.str.count("Phospho") == 2,
        "isomers": sites.Peptide.groupby(letters).transform("nunique") > 1,
    }
    print(f"{is_complete.sum()} of {len(sites)} true sites have all intensities.")
    assert is_complete.mean() >= 0.89
    for kind, members in kinds.items():
        own = error[members]
        print(
            f"{kind}: {len(own)} of {members.sum()}, median error {own.median():.3f}, largest {own.max():.3f}"
        )
        # The simulated replicates scatter, and the median of a dozen peptides does too.
        assert len(own) >= 6 and own.median() <= (0.12 if len(own) >= 30 else 0.2), kind
    # A peak that counted twice in one of two replicates would be off by 0.5.
    assert error.max() <= 0.4


def test_label_free_through_proteomicslfq(capfd):
    require_program("ProteomicsLFQ")
    names = write_complete_study(peptides=120, replicates=2, seed=1)
    for folder in ("localized", "targets"):
        Path(folder).mkdir()
    for name in names:
        localize(f"{name}.mzML", f"{name}.idXML", out=f"localized/{name}.idXML")
        run("IDFilter", "-in", f"localized/{name}.idXML", "-out", f"targets/{name}.idXML", "-remove_decoys")
    design = pd.read_csv("design.tsv", sep="\t")
    design.assign(Sample=design.Fraction_Group).to_csv("numbered.tsv", sep="\t", index=False)
    command = [
        *("ProteomicsLFQ", "-in", *(f"{name}.mzML" for name in names)),
        *("-ids", *(f"targets/{name}.idXML" for name in names), "-design", "numbered.tsv"),
        *("-fasta", "proteins.fasta", "-targeted_only", "true", "-proteinFDR", "1", "-out", "lfq.mzTab"),
        *("-protein_inference", "bayesian", "-out_cxml", "study.consensusXML"),
    ]
    localized = sorted(Path("localized").iterdir())

    run(*command)
    assert quantify(id=localized) == 0
    assert "equal medians" in capfd.readouterr().err

    run(*command, "-out_msstats", "lfq.csv")
    assert quantify(id=localized, out_evidence="evidence.tsv") == 0
    assert "equal medians" not in capfd.readouterr().err
    assert_accurate(4)
    evidence = pd.read_csv("evidence.tsv", sep="\t")
    assert evidence["Consensus rows"].str.contains(";").any()
    traced = evidence.pivot_table("Intensity", ["Protein", "Position"], "Sample", "sum")
    table = pd.read_csv("out.tsv", sep="\t", index_col=["Protein", "Position"]).filter(like="Intensity ")
    np.testing.assert_allclose(traced, table.dropna(how="all").sort_index())


def write_tmt_run(name, study, precursors, conditions, scale, rng):
    """Each precursor is fragmented twice, so closely that IDMapper 2.6 gives both rows both matches."""
    labelled, spectra = [], [survey_scan(1.0, [400.0], [1.0])]
    for precursor in precursors:
        sequence = ".(TMT6plex)" + re.sub("K$", "K(TMT6plex)", precursor.sequence)
        reporters = np.array([precursor.draw_intensity(each, rng) for each in conditions]) * scale
        for delay in (0, 2):
            spectrum = simulate_spectrum(sequence, precursor.charge, "HCD", rng, rng.uniform(0.5, 1))
            mz, height = spectrum.get_peaks()
            spectrum.set_peaks(
                (np.append(mz, TMT_REPORTERS), np.append(height, reporters * rng.uniform(0.3, 1)))
            )
            spectrum.sortByPosition()
            spectrum.setRT(precursor.retention_time + delay)
            labelled.append((precursor, spectrum))
    write_scans(Path(f"{name}.mzML"), spectra + [spectrum for _, spectrum in labelled])
    matches = []
    for precursor, spectrum in labelled:
        entry = scored_match(precursor.peptide, spectrum, 0.001, rng)
        (hit,) = entry.getHits()
        guess = hit.getSequence().toString()
        hit.setSequence(oms.AASequence.fromString(".(TMT6plex)" + re.sub("K$", "K(TMT6plex)", guess)))
        entry.setHits([hit])
        matches.append(entry)
    write_search(Path(f"{name}.idXML"), study, matches)


def test_two_plexes_of_two_fractions_through_isobaricanalyzer_and_idmapper():
    require_program("IsobaricAnalyzer")
    rng = np.random.default_rng(2)
    study, design = draw_study(80, rng), []
    Path("runs").mkdir()
    write_truth(Path(), study)
    for plex, conditions in CHANNEL_CONDITIONS.items():
        for fraction in (1, 2):
            name = f"plex{plex}_fraction{fraction}"
            # A third of the precursors is in both fractions.
            precursors = [each for n, each in enumerate(study.precursors) if n % 3 != fraction]
            write_tmt_run(name, study, precursors, conditions, 0.005 * plex, rng)
            localize(f"{name}.mzML", f"{name}.idXML", out=f"runs/{name}.localized.idXML")
            design += [
                (plex, fraction, name, n, f"{each}_{plex}_{n}", each) for n, each in enumerate(conditions, 1)
            ]
    run("sh", "-ec", documented_commands("IsobaricAnalyzer"))
    write_design(*design)
    assert quantify(id=sorted(Path("runs").iterdir()), out_evidence="evidence.tsv") == 0
    assert_accurate(12)
    merged, evidence = Path("study.consensusXML").read_text(), pd.read_csv("evidence.tsv", sep="\t")
    assert merged.count("<PeptideIdentification") > 1.5 * merged.count("<consensusElement ")
    assert not evidence.duplicated(["Protein", "Position", "Sample", "Run", "Spectra"]).any()
