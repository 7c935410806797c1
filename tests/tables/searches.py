"""A simulated search, written as idXML and as each program's table."""

from typing import NamedTuple

import numpy as np
import pyopenms as oms

from openms_phosloc.admin.simulate import search_run, simulate_spectrum, store_spectra

PROTON = 1.007276467
TMT = {"C": "Carbamidomethyl", "K": "TMT6plex", "n": "TMT6plex"}
_MAXQUANT_NAMES = {
    "Phospho": "Phospho (STY)",
    "Oxidation": "Oxidation (M)",
    "Acetyl": "Acetyl (Protein N-term)",
}


class Psm(NamedTuple):
    run: str
    scan: int
    charge: int
    letters: str
    variable: dict[int, str]
    """By position from 1, and 0 for the N-terminus."""
    fixed: dict[str, str]
    """By residue, and n for the N-terminus."""
    error: float = 1e-4
    is_decoy: bool = False

    @property
    def modifications(self):
        places = enumerate("n" + self.letters)
        return dict(
            sorted(
                ({at: self.fixed[each] for at, each in places if each in self.fixed} | self.variable).items()
            )
        )

    def spelt(self, modifications, residue, start):
        """`residue` and `start` spell a modification from its name."""
        letters = (
            each + (residue(modifications[at]) if at in modifications else "")
            for at, each in enumerate(self.letters, 1)
        )
        return (start(modifications[0]) if 0 in modifications else "") + "".join(letters)

    def native(self, modifications=None):
        modifications = self.modifications if modifications is None else modifications
        return oms.AASequence.fromString(self.spelt(modifications, "({})".format, ".({})".format))

    @property
    def mz(self):
        return self.native().getMZ(self.charge)

    @property
    def time(self):
        return 600.0 + 3 * self.scan

    @property
    def native_id(self):
        return f"controllerType=0 controllerNumber=1 scan={self.scan}"

    @property
    def protein(self):
        return "rev_" * self.is_decoy + f"sp|P{len(self.letters):05}|{self.letters[:4]}_HUMAN"

    @property
    def score(self):
        return round(-10 * float(np.log10(self.error)), 3)


def mass_of(name):
    return next(iter(oms.ModificationsDB().searchModifications(name))).getDiffMonoMass()


def draw_search(seed, fixed=TMT, runs=("HeLa_rep.1", "HeLa_rep_2"), size=24, ends="KR"):
    """The runs share their scan numbers. Every eighth match is a decoy."""
    rng, psms = np.random.default_rng(seed), []
    for run in runs:
        for number in range(size):
            letters = [
                *rng.choice(list("ADEFGLNPQVKCMSTY"), rng.integers(5, 10)),
                *"SST",
                *"CM"[: number % 3],
            ]
            letters = "A" + "".join(rng.permutation(letters)) + rng.choice(list(ends))
            candidates = [at for at, letter in enumerate(letters, 1) if letter in "STY"]
            variable = dict.fromkeys(rng.choice(candidates, number % 4, replace=False).tolist(), "Phospho")
            variable |= {letters.index("M") + 1: "Oxidation"} if "M" in letters and rng.random() < 0.6 else {}
            variable |= {0: "Acetyl"} if number % 5 == 1 else {}
            is_decoy = number % 8 == 7
            error = float(f"{10 ** -rng.uniform(*((0.5, 1) if is_decoy else (3, 9))):.3g}")
            own = fixed(number) if callable(fixed) else fixed
            psms.append(
                Psm(run, 2 * number + 2, int(rng.integers(2, 4)), letters, variable, own, error, is_decoy)
            )
    return psms


def by_run(psms):
    return {run: [psm for psm in psms if psm.run == run] for run in dict.fromkeys(psm.run for psm in psms)}


def write_spectra(folder, psms, activation="HCD", edit=lambda psm, spectrum: None):
    rng, paths = np.random.default_rng(0), []
    for run, own in by_run(psms).items():
        experiment = oms.MSExperiment()
        for psm in own:
            spectrum = simulate_spectrum(psm.native().toString(), psm.charge, activation, rng)
            spectrum.setNativeID(psm.native_id)
            spectrum.setRT(psm.time)
            edit(psm, spectrum)
            experiment.addSpectrum(spectrum)
        paths.append(folder / f"{run}.mzML")
        store_spectra(paths[-1], experiment)
    return paths


def write_idxml(path, psms):
    runs, entries = [], oms.PeptideIdentificationList()
    for run, own in by_run(psms).items():
        runs.append(search_run(dict.fromkeys(psm.protein for psm in own), f"{run}.mzML"))
        runs[-1].setIdentifier(run)
        for psm in own:
            hit, evidence, entry = oms.PeptideHit(), oms.PeptideEvidence(), oms.PeptideIdentification()
            evidence.setProteinAccession(psm.protein)
            hit.setSequence(psm.native())
            hit.setCharge(psm.charge)
            hit.setScore(psm.error)
            hit.setPeptideEvidences([evidence])
            entry.setHits([hit])
            entry.setIdentifier(run)
            entry.setScoreType("Posterior Error Probability")
            entry.setHigherScoreBetter(False)
            entry.setRT(psm.time)
            entry.setMZ(psm.mz)
            entry.setMetaValue("spectrum_reference", psm.native_id)
            entries.push_back(entry)
    oms.IdXMLFile().store(str(path), runs, entries)
    return path


def _q_value(psm):
    return 0.05 if psm.is_decoy else 0.001


