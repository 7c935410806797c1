"""Tells decoys, for every format: by the file's marks, its search parameters and its proteins' names."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import pyopenms as oms

TARGET_DECOY = "target_decoy"
GIVEN_TAGS = "user_decoy_strings"
"""The search parameter that hands -decoy_string on to the next tool, with | between several."""
ACCESSION_PATTERN = "MS:1001283"
"""The PSI-MS term 'decoy DB accession regexp'."""

_WORDS = "reversed?|shuffled?|scrambled?|random"
_USUAL_NAME = re.compile(
    rf"""(?<![a-z])decoy(?![a-z])                       # DECOY0_sp|P1, sp|P1_DECOY|A
    | ^>?([a-z]+\|)?(rev|xxx|({_WORDS})\d*)[_:.|-]      # rev_sp|P1, sp|REV_P1|A
    | ^>?({_WORDS})$ | ^\#\# | ^(?-i:RRRRR)             # Byonic's first word, Mascot, ProteinPilot
    | [_:-]({_WORDS})(\||$) | (?-i:_rev)$               # sp|P1_REVERSED|A, P1:reversed
    """,
    re.IGNORECASE | re.VERBOSE,
)
# Swiss-Prot's names for the Rev proteins of lentiviruses.
_VIRAL_REV = re.compile(r"REV_(HV[12]|SIV|BIV|FIV|CAEV|EIAV|VILV|OMVV|JEMB)[A-Z0-9]{0,2}")
_TAG_PARAMETER = re.compile(r"decoy[ _-]?(prefix|suffix|tag|string)$", re.IGNORECASE)
_PLAIN_PATTERN = re.compile(r"(\^)?(?:\.[*+])?((?:[^\\.*+?()\[\]{}|^$]|\\\W)+)(?:\.[*+])?(\$)?")


@dataclass
class Decoys:
    """What marks a protein of one file as a decoy."""

    marked: set[str] = field(default_factory=set)
    prefixes: tuple[str, ...] = ()
    suffixes: tuple[str, ...] = ()
    tags: tuple[str, ...] = ()
    """Anywhere in the accession."""
    trusts_hits: bool = False
    """Whether the proteins' marks were complete, so that a hit marked as a target needs no second look."""

    def is_decoy(self, accession: str) -> bool:
        return (
            accession in self.marked
            or accession.startswith(self.prefixes)
            or accession.endswith(self.suffixes)
            or any(tag in accession for tag in self.tags)
            or is_named_as_decoy(accession)
        )

    def mark(self, hit: oms.PeptideHit) -> bool:
        """Whether the hit is marked as a decoy or all its proteins are decoys. A wrong mark is corrected."""
        mark = hit.getMetaValue(TARGET_DECOY)
        if mark == "decoy" or (mark and self.trusts_hits):
            return bool(mark == "decoy")
        accessions = hit.extractProteinAccessionsSet()
        if is_decoy := bool(accessions) and all(map(self.is_decoy, accessions)):
            hit.setMetaValue(TARGET_DECOY, "decoy")
        return is_decoy


@lru_cache(maxsize=1 << 16)
def is_named_as_decoy(accession: str) -> bool:
    return _USUAL_NAME.search(accession) is not None and not _VIRAL_REV.fullmatch(accession)


def target_decoy(are_decoys: Sequence[bool]) -> str:
    """OpenMS's mark for a peptide in these proteins."""
    return "target" if not any(are_decoys) else "decoy" if all(are_decoys) else "target+decoy"


def declared_decoys(searches: Iterable[oms.SearchParameters]) -> Decoys:
    """By the tags that the searches' parameters name."""
    found: dict[str, list[str]] = {"prefix": [], "suffix": [], "anywhere": []}
    for parameters in searches:
        for place, tag in _declared_tags(parameters):
            # PeptideIndexer records an empty tag when it has found the tag by itself.
            if tag.strip():
                found[place].append(tag.strip())
    prefixes, suffixes, tags = (tuple(dict.fromkeys(each)) for each in found.values())
    return Decoys(set(), prefixes, suffixes, tags)


def _declared_tags(parameters: oms.SearchParameters) -> Iterator[tuple[str, str]]:
    keys: list[str] = []
    parameters.getKeys(keys)
    for key in keys:
        value = str(parameters.getMetaValue(key))
        if key == GIVEN_TAGS:
            yield from (("anywhere", tag.replace("%7C", "|")) for tag in value.split("|"))
        # Only a pattern that spells out a tag is followed, since any other might take for ever to match.
        elif key == ACCESSION_PATTERN and (plain := _PLAIN_PATTERN.fullmatch(value)):
            place = "prefix" if plain[1] else "suffix" if plain[3] else "anywhere"
            yield place, re.sub(r"\\(\W)", r"\1", plain[2])
        elif _TAG_PARAMETER.search(key):
            hint = f"{key} {parameters.getMetaValue(f'{key}_position')}".lower()
            yield "suffix" if "suffix" in hint else "anywhere" if "tag" in hint else "prefix", value


def mark_decoys(runs: Sequence[oms.ProteinIdentification], decoy_string: str) -> Decoys:
    """Mark the runs' decoy proteins, and record `decoy_string` so that the next tool need not be told."""
    for run in runs if decoy_string else ():
        parameters = run.getSearchParameters()
        tags = [*str(parameters.getMetaValue(GIVEN_TAGS) or "").split("|"), decoy_string.replace("|", "%7C")]
        parameters.setMetaValue(GIVEN_TAGS, "|".join(dict.fromkeys(filter(None, tags))))
        run.setSearchParameters(parameters)
    decoys = declared_decoys(run.getSearchParameters() for run in runs)
    decoys.tags += (decoy_string,) * bool(decoy_string)
    decoys.trusts_hits = not decoy_string
    for run in runs:
        proteins, is_changed = run.getHits(), False
        for protein in proteins:
            if protein.getMetaValue(TARGET_DECOY) == "decoy":
                decoys.marked.add(protein.getAccession())
            elif decoys.is_decoy(protein.getAccession()):
                protein.setMetaValue(TARGET_DECOY, "decoy")
                is_changed = True
        if is_changed:
            run.setHits(proteins)
        decoys.trusts_hits &= not is_changed
    return decoys
