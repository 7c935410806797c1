"""Weighs a modification that no fragment keeps, as a sulfate would be, against the best placement."""

import numpy as np

from openms_phosloc.core.arrays import Floats
from openms_phosloc.methods.phosloc.evidence import Channel
from openms_phosloc.methods.phosloc.reading import Reading

_WATER_ALONE, _WATER_BESIDE_PARENT = 0.005, 0.1
"""The odds that a bare fragment less water has a peak of a given level."""
_WITHOUT_TYROSINE = 0.02
"""Nearly all sulfates are on Y, so in other peptides this explanation gets only this part of its odds."""


def bare_fragments(best: Reading) -> Floats:
    """Per match, the log likelihood ratio. Only the fragments that should carry the phosphate differ.

    Their bare form is now as strong as an intact ion, and what looked like a loss of H3PO4 is one of water.
    """
    scores = best.scores
    lattice, evidence = scores.lattice, scores.ions.evidence
    pairs, owner, count = evidence.pairs, evidence.fragments.owner, len(lattice.peptides)
    is_carrier = best.has_fragment & evidence.sought[Channel.STRIPPED]
    carriers = np.flatnonzero(is_carrier)
    absences = scores.log_absence(carriers) * evidence.is_observable(carriers, Channel.STRIPPED)

    bare, less_water = (
        np.flatnonzero((pairs.channel == each) & is_carrier.take(pairs.fragment))
        for each in (Channel.STRIPPED, Channel.LOSS)
    )
    bare_ratios = np.bincount(pairs.fragment[bare], scores.ratios_as_intact(bare), len(owner))[carriers]
    water_ratios = np.bincount(pairs.fragment[less_water], scores.surprise[less_water], len(owner))[carriers]
    water_ratios = water_ratios * np.where(bare_ratios > 1, _WATER_BESIDE_PARENT, _WATER_ALONE)
    by_fragment = absences + np.log1p(bare_ratios) + np.log1p(water_ratios)
    lead = np.bincount(owner[carriers], by_fragment, count) - best.weighed.carriers
    applies = (np.bincount(owner[carriers], minlength=count) > 0) & (lattice.intact + lattice.lost == 1)
    has_tyrosine = (lattice.letters == ord("Y")).any(axis=1)
    return np.where(applies, scores.log_odds_of(lead) + np.log(_WITHOUT_TYROSINE) * ~has_tyrosine, -np.inf)
