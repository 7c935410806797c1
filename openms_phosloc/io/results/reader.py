"""Reads back what a localizer wrote into the hits."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyopenms as oms

from openms_phosloc.core.chemistry import PHOSPHO, Modification
from openms_phosloc.core.localization import MZTAB_MODIFICATIONS, Localizer
from openms_phosloc.core.scales import SCALES
from openms_phosloc.core.status import Status
from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.identifications.files import Loaded
from openms_phosloc.io.identifications.hits import Hit, Identifications
from openms_phosloc.io.identifications.sequences import Sequence, Sequences, find_modification
from openms_phosloc.io.openms import quiet
from openms_phosloc.io.results.records import Placed, SecondIsomer

AUTO = "auto"


class LocalizersUsed(NamedTuple):
    """Which localizers have run on a file, the one to go by, and what that one localized."""

    localizers: list[str]
    localizer: str
    modification: Modification | None
    """None if it scored no hit."""


def _first_hits(loaded: Loaded) -> Iterator[oms.PeptideHit]:
    for entry in loaded[1]:
        yield from entry.getHits()[:1]


def localizers_used(loaded: Loaded, name: str, wanted: str = AUTO) -> LocalizersUsed:
    """`wanted` is a localizer's name, or auto for the first of `SCALES` that has run."""
    examples: dict[str, dict[str, tuple[list[int], str]]] = {}
    is_empty = True
    for hit in _first_hits(loaded):
        is_empty = False
        for tool in SCALES:
            if (status := hit.getMetaValue(f"{tool}_status")) is not None:
                placements = examples.setdefault(tool, {})
                if (text := hit.getMetaValue(f"{tool}_sequence")) is not None and text not in placements:
                    sites = re.findall(r"\d+", str(hit.getMetaValue(f"{tool}_sites")))
                    placements[str(text)] = list(map(int, sites)), status
    present = [tool for tool in SCALES if tool in examples]
    localizer = next(iter(present or SCALES)) if wanted == AUTO else wanted
    if is_empty:
        return LocalizersUsed([localizer], localizer, None)
    if not present:
        message = f"'{name}' holds no localization. Run PhosLoc or another of its localizers on it first."
        raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)
    if localizer not in present:
        message = (
            f"'{name}' holds results of {' and '.join(present)}, but none of {localizer}. "
            "Name with -localizer one that has run on every input."
        )
        raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)
    return LocalizersUsed(present, localizer, _modification(loaded, name, examples[localizer]))


def _modification(
    loaded: Loaded, name: str, examples: dict[str, tuple[list[int], str]]
) -> Modification | None:
    """The localizer's -modification and -residues, from what it moved and what it left alone."""
    with quiet():
        parsed = [_Example(_parse(text, name), sites, status) for text, (sites, status) in examples.items()]
    carried = _residues_at_sites(parsed)
    if not carried:
        return None
    recorded = _recorded_targets(loaded)
    target = _name_of_target(carried, recorded)
    certain = {letter for letter, _ in carried}
    letters = "".join(dict.fromkeys([*_likely_residues(target, recorded), *sorted(certain)]))
    if doubtful := set(letters) - certain:
        doubtful &= _passed_over(parsed, find_modification(target, letters))
    return find_modification(target, "".join(each for each in letters if each not in doubtful))


class _Example(NamedTuple):
    native: oms.AASequence
    sites: list[int]
    """From 1."""
    status: str


def _residues_at_sites(examples: list[_Example]) -> Counter[tuple[str, str]]:
    """By letter and name of the modification."""
    residues = (
        native[site - 1] for native, sites, _ in examples for site in sites if 0 < site <= len(native)
    )
    return Counter((residue.getOneLetterCode(), residue.getModificationName()) for residue in residues)


def _likely_residues(target: str, recorded: list[tuple[str, str]]) -> list[str]:
    letters = [letter for each, letter in recorded if each == target]
    return list(PHOSPHO.residues) if not letters and target == PHOSPHO.name else letters


def _name_of_target(carried: Counter[tuple[str, str]], recorded: list[tuple[str, str]]) -> str:
    """A site may be spelt as dehydrated, or as a bare mass on a residue that Unimod does not list."""
    names = [name for (_, name), _ in carried.most_common() if name not in ("", "Dehydrated")]
    if names:
        return names[0]
    return recorded[-1][0] if recorded else PHOSPHO.name


def _passed_over(examples: list[_Example], modification: Modification) -> set[str]:
    """The residues that were left with the modification, or were no rival to an unambiguous site."""
    sequences, letters = Sequences(modification), set()
    for native, sites, status in examples:
        peptide = sequences.read(native.toString(), native).peptide
        positions = peptide.candidates if status == Status.UNAMBIGUOUS else peptide.sites
        letters |= {peptide.residues[at] for at in positions if at + 1 not in sites}
    return letters


def _recorded_targets(loaded: Loaded) -> list[tuple[str, str]]:
    """(modification, residue) as the search parameters list them."""
    lists = [run.getSearchParameters().getMetaValue(MZTAB_MODIFICATIONS) for run in loaded[0]]
    texts = [str(text) for each in lists if isinstance(each, list) for text in each]
    return [(found[1], found[2]) for text in texts if (found := re.fullmatch(r"(.+) \(([A-Z])\)", text))]


