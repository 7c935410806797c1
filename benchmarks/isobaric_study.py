"""A simulated isobaric study, and its reporter intensities by the real IsobaricAnalyzer."""

import re
import subprocess
from itertools import product
from pathlib import Path

import numpy as np
import pyopenms as oms

from openms_phosloc.admin.simulate import simulate_spectrum
from openms_phosloc.admin.simulate_study import (
    CONDITIONS,
    draw_study,
    scored_match,
    write_scans,
    write_search,
    write_truth,
)
from openms_phosloc.admin.simulate_survey import survey_scan
from openms_phosloc.core.chemistry import ISOTOPE_STEP

TMT10 = [126.127726, 127.124761, 127.131081, 128.128116, 128.134436, 129.131471, 129.137790, 130.134825]
TMT10 += [130.141145, 131.138180]
TMT18 = [*TMT10, 131.1445, 132.141535, 132.147855, 133.14489, 133.15121, 134.148245, 134.154565, 135.1516]
KITS = {
    "itraq4plex": ("iTRAQ4plex", [114.1112, 115.1082, 116.1116, 117.1149]),
    "itraq8plex": (
        "iTRAQ8plex",
        [113.1078, 114.1112, 115.1082, 116.1116, 117.1149, 118.112, 119.1153, 121.122],
    ),
    "tmt6plex": ("TMT6plex", [TMT10[at] for at in (0, 1, 4, 5, 8, 9)]),
    "tmt10plex": ("TMT6plex", TMT10),
    "tmt11plex": ("TMT6plex", TMT18[:11]),
    "tmt16plex": ("TMTpro", TMT18[:16]),
    "tmt18plex": ("TMTpro", TMT18),
}
"""By IsobaricAnalyzer's name, the tag and the reporters' m/z."""
CO_ISOLATED = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.7, 1.5)
"""Taking turns: what else the isolation window holds, as a share of the precursor's signal."""


def write_isobaric_study(folder, tag, reporters, peptides=40, plexes=2, fractions=2, ms_level=2, seed=0):
    """Returns by run, and by the scan that was identified, the scan with the reporters."""
    rng, truth = np.random.default_rng(seed), {}
    study = draw_study(peptides, rng)
    design = ["Fraction_Group\tFraction\tSpectra_Filepath\tLabel\tSample\tMSstats_Condition"]
    conditions = [CONDITIONS[label % 2] for label in range(len(reporters))]
    for plex, fraction in product(range(1, plexes + 1), range(1, fractions + 1)):
        name = f"plex{plex}_fraction{fraction}"
        # A third of the precursors is in both of two fractions.
        precursors = [each for number, each in enumerate(study.precursors) if number % 3 != fraction]
        heights = [[each.draw_intensity(one, rng) / 100 for one in conditions] for each in precursors]
        channels = dict(zip(reporters, np.float32(heights).T, strict=True))
        truth[name] = _write_run(folder / name, study, precursors, tag, channels, ms_level, rng)
        design += [
            f"{plex}\t{fraction}\t{name}.mzML\t{label}\t{each}_{plex}_{label}\t{each}"
            for label, each in enumerate(conditions, start=1)
        ]
    (folder / "design.tsv").write_text("\n".join(design) + "\n")
    write_truth(folder, study)
    return truth


def _tagged(sequence, tag):
    return f".({tag})" + re.sub("K$", f"K({tag})", sequence)


def _write_run(stem, study, precursors, tag, channels, ms_level, rng):
    scans, identified = [], []
    for number, each in enumerate(precursors):
        spectrum = simulate_spectrum(
            _tagged(each.sequence, tag), each.charge, "HCD", rng, rng.uniform(0.6, 1)
        )
        (precursor,) = spectrum.getPrecursors()
        precursor.setIsolationWindowLowerOffset(0.7)
        precursor.setIsolationWindowUpperOffset(0.7)
        spectrum.setPrecursors([precursor])
        surveys = [_survey(precursor, CO_ISOLATED[number % len(CO_ISOLATED)]) for _ in range(2)]
        heights = np.array([channel[number] for channel in channels.values()])
        carrier = spectrum if ms_level == 2 else _ms3(precursor)
        # Without MS3 these would be read, and with it they are distorted.
        _add_peaks(spectrum, list(channels), heights if ms_level == 2 else heights + heights.mean())
        if ms_level == 3:
            _add_peaks(carrier, list(channels), heights)
        cycle = [surveys[0], spectrum, *[carrier] * (ms_level == 3), surveys[1]]
        for step, scan in enumerate(cycle):
            scan.setRT(round(each.retention_time) + (4 * number + step) / 4 / len(precursors))
        scans += cycle
        identified.append((each.peptide, spectrum, carrier))
    write_scans(stem.with_suffix(".mzML"), scans)
    matches = []
    for peptide, spectrum, _ in identified:
        matches.append(scored_match(peptide, spectrum, 0.001, rng))
        (hit,) = matches[-1].getHits()
        hit.setSequence(oms.AASequence.fromString(_tagged(hit.getSequence().toString(), tag)))
        matches[-1].setHits([hit])
    write_search(stem.with_suffix(".idXML"), study, matches)
    return {own.getNativeID(): carrier.getNativeID() for _, own, carrier in identified}


def _survey(precursor, co_isolated):
    mz = precursor.getMZ()
    peaks = {mz: 6e5, mz + ISOTOPE_STEP / precursor.getCharge(): 4e5, mz - 0.2: co_isolated * 1e6}
    return survey_scan(0.0, list(peaks), list(peaks.values()))


def _ms3(parent):
    spectrum, fragment = oms.MSSpectrum(), oms.Precursor(parent)
    fragment.setMZ(parent.getMZ() + 100)
    spectrum.setMSLevel(3)
    spectrum.setPrecursors([fragment])
    return spectrum


def _add_peaks(spectrum, mz, heights):
    own_mz, own_heights = spectrum.get_peaks()
    spectrum.set_peaks(
        (np.append(own_mz, np.array(mz)[heights > 0]), np.append(own_heights, heights[heights > 0]))
    )
    spectrum.sortByPosition()


def isobaric_analyzer(spectra, kit, *options):
    """By scan, the intensities of the channels."""
    out = Path(spectra).with_suffix(".analyzed.consensusXML")
    command = ["IsobaricAnalyzer", "-in", spectra, "-out", out, "-type", kit, *options]
    subprocess.run(command, check=True, capture_output=True)
    rows = oms.ConsensusMap()
    oms.ConsensusXMLFile().load(str(out), rows)
    return {
        row.getMetaValue("scan_id"): [each.getIntensity() for each in row.getFeatureList()] for row in rows
    }
