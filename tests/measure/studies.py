"""Simulated studies for the tests of measuring."""

import math
from pathlib import Path

import numpy as np

from openms_phosloc.admin.simulate_study import draw_study, write_runs
from openms_phosloc.admin.simulate_survey import Acquisition


def write_complete_study(peptides, replicates, seed=0):
    """Every run holds every peptide, and fragments it well. Returns the runs' names."""
    rng = np.random.default_rng(seed)
    study = draw_study(peptides, rng)
    for number, each in enumerate(study.precursors):
        change = each.log2_fold_change if math.isfinite(each.log2_fold_change) else 0.0
        study.precursors[number] = each._replace(quality=1.0, log2_fold_change=change)
    return write_runs(Path(), study, Acquisition(fragmented_share=1.0), replicates, 1, rng)
