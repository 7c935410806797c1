"""Looks terms up in the PSI-MS and PSI-MOD vocabularies that come with pyOpenMS."""

import re
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import pyopenms as oms

_ACCESSION = re.compile(r"MS:\d{7}")
_ORDERS = {"MS:1002108": True, "MS:1002109": False}


class Term(NamedTuple):
    name: str
    lineage: frozenset[str]
    """The accessions of the term and of all that it is a kind of."""
    higher_is_better: bool | None
    """None if the vocabulary does not say."""


@cache
def _text(*path: str) -> str:
    """A file uses a dozen of the terms. Finding these is far quicker than parsing all 6,000."""
    try:
        return Path(oms.File.getOpenMSDataPath(), *path).read_text("utf-8", "replace")
    except OSError:
        return ""


@lru_cache(maxsize=4096)
def term_of(key: str) -> Term | None:
    """By accession or by name."""
    line = f"\nid: {key}\n" if _ACCESSION.fullmatch(key) else "\nname: {}\n".format(key.replace("!", r"\!"))
    text = _text("CV", "psi-ms.obo")
    if (found := text.find(line)) < 0:
        return None
    stanza = text[text.rfind("\n[", 0, found) : text.find("\n[", found)]
    accession, name = re.findall(r"^(?:id|name): (.*)", stanza, re.MULTILINE)[:2]
    parents = [term for each in re.findall(r"^is_a: (\S+)", stanza, re.MULTILINE) if (term := term_of(each))]
    orders = [_ORDERS.get(each) for each in re.findall(r"has_order:? (\S+)", stanza)]
    lineage = frozenset([accession]).union(*(each.lineage for each in parents))
    return Term(name.replace("\\", ""), lineage, orders[0] if orders else None)


def psi_mod_mass(accession: str) -> str:
    """The mass shift in Da, or nothing. OpenMS itself knows only a part of these terms."""
    stanza = _text("CHEMISTRY", "PSI-MOD.obo").partition(f"\nid: {accession}\n")[2].partition("\n[")[0]
    return found[1] if (found := re.search(r'DiffMono: "(-?[\d.]+)"', stanza)) else ""
