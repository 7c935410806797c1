"""PhosLoc as a localizer. docs/methods/phosloc.md explains the model."""

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self, cast

import numpy as np

from openms_phosloc.core.calibration import measure_mass_errors
from openms_phosloc.core.chemistry import Activation, Modification
from openms_phosloc.core.comparison import Comparison
from openms_phosloc.core.error_rates import false_localization_rates
from openms_phosloc.core.localization import (
    MZTAB_FLR,
    MZTAB_MODIFICATIONS,
    Localization,
    Localizer,
    MetaValue,
    Outcome,
    ProgressBar,
    with_rivals,
)
from openms_phosloc.core.match import Match, batches
from openms_phosloc.core.peptide import Peptide
from openms_phosloc.core.status import Status
from openms_phosloc.core.tolerance import TYPICAL_MZ, Tolerance
from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.methods.phosloc.accuracy import Accuracy
from openms_phosloc.methods.phosloc.alternatives.likelihood import (
    LARGEST_SHARES,
    AlternativeShares,
    learn_shares,
)
from openms_phosloc.methods.phosloc.calls import Calls, Listed, listable_batches, scores_of
from openms_phosloc.methods.phosloc.comparison import comparisons
from openms_phosloc.methods.phosloc.decoy_check import DecoyCheckResult, check_with_decoys
from openms_phosloc.methods.phosloc.evidence import PeakEvidence
from openms_phosloc.methods.phosloc.expectation import TrainingBatch
from openms_phosloc.methods.phosloc.learning import learn
from openms_phosloc.methods.phosloc.model import Profile
from openms_phosloc.methods.phosloc.placements import MAX_LISTED
from openms_phosloc.methods.phosloc.results import (
    DOUBT,
    PROBABILITY,
    SPECTRUM_PROBABILITY,
    localizations_of,
    log_findings,
)
from openms_phosloc.methods.phosloc.scoring import Scores
from openms_phosloc.methods.phosloc.site_odds import EVEN, SiteOdds, learn_site_odds
from openms_phosloc.methods.phosloc.storage import (
    Model,
    Prior,
    built_in_prior,
    model_from_text,
    model_to_text,
)
from openms_phosloc.methods.placements import placement_count

log = logging.getLogger(__name__)

FLR = "PhosLoc_flr"
MODEL = "PhosLoc_model"

_LEARNED_MATCHES = 500
_LEARNED_REPEATS = 3
_MOST_SITES = 4
_PEPTIDES_TO_COMPARE = 50
_OTHER_ODDS = 20.0
"""The factor by which the odds between two residues may differ in a saved model and in the run."""
_SIMILAR_TOLERANCE = 3.0
"""A saved profile serves spectra whose tolerance is within this factor of its own."""


class _SpectrumKind(NamedTuple):
    """Spectra that share a profile."""

    activation: Activation
    tolerance: Tolerance
    analyser: str


