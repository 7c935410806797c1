"""PhosLoc as a localizer. docs/methods/phosloc.md explains the model."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from openms_phosloc.core.calibration import measure_mass_errors
from openms_phosloc.core.chemistry import Activation, Modification
from openms_phosloc.core.error_rates import false_localization_rates, probability
from openms_phosloc.core.lattice import Lattice
from openms_phosloc.core.localization import (
    MZTAB_FLR,
    MZTAB_MODIFICATIONS,
    Localization,
    Localizer,
    MetaValue,
    Outcome,
    ProgressBar,
    localizations,
    with_rivals,
)
from openms_phosloc.core.match import Match, batches
from openms_phosloc.core.status import Status
from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.methods.phosloc.evidence import Evidence
from openms_phosloc.methods.phosloc.flr import DecoyCheck, check_with_decoys
from openms_phosloc.methods.phosloc.ions import Ions
from openms_phosloc.methods.phosloc.learning import TrainingBatch, learn
from openms_phosloc.methods.phosloc.model import Accuracy, Profile
from openms_phosloc.methods.phosloc.posterior import Posterior, posterior
from openms_phosloc.methods.phosloc.scoring import Scores
from openms_phosloc.methods.phosloc.storage import Model, Prior, built_in_prior

log = logging.getLogger(__name__)

PROBABILITY = "PhosLoc_probability"
FLR = "PhosLoc_flr"

_LEARNED_MATCHES = 500
# A saved profile serves spectra whose tolerance is within this factor of its own.
_SIMILAR_TOLERANCE = 3.0

Kind = tuple[Activation, Tolerance]


@dataclass
class PhosLoc(Localizer):
    name = "PhosLoc"
    extra_values = (
        PROBABILITY,
        FLR,
        "PhosLoc_candidate_sites",
        "PhosLoc_site_probabilities",
        "PhosLoc_proforma",
    )

    max_flr: float
    min_probability: float
    decoy_residues: str
    model: Model | None = None
    """If given, nothing is learned."""
    prior: Prior | None = None
    """In place of the built-in one."""
    without: frozenset[str] = frozenset()
    decoy_check: DecoyCheck | None = None

    def fitted(self, sample: Sequence[Match], modification: Modification, progress: ProgressBar) -> Self:
        fitted = replace(
            self, model=self.model or Model(modification.name, self._learn(sample, modification))
        )
        if self.model:
            self._check_saved_model(self.model, sample, modification)
        # With -residues A, alanine is a real candidate and no decoy.
        decoys = "".join(letter for letter in self.decoy_residues if letter not in modification.residues)
        if decoys and (contested := with_rivals(sample)):
            fitted.decoy_check = check_with_decoys(
                contested, modification, decoys, self.max_flr, fitted._posteriors
            )
        return fitted

    def _learn(self, sample: Sequence[Match], modification: Modification) -> list[Profile]:
        usable = [match for match in sample if match.peptide.site_count <= len(match.peptide.candidates)]
        profiles = []
        for kind, members in sorted(_by_kind(usable).items()):
            members = members[:: -(-len(members) // _LEARNED_MATCHES)]
            matches = next(batches(usable[index] for index in members))
            accuracy = Accuracy.initial(kind[1], measure_mass_errors(matches, modification))
            profile = replace(self._from_prior(kind), accuracy=accuracy)
            if "learning from the run" not in self.without:
                profile = learn(TrainingBatch(matches, modification, self.without), profile)
            log.info("Learned the %s model from %d confident matches.", kind[0].name, len(matches))
            profiles.append(profile)
        if not profiles:
            log.info("There is no confident match to learn from; the built-in model is used.")
        return profiles

    def _check_saved_model(self, model: Model, sample: Sequence[Match], modification: Modification) -> None:
        if model.modification != modification.name:
            message = (
                f"-in_model was learned for {model.modification}, but -modification is {modification.name}."
            )
            raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)
        for activation, tolerance in _by_kind(sample):
            if not self._profile((activation, tolerance)).matches:
                log.warning(
                    "-in_model knows no %s spectra at %s; they get the built-in model.",
                    activation.name,
                    tolerance,
                )

    def _from_prior(self, kind: Kind) -> Profile:
        return Profile(*kind, 0, (self.prior or built_in_prior())[kind[0]], Accuracy.initial(kind[1], None))

    def _profile(self, kind: Kind) -> Profile:
        def distance(profile: Profile) -> float:
            return abs(math.log(profile.tolerance.at(700) / kind[1].at(700)))

        similar = [
            profile
            for profile in (self.model.profiles if self.model else ())
            if profile.activation == kind[0] and distance(profile) <= math.log(_SIMILAR_TOLERANCE)
        ]
        return min(similar, key=distance) if similar else self._from_prior(kind)

    def _posterior(
        self, matches: Sequence[Match], modification: Modification, break_ties: bool = False
    ) -> tuple[Lattice, Posterior]:
        """For matches of one kind."""
        profile = self._profile((matches[0].activation, matches[0].tolerance))
        evidence = Evidence(matches, modification, self.without)
        table, site_scores = Scores(Ions.deciding(evidence), profile).tables()
        table, site_scores = table / profile.temperature, site_scores / profile.temperature
        if break_ties:
            site_scores = site_scores + np.random.default_rng(0).uniform(0, 1e-4, site_scores.shape)
        return evidence.lattice, posterior(evidence.lattice, table, site_scores)

    def _posteriors(
        self, matches: Sequence[Match], modification: Modification, break_ties: bool
    ) -> list[tuple[Lattice, Posterior]]:
        return [
            self._posterior(batch, modification, break_ties)
            for members in _by_kind(matches).values()
            for batch in batches(matches[index] for index in members)
        ]

    def score(self, matches: Sequence[Match], modification: Modification) -> list[Localization]:
        results: dict[int, Localization] = {}
        for members in _by_kind(matches).values():
            lattice, found = self._posterior([matches[index] for index in members], modification)
            results.update(zip(members, _results(lattice, found), strict=True))
        return [results[index] for index in range(len(matches))]

    def unambiguous(self, match: Match, modification: Modification) -> Localization:
        result = super().unambiguous(match, modification)
        result.candidates, result.probabilities = result.sites, [1.0] * len(result.sites)
        result.values[PROBABILITY] = 1.0
        return result

    def conclude(self, outcomes: Sequence[Outcome]) -> Iterator[tuple[int, dict[str, MetaValue]]]:
        log_odds = np.array([outcome.score for outcome in outcomes])
        has_rivals = np.array([outcome.status != Status.UNAMBIGUOUS for outcome in outcomes], bool)
        is_confident = np.array([outcome.is_confident for outcome in outcomes], bool)
        counted = has_rivals & is_confident
        flr = false_localization_rates(log_odds, counted) * has_rivals
        passes = has_rivals & (flr <= self.max_flr) & (probability(log_odds) >= self.min_probability)
        localized = {f"{self.name}_status": Status.LOCALIZED.value}
        for index, (rate, is_localized) in enumerate(zip(flr.tolist(), passes.tolist(), strict=True)):
            yield index, {FLR: rate, MZTAB_FLR: rate, **(localized if is_localized else {})}
        log.info(
            "Localized at %g%% FLR: %d of %d confident matches with rival sites; %d more have none.",
            *(
                100 * self.max_flr,
                (passes & counted).sum(),
                counted.sum(),
                (is_confident & ~has_rivals).sum(),
            ),
        )
        self._report_decoy_check()

    def _report_decoy_check(self) -> None:
        check = self.decoy_check
        if check is None:
            if self.decoy_residues:
                log.info("No decoy check: no confident match has both rival sites and a decoy residue.")
            return
        log.info("Decoy check with %s on %d confident matches:", check.residues, check.matches)
        for label, estimate in (("all", check.overall), (f"at {100 * self.max_flr:g}% FLR", check.accepted)):
            log.info(
                "  %-12s FLR %.2f%% by probabilities, %.2f%% by decoys (%.2f x %d decoys / %d targets)",
                *(
                    label,
                    100 * estimate.model_flr,
                    100 * estimate.decoy_flr,
                    estimate.ratio,
                    estimate.decoys,
                    estimate.targets,
                ),
            )
        if unlike := next((each for each in (check.accepted, check.overall) if each.disagrees), None):
            log.warning(
                "The two FLR estimates disagree: %.2f%% by the probabilities, %.2f%% by the decoys. "
                "Trust the higher one, and check the identifications, the tolerance and the activation.",
                *(100 * unlike.model_flr, 100 * unlike.decoy_flr),
            )

    def search_values(self, modification: Modification) -> dict[str, MetaValue]:
        values: dict[str, MetaValue] = {
            MZTAB_MODIFICATIONS: [f"{modification.name} ({letter})" for letter in modification.residues]
        }
        if check := self.decoy_check:
            values |= {"PhosLoc_decoy_residues": check.residues, "PhosLoc_decoy_matches": check.matches}
            for label, estimate in (("all", check.overall), ("accepted", check.accepted)):
                values[f"PhosLoc_model_flr_{label}"] = estimate.model_flr
                values[f"PhosLoc_decoy_flr_{label}"] = estimate.decoy_flr
            values["PhosLoc_decoy_check"] = (
                "disagrees" if check.overall.disagrees or check.accepted.disagrees else "agrees"
            )
        return values


def _by_kind(matches: Sequence[Match]) -> dict[Kind, list[int]]:
    kinds = defaultdict(list)
    for index, match in enumerate(matches):
        kinds[match.activation, match.tolerance].append(index)
    return kinds


def _results(lattice: Lattice, found: Posterior) -> list[Localization]:
    """All are ambiguous until the run's FLR is known."""
    results = localizations(lattice, found.marks, found.site_log_odds, lambda _: False)
    columns = (
        found.log_odds.tolist(),
        probability(found.log_odds).tolist(),
        probability(found.site_log_odds).tolist(),
    )
    for result, peptide, log_odds, chance, by_site in zip(results, lattice.peptides, *columns, strict=True):
        result.score = log_odds
        result.candidates, result.probabilities = peptide.candidates, by_site[: len(peptide.candidates)]
        result.values[PROBABILITY] = chance
    return results
