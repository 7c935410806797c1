"""Exact probabilities of placements and sites, by forward-backward."""

from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints
from openms_phosloc.core.lattice import BARE, Lattice, running_count
from openms_phosloc.core.paths import Walk, best_marks


class Posterior(NamedTuple):
    """Log odds are natural, and stay finite where a probability would round to 1."""

    marks: Ints
    log_odds: Floats
    """Of the best placement against all others."""
    site_log_odds: Floats
    """[match, candidate]"""


def posterior(lattice: Lattice, table: Floats, site_scores: Floats) -> Posterior:
    marks = best_marks(Walk(lattice, table, np.maximum, site_scores), table, site_scores)
    chosen = marks != BARE
    walk = Walk(lattice, table, np.logaddexp, site_scores)
    bare, occupied = walk.by_candidate()
    # The paths on the chosen sites; in MS3 these differ in which of the sites are the lost ones.
    _, _, intact, lost = lattice.shape
    on_chosen = np.arange(intact)[:, None] + np.arange(lost) == running_count(chosen)[:, :, None, None]
    agreeing = Walk(lattice, np.where(on_chosen, table, -np.inf), np.logaddexp, site_scores)
    # Every other path leaves them at one candidate first. Summing those avoids taking 1 - p.
    leaving = np.where(chosen, *walk.by_candidate(agreeing.forward))
    return Posterior(marks, agreeing.total - np.logaddexp.reduce(leaving, axis=1), occupied - bare)
