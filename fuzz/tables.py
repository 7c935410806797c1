"""Samples of the search engines' tables, and their way to completed identifications."""

from functools import cache

import numpy as np
import pyopenms as oms

from openms_phosloc.admin.simulate import simulate_spectrum
from openms_phosloc.io.formats import IDENTIFICATIONS, format_of
from openms_phosloc.io.spectra.experiment import ExperimentSpectra
from openms_phosloc.io.table_kinds import TABLES
from openms_phosloc.run.table_runs import load_table

_SAMPLES = {
    "maxquant": """Raw file ; Scan number ; Modified sequence ; Modifications ; Charge ; m/z ; PEP ; Reverse
run ; 1 ; _(ac)pSACTK_ ; Acetyl (Protein N-term) ; 2 ; 344.6 ; 1e-5 ;
run ; 2 ; _SACT(Phospho (STY))K_ ; Phospho (STY) ; 2 ; 323.6 ; 0.2 ; +
other ; 3 ; _SAC(gl)TK_(am) ; 2 GlyGly (K) ; 3 ; 216.1 ; 1.5 ;""",
    "fragpipe": """Spectrum ; Peptide ; Charge ; Assigned Modifications ; Probability ; Protein Start
run.01.01.2 ; SACTK ; 2 ; "1S(79.9663), N-term(229.1629)" ; 0.99 ; 4
run.02.02.2 ; SACTK ; 2 ; ; 0.5 ; 1""",
    "sage": """
peptide ; filename ; scannr ; rank ; label ; charge ; expmass ; calcmass ; hyperscore ; posterior_error
[+229.16]-S[+79.966]ACTK ; run.mzML ; scan=1 ; 1 ; 1 ; 2 ; 817.3 ; 817.3 ; 20.5 ; -324
SACTK-[-0.984] ; run.mzML ; scan=1 ; 2 ; -1 ; 2 ; 817.3 ; 507.2 ; 8.5 ; -0.3""",
    "percolator": """PSMId ; score ; q-value ; posterior_error_prob ; peptide ; proteinIds
run_1_2_1 ; 3.5 ; 0.001 ; 1e-5 ; K.n[42.01]S[79.97]ACTK.- ; P1 ; P2
run.2.2.2_1 ; 2.5 ; 0.001 ; 1e-4 ; _.SAC[UNIMOD:4]T[181]K._ ; P1
run-3-SACTK-2-1 ; -1 ; 0.5 ; 1 ; S+79.966ACTK/2 ; ['P3']""",
    "mztab": """MTD ; mzTab-version ; 1.0.0
MTD ; psm_search_engine_score[1] ; [MS, MS:1001493, percolator:PEP, ]
MTD ; fixed_mod[1] ; [UNIMOD, UNIMOD:4, Carbamidomethyl, ]
MTD ; fixed_mod[1]-site ; C
MTD ; ms_run[1]-location ; file:///run.mzML
PSH ; sequence ; accession ; search_engine_score[1] ; modifications ; charge ; spectra_ref ; start
PSM ; SACTK ; P1,P2 ; 0.001 ; 1|4[MS, MS:1002380, rate, 0.1]-MOD:00046 ; 2 ; ms_run[1]:scan=1 ; 3,7
PSM ; SACTK ; P1 ; 0.5 ; 0-CHEMMOD:+42.01,null-CHEMMOD:HO3P ; 2 ; ms_run[1]:index=1 ; null""",
}
SAMPLES = {name: [text.replace(" ;", "\t")] for name, text in _SAMPLES.items()}


@cache
def _spectra():
    experiment, rng = oms.MSExperiment(), np.random.default_rng(0)
    for scan in (1, 2, 3):
        spectrum = simulate_spectrum(".(TMT6plex)S(Phospho)AC(Carbamidomethyl)TK(TMT6plex)", 2, "HCD", rng)
        spectrum.setNativeID(f"scan={scan}")
        experiment.addSpectrum(spectrum)
    return ExperimentSpectra("run.mzML", experiment)


def completed(path):
    """As a localizer reads a table: beside its spectra."""
    if format_of(path, IDENTIFICATIONS, "id") in TABLES:
        load_table({"id": path, "force": True}, [_spectra()])
