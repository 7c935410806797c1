"""What the spectra of one proposed site say about another residue that might carry the same modification."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from openms_phosloc.sites.evidence import SURE_ODDS, Evidence, Form, SpectrumEvidence
from openms_phosloc.sites.proteins import Candidate
from openms_phosloc.sites.site import CLASS_I_PROBABILITY, Residue, Site

ELUTES_APART_S = 60.0
"""Spectra further apart than this are not from one chromatographic peak."""
_DECISIVE_ODDS = 50.0
_CLASS_I_ODDS = CLASS_I_PROBABILITY / (1 - CLASS_I_PROBABILITY)


class Contrast(NamedTuple):
    """Of a site's own spectra against one rival."""

    log_odds: list[float]
    """One for each spectrum in which the rival is a bare candidate."""
    elutes_apart: bool

    @property
    def rules_out(self) -> bool:
        """Whether it takes no repeated spectra to tell the two apart."""
        return self.elutes_apart or max(self.log_odds, default=0.0) >= math.log(_DECISIVE_ODDS)

    @property
    def rules_out_together(self) -> bool:
        """Whether the spectra that are of class I against the rival do so jointly. Guesses do not add up."""
        fair = (each for each in self.log_odds if each >= math.log(_CLASS_I_ODDS))
        return math.fsum(fair) >= math.log(_DECISIVE_ODDS)

    @property
    def leaves_open(self) -> bool:
        return not self.elutes_apart and max(self.log_odds, default=math.inf) < math.log(SURE_ODDS)


class Rivals:
    def __init__(self, evidence: Evidence, residues: Mapping[Candidate, Residue]) -> None:
        self._evidence, self._residues = evidence, residues
        self._contrasts: dict[tuple[Residue, Residue], Contrast] = {}

    def residue(self, form: Form, position: int) -> Residue:
        return self._residues[form.letters, position]

    def bare_candidates(self, form: Form) -> dict[Residue, int]:
        """With their positions in the peptide."""
        return {self.residue(form, at): at for at in form.peptide.candidates if at not in form.sites}

    def contrast(self, site: Site, rival: Site) -> Contrast:
        key = site.residue, rival.residue
        if key not in self._contrasts:
            own = list(self._spectra(site, rival))
            log_odds = [math.log(spectrum.odds_against(at, other)) for spectrum, at, other in own]
            rival_spectra = (spectrum for spectrum, _, _ in self._spectra(rival, site))
            is_apart = _elute_apart([spectrum for spectrum, _, _ in own], rival_spectra)
            self._contrasts[key] = Contrast(log_odds, is_apart)
        return self._contrasts[key]

    def _spectra(self, site: Site, rival: Site) -> Iterator[tuple[SpectrumEvidence, int, int]]:
        """Those of the site in which the rival is a bare candidate, with the positions of the two."""
        for form, at in site.assignments:
            if (other := self.bare_candidates(form).get(rival.residue)) is not None:
                for number in form.numbers:
                    yield self._evidence.spectrum(number), at, other


def _elute_apart(own: Sequence[SpectrumEvidence], others: Iterable[SpectrumEvidence]) -> bool:
    """Whether, for some peptide, most spectra are far from all the others of their run, or else of any."""
    times = defaultdict[object, dict[int, list[float]]](dict)
    for each in others:
        if not math.isnan(each.time):
            times[_molecule(each)].setdefault(each.run, []).append(each.time)
    votes = defaultdict[object, int](int)
    for each in own:
        if (by_run := times.get(_molecule(each))) and not math.isnan(each.time):
            compared = by_run.get(each.run) or (time for run in by_run.values() for time in run)
            is_far = all(abs(time - each.time) > ELUTES_APART_S for time in compared)
            votes[_molecule(each)] += 1 if is_far else -1
    return any(balance > 0 for balance in votes.values())


def _molecule(spectrum: SpectrumEvidence) -> object:
    """A missed cleavage or another modification shifts the time too, so only isomers are compared."""
    peptide = spectrum.form.peptide
    return peptide.tokens, peptide.multiplicity
