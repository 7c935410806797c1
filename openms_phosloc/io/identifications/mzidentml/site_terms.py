"""Adds the standard's terms for localization, which OpenMS does not write, to the lines of its output."""

import re
from collections.abc import Iterable, Iterator

import pyopenms as oms

from openms_phosloc.core.status import Status
from openms_phosloc.io.identifications.mzidentml.parameters import (
    JOINED_MODIFICATIONS,
    LOCALIZATION_SCORING,
    MODIFICATION_INDEX,
    SITE_FLR,
)

SITES = "site_terms"
"""The meta value in which `site_rates` passes through OpenMS's writer."""

_NAMES = {
    LOCALIZATION_SCORING: "modification localization scoring",
    MODIFICATION_INDEX: "modification index",
    SITE_FLR: "modification rescoring:false localization rate",
}
_CUT_OFFS = ("PhosLoc_max_flr", "PhosLoc_min_probability")
_CRITERION = '<userParam name="a site passes if its PhosLoc_status is" value="localized or unambiguous"/>'
"""The standard lets a site fail only if the protocol's threshold says how. No term of its own fits an FLR."""
_PREFIXED = "psi:cvParam"
"""The same element to XML. OpenMS 2.6 passes over it, and would stop at a hit's term that is no number."""
_TAG = re.compile(r"(\s*)<(/?\w+)")


def site_rates(hit: oms.PeptideHit, sequence: str) -> str:
    """`FLR:position:passes` for each site. Empty unless the hit's sequence is PhosLoc's placement."""
    rate, sites = hit.getMetaValue("PhosLoc_flr"), hit.getMetaValue("PhosLoc_sites")
    if hit.getMetaValue("PhosLoc_sequence") != sequence or not isinstance(rate, float) or not 0 <= rate <= 1:
        return ""
    passes = hit.getMetaValue("PhosLoc_status") in (Status.LOCALIZED, Status.UNAMBIGUOUS)
    # The standard wants a number that starts with 0. or 1.
    number = re.sub(r"(?<=\d)0+$", "", f"{rate:.12f}")
    return " ".join(f"{number}:{site}:{str(passes).lower()}" for site in re.findall(r"\d+", str(sites)))


def with_site_terms(lines: Iterable[str]) -> Iterator[str]:
    """OpenMS writes each tag on a line of its own, and every peptide and protocol before the first hit."""
    indices: dict[str, dict[str, int]] = {}
    """By peptide and location."""
    peptide, cut_offs = "", list[str]()
    for line in lines:
        indent, tag = found.groups() if (found := _TAG.match(line)) else ("", "")
        name = _attribute(line, "name") if tag in ("cvParam", "userParam") else ""
        if not indices and line.lstrip().startswith('xmlns="'):
            yield line.replace("xmlns=", "xmlns:psi=")
        if tag in ("Peptide", "SpectrumIdentificationItem"):
            peptide = _attribute(line, "id" if tag == "Peptide" else "peptide_ref")
        elif tag == "Modification":
            known = indices.setdefault(peptide, {})
            known[_attribute(line, "location")] = len(known) + 1
            if line.rstrip().endswith("/>"):
                yield f"{line.rstrip()[:-2]}>\n"
                line, tag = f"{indent}</Modification>\n", "/Modification"
        elif name in _CUT_OFFS:
            cut_offs.append(line)
        elif name == JOINED_MODIFICATIONS:
            cut_offs.append(f"{indent}{_CRITERION}\n")
            yield _term(indent, LOCALIZATION_SCORING)
        elif name == "no threshold" and cut_offs:
            line, cut_offs = "".join(cut_offs), []
        elif name == SITES:
            for rate, position, passes in re.findall(r"([\d.]+):(\d+):(\w+)", _attribute(line, "value")):
                if index := indices.get(peptide, {}).get(position):
                    yield _term(indent, SITE_FLR, f"{index}:{rate}:{position}:{passes}")
            continue
        if tag == "/Modification":
            yield _term(f"{indent}\t", MODIFICATION_INDEX, str(len(indices[peptide])))
        yield line


def _attribute(line: str, name: str) -> str:
    return found[1] if (found := re.search(f' {name}="([^"]*)"', line)) else ""


def _term(indent: str, accession: str, value: str = "") -> str:
    value = value and f' value="{value}"'
    tag = _PREFIXED if accession == SITE_FLR else "cvParam"
    return f'{indent}<{tag} accession="{accession}" cvRef="PSI-MS" name="{_NAMES[accession]}"{value}/>\n'
