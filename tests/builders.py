"""Small inputs for tests, as pyOpenMS objects and as matches."""

import numpy as np
import pyopenms as oms

from openms_phosloc.admin.simulate import simulate_spectrum
from openms_phosloc.core.chemistry import PHOSPHO, Activation
from openms_phosloc.core.match import Match
from openms_phosloc.core.spectrum import Header, Spectrum
from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.io.identifications.sequences import Sequences

ACCURATE = Tolerance(20, "ppm")


def peptide_of(text, modification=PHOSPHO):
    native = oms.AASequence.fromString(text)
    return Sequences(modification).read(native.toString(), native).peptide


def match_of(text, mz, intensity=None, charge=2, activation=Activation.HCD, tolerance=ACCURATE):
    spectrum = Spectrum.from_peaks(Header(), mz, np.ones(len(mz)) if intensity is None else intensity)
    return Match(peptide_of(text), charge, spectrum, activation, tolerance)


def ion_mz(text, series, length, charge=1):
    """By OpenMS's arithmetic."""
    peptide = oms.AASequence.fromString(text)
    part = peptide.getPrefix(length) if series in "bc" else peptide.getSuffix(length)
    kind = {"b": "BIon", "y": "YIon", "c": "CIon", "z": "Zp1Ion"}[series]
    return part.getMonoWeight(getattr(oms.Residue.ResidueType, kind), charge) / charge


def simulated(text, charge=2, activation="HCD", seed=0):
    return simulate_spectrum(text, charge, activation, np.random.default_rng(seed))


def run_of(*pairs, score_type="q-value", higher_is_better=False):
    """(experiment, identifications) from a spectrum and its hits each: sequences, or (sequence, score)."""
    experiment, entries, search = (
        oms.MSExperiment(),
        oms.PeptideIdentificationList(),
        oms.ProteinIdentification(),
    )
    search.setIdentifier("search")
    search.setDateTime(oms.DateTime.now())
    for scan, (spectrum, *hits) in enumerate(pairs, start=1):
        spectrum.setNativeID(f"scan={scan}")
        spectrum.setRT(10.0 * scan)
        experiment.addSpectrum(spectrum)
        entry, precursor = oms.PeptideIdentification(), spectrum.getPrecursors()[0]
        entry.setIdentifier("search")
        entry.setScoreType(score_type)
        entry.setHigherScoreBetter(higher_is_better)
        entry.setRT(spectrum.getRT())
        entry.setMZ(precursor.getMZ())
        entry.setMetaValue("spectrum_reference", spectrum.getNativeID())
        for each in hits:
            text, score = (each, 0.001) if isinstance(each, str) else each
            hit = oms.PeptideHit()
            hit.setSequence(oms.AASequence.fromString(text))
            hit.setCharge(precursor.getCharge())
            hit.setScore(score)
            entry.insertHit(hit)
        entries.push_back(entry)
    return experiment, ([search], entries)


def load(path):
    runs, entries = [], oms.PeptideIdentificationList()
    oms.IdXMLFile().load(str(path), runs, entries)
    return runs, entries


def edit_hits(identifications, edit):
    """Call `edit(index, hit)` on every first hit, and keep what it changes."""
    entries = identifications[1]
    for index in range(entries.size()):
        entry = entries[index]
        hits = entry.getHits()
        edit(index, hits[0])
        entry.setHits(hits)
        entries[index] = entry


def merged(folders, as_one_search, paths=("a/spectra.mzML", "b/spectra.mzML")):
    searches, entries = [], oms.PeptideIdentificationList()
    for index, folder in enumerate(folders):
        (search,), own = load(folder / "ids.idXML")
        search.setIdentifier(f"search {index}")
        search.setMetaValue("spectra_data", list(paths) if as_one_search else [paths[index]])
        if as_one_search and searches:
            searches[0].setHits(searches[0].getHits() + search.getHits())
        else:
            searches.append(search)
        for entry in own:
            entry.setIdentifier(searches[-1].getIdentifier())
            if as_one_search:
                entry.setMetaValue("id_merge_index", index)
            entries.push_back(entry)
    return searches, entries