def _parse(text: str, name: str) -> oms.AASequence:
    try:
        return oms.AASequence.fromString(text)
    except RuntimeError:
        message = f"'{name}' holds the placement '{text}', which is no peptide sequence."
        raise PhosLocError(ExitCode.INPUT_CORRUPT, message) from None


class Placements:
    """Reads one localizer's results. In a chain of tools they differ from the hit's own sequence."""

    def __init__(self, identifications: Identifications, localizer: str) -> None:
        self.localizer = localizer
        self._identifications = identifications
        self._parsed: dict[str, Sequence] = {}

    def status(self, hit: Hit) -> str:
        return str(hit.native.getMetaValue(f"{self.localizer}_status") or "not_processed")

    def of(self, hit: Hit) -> Placed | None:
        """None if the hit was not scored."""
        text = hit.native.getMetaValue(f"{self.localizer}_sequence")
        if text is None:
            return None
        try:
            return self._read(hit, str(text))
        except (TypeError, ValueError):
            message = (
                f"The values of {self.localizer} for {hit.text} in '{self._identifications.name}' are "
                "incomplete or do not fit the peptide. Run it again."
            )
            raise PhosLocError(ExitCode.INPUT_CORRUPT, message) from None

    def _read(self, hit: Hit, text: str) -> Placed:
        sequence = hit.sequence if text == hit.text else self._sequence(text)
        sites = tuple(int(site) - 1 for site in self._numbers(hit, "sites"))
        scores, probabilities = self._site_values(hit, "")
        own_scores, own_probabilities = scores, probabilities
        if hit.native.metaValueExists(f"{self.localizer}_spectrum_site_scores"):
            own_scores, own_probabilities = self._site_values(hit, "spectrum_")
        candidates = tuple(int(site) - 1 for site in self._numbers(hit, "candidate_sites"))
        candidates = candidates or tuple(sorted({*sequence.peptide.candidates, *sites}))
        score = float(hit.native.getMetaValue(f"{self.localizer}_score"))
        letters = sequence.peptide.residues
        if not (
            letters == hit.sequence.peptide.residues
            and 0 < len(set(sites)) == len(scores) == len(own_scores)
            and set(sites) <= set(candidates) <= set(range(len(letters)))
            and len(probabilities)
            == len(own_probabilities)
            == len(candidates) * (self.localizer == "PhosLoc")
            and all(0 <= each <= 1 for each in probabilities + own_probabilities)
            and math.isfinite(score + sum(scores + own_scores))
        ):
            raise ValueError(text)
        return Placed(
            self.status(hit),
            text,
            sequence,
            score,
            sites,
            scores,
            candidates,
            probabilities,
            own_scores,
            own_probabilities,
            *(self._values_of_phosloc(hit, sites, scores, candidates) if probabilities else ()),
        )

    def _values_of_phosloc(
        self, hit: Hit, sites: tuple[int, ...], scores: tuple[float, ...], candidates: tuple[int, ...]
    ) -> tuple[Any, ...]:
        """The fields of `Placed` from `probability` on."""
        value = hit.native.getMetaValue
        probability, flr = value("PhosLoc_probability"), value("PhosLoc_flr")
        second = None
        if text := value("PhosLoc_second_sequence"):
            second = self._second_isomer(hit, str(text), min(scores))
            if not (len(second.sites) == len(sites) and set(sites) != set(second.sites) <= set(candidates)):
                raise ValueError(text)
        doubt = str(value("PhosLoc_doubt") or "")
        doubt_site = value("PhosLoc_doubt_site") if doubt else None
        return (
            None if probability is None else float(probability),
            None if flr is None else float(flr),
            second,
            doubt,
            None if doubt_site is None else int(doubt_site) - 1,
        )

    def _second_isomer(self, hit: Hit, text: str, hit_score: float) -> SecondIsomer:
        """Without scores of its own it is taken to be as sure as the hit."""
        sites = tuple(int(site) - 1 for site in self._numbers(hit, "second_sites"))
        sites = sites or self._sequence(text).peptide.sites
        scores = self._numbers(hit, "second_site_scores") or (hit_score,) * len(sites)
        if len(scores) != len(sites) or not math.isfinite(sum(scores)):
            raise ValueError(text)
        return SecondIsomer(text, sites, scores)

    def _site_values(self, hit: Hit, prefix: str) -> tuple[tuple[float, ...], tuple[float, ...]]:
        # In MS3 a site that every placement has can get infinite odds.
        scores = self._numbers(hit, f"{prefix}site_scores")
        scores = tuple(Localizer.unambiguous_score if each == math.inf else each for each in scores)
        return scores, self._numbers(hit, f"{prefix}site_probabilities")

    def _numbers(self, hit: Hit, key: str) -> tuple[float, ...]:
        value = hit.native.getMetaValue(f"{self.localizer}_{key}")
        if isinstance(value, str):
            # mzIdentML has no lists, and gives them back as text.
            value = value.strip("[]").split(",")
        return tuple(map(float, value or ()))

    def _sequence(self, text: str) -> Sequence:
        if text not in self._parsed:
            native = _parse(text, self._identifications.name)
            self._parsed[text] = self._identifications.sequences.read(native.toString(), native)
        return self._parsed[text]
