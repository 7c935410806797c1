"""What every localization method is, and the one result type that all of them return."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints, split_rows
from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.comparison import Comparison
from openms_phosloc.core.lattice import BARE, LOST, Lattice
from openms_phosloc.core.match import Match
from openms_phosloc.core.peptide import Peptide
from openms_phosloc.core.status import Status

MetaValue = str | int | float | list[int] | list[float] | list[str]
MZTAB_FLR = "Luciphor_global_flr"
"""The one meta value of a hit that OpenMS exports to mzTab as a site's FLR."""
MZTAB_MODIFICATIONS = "localized_modifications"
"""The search parameter that lists the modifications whose FLR it exports."""

ProgressBar = Callable[[int, str], AbstractContextManager[Any]]


@dataclass(slots=True)
class Localization:
    """The result for one hit. Positions count from 0; without a score the hit was not scored."""

    status: Status
    sites: list[int] = field(default_factory=list)
    lost_sites: list[int] = field(default_factory=list)
    """Those of `sites` that have lost their modification, as in MS3."""
    score: float | None = None
    site_scores: list[float] = field(default_factory=list)
    values: dict[str, MetaValue] = field(default_factory=dict)
    """Further meta values, by their full names."""
    candidates: Sequence[int] = ()
    probabilities: Sequence[float] = ()
    """Of each candidate, from a method that has them."""
    second_sites: Sequence[int] = ()
    """Of a second isomer that the spectrum holds too."""
    finding: str = ""
    """A word for anything unusual, which the method counts when it concludes."""

    def __reduce__(self) -> tuple[type[Self], tuple[Any, ...]]:
        """Workers send every result, and the default for slots is several times slower."""
        return type(self), _fields_of(self)


_fields_of = attrgetter(*(each.name for each in fields(Localization)))


class Outcome(NamedTuple):
    """A scored hit, as a method sees it when the whole run is done."""

    status: Status
    score: float
    placed: str
    """The sequence with the method's placement."""
    spectrum: Hashable
    is_first: bool
    is_confident: bool
    finding: str = ""


class Localizer(ABC):
    """A method. It is sent to worker processes, so it holds plain data only."""

    name: ClassVar[str]
    """The tool's name, which prefixes its meta values."""
    unambiguous_score: float = 1000.0
    extra_values: ClassVar[tuple[str, ...]] = ()
    """The names in `Localization.values` that are columns of the result table."""

    @property
    def score_type(self) -> str:
        """The score's name when it becomes the main score."""
        return f"{self.name}_score"

    def fitted(self, sample: Sequence[Match], modification: Modification, progress: ProgressBar) -> Self:
        """The method adapted to a sample of the run's confident matches."""
        return self

    def is_scored(self, peptide: Peptide) -> bool:
        """By default those with more than one placement are."""
        return 0 < peptide.site_count < len(peptide.candidates)

    @abstractmethod
    def score(self, matches: Sequence[Match], modification: Modification) -> list[Localization]:
        """Score a batch in which every peptide `is_scored`."""

    def unambiguous(self, match: Match, modification: Modification) -> Localization:
        """The result for a peptide whose candidates are all occupied."""
        sites = list(match.peptide.candidates)
        lost = list(match.peptide.lost_sites)
        return Localization(
            Status.UNAMBIGUOUS, sites, lost, self.unambiguous_score, [self.unambiguous_score] * len(sites)
        )

    def conclude(self, outcomes: Sequence[Outcome]) -> Iterator[tuple[int, dict[str, MetaValue]]]:
        """Meta values that depend on the whole run, each with its index into `outcomes`."""
        return iter(())

    def search_values(self, modification: Modification) -> dict[str, MetaValue]:
        """Meta values for the search parameters."""
        return {}

    @classmethod
    def restored(cls, values: Mapping[str, MetaValue]) -> Self:
        """The method as it weighed a run's peaks, from its `search_values`, or else by its defaults."""
        raise NotImplementedError

    def compare(
        self, matches: Sequence[Match], rivals: Sequence[Peptide], modification: Modification
    ) -> list[Comparison]:
        """What each match's own placement has over its rival, a peptide that differs only in its sites."""
        raise NotImplementedError

    def localize(self, matches: Sequence[Match], modification: Modification) -> list[Localization]:
        """One result for each match, whether or not there is anything to decide."""
        contested = [match for match in matches if self.is_scored(match.peptide)]
        if contested and len(contested) == len(matches):
            return self.score(contested, modification)
        scored = iter(self.score(contested, modification) if contested else ())
        results = []
        for match in matches:
            sites, candidates = match.peptide.site_count, len(match.peptide.candidates)
            if sites == 0:
                results.append(Localization(Status.NOT_MODIFIED))
            elif sites > candidates:
                results.append(Localization(Status.TOO_FEW_SITES))
            elif self.is_scored(match.peptide):
                results.append(next(scored))
            else:
                results.append(self.unambiguous(match, modification))
        return results


def with_rivals(matches: Sequence[Match]) -> list[Match]:
    """The matches that have more than one placement."""
    return [match for match in matches if 0 < match.peptide.site_count < len(match.peptide.candidates)]


def localizations(
    lattice: Lattice, marks: Ints, site_scores: Floats, passes: Callable[[Floats], Bools]
) -> list[Localization]:
    """Results from paths and [match, candidate] scores; a hit's score is that of its weakest site."""
    occupied = marks != BARE
    sizes = occupied.sum(axis=1)
    sites, scores = (split_rows(each[occupied], sizes) for each in (lattice.position, site_scores))
    weakest = np.where(occupied, site_scores, np.inf).min(axis=1)
    statuses, lost = statuses_by(passes(weakest)), lost_sites_of(lattice, marks)
    return list(map(Localization, statuses, sites, lost, weakest.tolist(), scores))


def statuses_by(is_localized: Bools) -> list[Status]:
    statuses = Status.AMBIGUOUS, Status.LOCALIZED
    return [statuses[each] for each in is_localized.tolist()]


def lost_sites_of(lattice: Lattice, marks: Ints) -> list[list[int]]:
    is_lost = marks == LOST
    return split_rows(lattice.position[is_lost], is_lost.sum(axis=1))