@dataclass
class PhosLoc(Localizer):
    name = "PhosLoc"
    extra_values = (
        PROBABILITY,
        FLR,
        "PhosLoc_candidate_sites",
        "PhosLoc_site_probabilities",
        "PhosLoc_proforma",
        SPECTRUM_PROBABILITY,
        "PhosLoc_second_sequence",
        DOUBT,
    )

    max_flr: float
    min_probability: float
    decoy_residues: str
    site_odds: str = "residue"
    model: Model | None = None
    """If given, nothing is learned."""
    prior: Prior | None = None
    """In place of the built-in one."""
    decoy_check: DecoyCheckResult | None = None

    @property
    def odds(self) -> SiteOdds:
        """As much of the model's as `site_odds` allows."""
        if not self.model or self.site_odds == "even":
            return EVEN
        return self.model.site_odds if self.site_odds == "motif" else self.model.site_odds._replace(motifs={})

    @property
    def shares(self) -> AlternativeShares:
        return self.model.alternative_shares if self.model else AlternativeShares()

    def fitted(self, sample: Sequence[Match], modification: Modification, progress: ProgressBar) -> Self:
        if self.model:
            self._check_saved_model(self.model, sample, modification)
        model = self.model or Model(modification.name, self._learn(sample, modification), EVEN)
        fitted = replace(self, model=model)
        peptides, others = _one_of_each_peptide([each for each in sample if self.is_scored(each.peptide)])
        listed = [each for _, each in fitted._listed(peptides, modification, LARGEST_SHARES)]
        if not self.model:
            # Isomers overlap in only some spectra of a peptide, so for the shares the repeats count too.
            repeats = [each for _, each in fitted._listed(others, modification, LARGEST_SHARES)]
            fitted.model = model._replace(
                site_odds=self._learn_odds(listed, modification),
                alternative_shares=learn_shares(
                    [each.explanations(EVEN, self.shares) for each in listed + repeats]
                ),
            )
        self._log_site_odds(fitted.odds, len(peptides))
        if self.model and fitted.odds.residues and len(peptides) >= _PEPTIDES_TO_COMPARE:
            _warn_of_other_odds(fitted.odds, listed, modification)
        # With -residues A, alanine is a real candidate and no decoy.
        decoys = "".join(letter for letter in self.decoy_residues if letter not in modification.residues)
        if decoys and listed:
            fitted.decoy_check = check_with_decoys(
                listed, modification, fitted.odds, fitted.shares, decoys, self.max_flr, self.min_probability
            )
        return fitted

    def _learn_odds(self, listed: Sequence[Listed], modification: Modification) -> SiteOdds:
        if self.site_odds == "even" or not listed:
            return EVEN
        scored = [(each.placements, each.scores) for each in listed]
        return learn_site_odds(scored, modification.residues, self.site_odds == "motif")

    def _log_site_odds(self, odds: SiteOdds, peptides: int) -> None:
        if self.model and self.site_odds != "even":
            log.info("Odds of the sites, from -in_model: %s.", odds)
        elif odds == EVEN:
            log.info("Odds of the sites: even.")
        else:
            log.info("Odds of the sites, learned from %d peptides: %s.", peptides, odds)

    def _learn(self, sample: Sequence[Match], modification: Modification) -> list[Profile]:
        usable = [match for match in sample if match.peptide.site_count <= len(match.peptide.candidates)]
        profiles = []
        for kind, members in sorted(_by_kind(usable).items()):
            matches = _without_repeats([usable[index] for index in members], _LEARNED_REPEATS)
            if len(matches) > _LEARNED_MATCHES:
                matches = [matches[n * len(matches) // _LEARNED_MATCHES] for n in range(_LEARNED_MATCHES)]
            matches = next(listable_batches(matches))
            accuracy = Accuracy.initial(kind.tolerance, measure_mass_errors(matches, modification))
            start = replace(self._from_prior(kind), accuracy=accuracy)
            profiles.append(learn(TrainingBatch(PeakEvidence(matches, modification)), start))
            log.info(
                "Learned the model for %s at %s from %d confident matches.",
                kind.activation.name,
                kind.tolerance,
                len(matches),
            )
        if not profiles:
            log.info("There is no confident match to learn from; the built-in model is used.")
        return profiles

    def _check_saved_model(self, model: Model, sample: Sequence[Match], modification: Modification) -> None:
        if model.modification != modification.name:
            message = (
                f"-in_model was learned for {model.modification}, but -modification is {modification.name}."
            )
            raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)
        if any(profile.format_version == 1 for profile in model.profiles):
            log.warning(
                "-in_model is from release 0.1.0, whose models can confuse pY with pS and pT. It gives the "
                "scores that it gave then; learn it again with -out_model for better ones."
            )
        if any(profile.format_version == 2 for profile in model.profiles):
            log.warning(
                "-in_model is from release 0.2.0, whose models notice neither a second isomer nor a site "
                "that is no candidate. It gives the scores that it gave then; learn it again with -out_model."
            )
        if self.site_odds == "motif" and not model.site_odds.motifs:
            log.warning("-in_model was learned without -site_odds motif, so it has no odds for motifs.")
        for kind in _by_kind(sample):
            if not self._profile(kind).matches:
                log.warning(
                    "-in_model knows no %s spectra at %s; they get the built-in model.",
                    kind.activation.name,
                    kind.tolerance,
                )

    def _from_prior(self, kind: _SpectrumKind) -> Profile:
        weights = (self.prior or built_in_prior())[kind.activation]
        return Profile(
            kind.activation, kind.tolerance, 0, weights, Accuracy.initial(kind.tolerance, None), kind.analyser
        )

    def _profile(self, kind: _SpectrumKind) -> Profile:
        def distance(profile: Profile) -> float:
            return abs(math.log(profile.tolerance.at(TYPICAL_MZ) / kind.tolerance.at(TYPICAL_MZ)))

        similar = [
            profile
            for profile in (self.model.profiles if self.model else ())
            if profile.activation == kind.activation and distance(profile) <= math.log(_SIMILAR_TOLERANCE)
        ]
        best = min(similar, key=lambda each: (each.analyser != kind.analyser, distance(each)), default=None)
        return best or self._from_prior(kind)

    def _listed(
        self, matches: Sequence[Match], modification: Modification, shares: AlternativeShares
    ) -> Iterator[tuple[list[int], Listed]]:
        """Batches of one kind, each with the indices of its matches."""
        for kind, members in _by_kind(matches).items():
            for batch in listable_batches([matches[index] for index in members]):
                yield members[: len(batch)], Listed.of(batch, modification, self._profile(kind), shares)
                del members[: len(batch)]

    def is_scored(self, peptide: Peptide) -> bool:
        """Even the only candidate is weighed, against the explanations that need none."""
        return 0 < peptide.site_count <= len(peptide.candidates)

    def score(self, matches: Sequence[Match], modification: Modification) -> list[Localization]:
        results: dict[int, Localization] = {}
        for members, listed in self._listed(matches, modification, self.shares):
            lattice, calls = listed.placements.lattice, Calls(listed, self.odds, self.shares)
            found = localizations_of(calls, lattice, self.min_probability)
            is_certain = (lattice.candidate_count == lattice.intact + lattice.lost) & ~calls.is_doubted
            for row in np.flatnonzero(is_certain).tolist():
                found[row] = self.unambiguous(listed.matches[row], modification)
            results.update(zip(members, found, strict=True))
        return [results[index] for index in range(len(matches))]

    def compare(
        self, matches: Sequence[Match], rivals: Sequence[Peptide], modification: Modification
    ) -> list[Comparison]:
        """In log odds. A profile of format 1 cannot tell its peaks apart, so the built-in one stands in."""
        results: dict[int, Comparison] = {}
        for kind, members in _by_kind(matches).items():
            profile = self._profile(kind)
            profile = self._from_prior(kind) if profile.format_version == 1 else profile
            for batch in batches(matches[index] for index in members):
                own, members = members[: len(batch)], members[len(batch) :]
                scores = cast(Scores, scores_of(batch, modification, profile))
                results.update(
                    zip(own, comparisons(scores, [rivals[at] for at in own], self.odds), strict=True)
                )
        return [results[index] for index in range(len(matches))]

    @classmethod
    def restored(cls, values: Mapping[str, MetaValue]) -> Self:
        """Releases before 0.3.0 did not record the model, so their files get the built-in one."""
        model = model_from_text(str(values[MODEL]), MODEL) if MODEL in values else None
        return cls(max_flr=0.0, min_probability=0.0, decoy_residues="", site_odds="motif", model=model)

    def unambiguous(self, match: Match, modification: Modification) -> Localization:
        result = super().unambiguous(match, modification)
        result.candidates, result.probabilities = result.sites, [1.0] * len(result.sites)
        result.values = {PROBABILITY: 1.0, SPECTRUM_PROBABILITY: 1.0}
        return result

    def conclude(self, outcomes: Sequence[Outcome]) -> Iterator[tuple[int, dict[str, MetaValue]]]:
        log_odds = np.array([outcome.score for outcome in outcomes])
        has_rivals = np.array([outcome.status != Status.UNAMBIGUOUS for outcome in outcomes], bool)
        is_sure = np.array([outcome.status == Status.LOCALIZED for outcome in outcomes], bool)
        is_confident = np.array([outcome.is_confident for outcome in outcomes], bool)
        counted = has_rivals & is_confident
        flr = false_localization_rates(log_odds, counted) * has_rivals
        passes = is_sure & (flr <= self.max_flr)
        ambiguous = {f"{self.name}_status": Status.AMBIGUOUS.value}
        for index, (rate, fails) in enumerate(zip(flr.tolist(), (is_sure & ~passes).tolist(), strict=True)):
            yield index, {FLR: rate, MZTAB_FLR: rate, **(ambiguous if fails else {})}
        log.info(
            "Localized at %g%% FLR: %d of %d confident matches with rival sites; %d more have none.",
            *(
                100 * self.max_flr,
                (passes & counted).sum(),
                counted.sum(),
                (is_confident & ~has_rivals).sum(),
            ),
        )
        log_findings(outcome.finding for outcome in outcomes if outcome.is_confident)
        if self.decoy_check:
            self.decoy_check.log(self.max_flr)
        elif self.decoy_residues:
            log.info("No decoy check: no confident match has both rival sites and a decoy residue.")

    def search_values(self, modification: Modification) -> dict[str, MetaValue]:
        values: dict[str, MetaValue] = {
            MZTAB_MODIFICATIONS: [f"{modification.name} ({letter})" for letter in modification.residues],
            "PhosLoc_max_flr": self.max_flr,
            "PhosLoc_min_probability": self.min_probability,
            "PhosLoc_site_odds": str(self.odds),
        }
        if self.model:
            values[MODEL] = model_to_text(self.model._replace(site_odds=self.odds)).strip()
        return values | (self.decoy_check.meta_values() if self.decoy_check else {})


def _warn_of_other_odds(saved: SiteOdds, listed: Sequence[Listed], modification: Modification) -> None:
    own = learn_site_odds([(each.placements, each.scores) for each in listed], modification.residues, False)
    differences = [value - saved.residues.get(letter, 0.0) for letter, value in own.residues.items()]
    if max(differences) - min(differences) > math.log(_OTHER_ODDS):
        log.warning(
            "The odds of the sites in this run (%s) are far from those of -in_model, which will misplace "
            "doubtful sites. Leave -in_model out, or add -site_odds even.",
            own,
        )


def _by_kind(matches: Sequence[Match]) -> dict[_SpectrumKind, list[int]]:
    groups = defaultdict(list)
    for index, match in enumerate(matches):
        groups[match.activation, match.tolerance, match.spectrum.header.analyser].append(index)
    return {
        _SpectrumKind(*key[:2], key[2].name if key[2] else ""): members for key, members in groups.items()
    }


def _is_usual(match: Match) -> bool:
    """Others would take long to check, and are too rare to change the odds or the check."""
    return match.peptide.site_count <= _MOST_SITES and placement_count(*match.peptide.sizes) <= MAX_LISTED


def _one_of_each_peptide(matches: Sequence[Match]) -> tuple[list[Match], list[Match]]:
    """Of the usual matches, the first of each peptide that has rival sites, and all the others."""
    usual = [match for match in matches if _is_usual(match)]
    firsts = _without_repeats(with_rivals(usual), 1)
    taken = set(map(id, firsts))
    return firsts, [match for match in usual if id(match) not in taken]


def _without_repeats(matches: Sequence[Match], most: int) -> list[Match]:
    """The first `most` matches of each peptide. Its spectra share their faults, and are no new evidence."""
    seen: Counter[tuple[str, int]] = Counter()
    kept = []
    for match in matches:
        key = match.peptide.residues, match.peptide.site_count
        seen[key] += 1
        if seen[key] <= most:
            kept.append(match)
    return kept