def _maxquant(spell):
    def row(psm):
        # The mass has the alkylation, but no tag.
        unlabelled = psm._replace(fixed={"C": psm.fixed["C"]} if "C" in psm.fixed else {})
        text = psm.spelt(psm.variable, spell, spell)
        for letter in "STY":
            text = text.replace(f"{letter}(p)", f"p{letter}")
        return {
            "Raw file": psm.run,
            "Scan number": psm.scan,
            "Scan index": psm.scan // 2,
            "Modifications": ",".join(sorted(map(_MAXQUANT_NAMES.get, set(psm.variable.values()))))
            or "Unmodified",
            "Modified sequence": f"_{text}_",
            "Proteins": "" if psm.is_decoy else psm.protein,
            "Charge": psm.charge,
            "m/z": round(unlabelled.mz, 5),
            "Retention time": psm.time / 60,
            "PEP": psm.error,
            "Score": psm.score,
            "Reverse": "+" * psm.is_decoy,
            "id": psm.scan,
        }

    return row


def _fragpipe(psm):
    places = {at: f"{at}{psm.letters[at - 1]}" if at else "N-term" for at in psm.modifications}
    assigned = sorted(f"{places[at]}({mass_of(name):.4f})" for at, name in psm.modifications.items())
    return {
        "Spectrum": f"{psm.run}.{psm.scan:05}.{psm.scan:05}.{psm.charge}",
        "Spectrum File": "interact.pep.xml",
        "Peptide": psm.letters,
        "Charge": psm.charge,
        "Retention": psm.time,
        "Observed M/Z": round(psm.mz, 4),
        "Calculated Peptide Mass": round(psm.native().getMonoWeight(), 4),
        "Hyperscore": psm.score,
        "Probability": 1 - psm.error,
        "Assigned Modifications": ", ".join(assigned),
        "Protein": psm.protein,
    }


def _sage(psm):
    def shift(name):
        return f"[{mass_of(name):+.4f}]"

    return {
        "peptide": psm.spelt(psm.modifications, shift, lambda name: f"{shift(name)}-"),
        "proteins": psm.protein,
        "filename": f"{psm.run}.mzML",
        "scannr": psm.native_id,
        "rank": 1,
        "label": -1 if psm.is_decoy else 1,
        "expmass": round(psm.native().getMonoWeight(), 4),
        "calcmass": round(psm.native().getMonoWeight(), 4),
        "charge": psm.charge,
        "rt": psm.time / 60,
        "sage_discriminant_score": psm.score,
        "posterior_error": float(np.log10(psm.error)),
        "spectrum_q": _q_value(psm),
    }


def _comet_peptide(psm):
    def shift(name):
        return f"[{mass_of(name):.4f}]"

    return f"K.{psm.spelt(psm.variable, shift, lambda name: f'n{shift(name)}')}.A"


def _percolator(psm):
    return {
        "PSMId": f"{psm.run}_{psm.scan}_{psm.charge}_1",
        "score": psm.score,
        "q-value": _q_value(psm),
        "posterior_error_prob": psm.error,
        "peptide": _comet_peptide(psm),
        "proteinIds": psm.protein,
    }


def _mokapot(psm):
    return {
        "SpecId": f"{psm.run}.{psm.scan}.{psm.scan}.{psm.charge}_1",
        "Label": not psm.is_decoy,
        "ScanNr": psm.scan,
        "Peptide": _comet_peptide(psm),
        "mokapot score": psm.score,
        "mokapot q-value": _q_value(psm),
        "mokapot PEP": psm.error,
        "Proteins": psm.protein,
    }


def _mztab(psm, runs):
    def accession(name):
        return next(iter(oms.ModificationsDB().searchModifications(name))).getUniModAccession().upper()

    return {
        "PSH": "PSM",
        "sequence": psm.letters,
        "accession": psm.protein,
        "search_engine_score[1]": psm.error,
        "modifications": ",".join(f"{at}-{accession(name)}" for at, name in psm.modifications.items())
        or "null",
        "retention_time": psm.time,
        "charge": psm.charge,
        "exp_mass_to_charge": psm.mz,
        "spectra_ref": f"ms_run[{runs.index(psm.run) + 1}]:{psm.native_id}",
        "opt_global_cv_MS:1002217_decoy_peptide": int(psm.is_decoy),
    }


ROWS = {
    "maxquant": _maxquant(lambda name: f"({_MAXQUANT_NAMES[name]})"),
    "maxquant_ph": _maxquant(lambda name: f"({name[:2].lower()})"),
    "maxquant_pS": _maxquant(lambda name: "(p)" if name == "Phospho" else f"({name[:2].lower()})"),
    "fragpipe": _fragpipe,
    "sage": _sage,
    "percolator": _percolator,
    "mokapot": _mokapot,
}
KINDS = [*ROWS, "mztab"]


def as_text(rows):
    return "".join("\t".join(map(str, cells)) + "\n" for cells in (rows[0], *(row.values() for row in rows)))


def write_table(path, kind, psms):
    if kind == "mztab":
        runs = list(by_run(psms))
        top = "MTD\tmzTab-version\t1.0.0\nMTD\tpsm_search_engine_score[1]\t[,, percolator:PEP,]\n"
        top += "".join(
            f"MTD\tms_run[{n}]-location\tfile:///data/{run}.mzML\n" for n, run in enumerate(runs, 1)
        )
        path.write_text(f"{top}\n{as_text([_mztab(psm, runs) for psm in psms])}")
    else:
        path.write_text(as_text([ROWS[kind](psm) for psm in psms]))
    return path
