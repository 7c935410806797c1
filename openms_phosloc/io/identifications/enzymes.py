"""How many of a hit's ends the search's enzyme explains."""

import re

from openms_phosloc.io.identifications.hits import Hit, Identifications

_TRYPSIN = "(?<=[KR])(?!P)"
_PROTEIN_END_OR_UNKNOWN = ("[", "]", "-", "X", "")


class Enzymes:
    """Each search's cleavage rule, as OpenMS has it. A search that names no enzyme is taken as tryptic."""

    def __init__(self, identifications: Identifications) -> None:
        rules = {
            run.getIdentifier(): run.getSearchParameters().digestion_enzyme.getRegEx()
            for run in identifications.runs
        }
        self._rules = [
            re.compile(rules.get(entry.native.getIdentifier()) or _TRYPSIN)
            for entry in identifications.entries
        ]

    def enzymatic_ends(self, hit: Hit) -> int:
        """0 to 2, in the protein that gives the most. A protein's end counts, as does an unknown one."""
        rule, letters = self._rules[hit.entry], hit.sequence.peptide.residues

        def count(before: str, after: str, start: int) -> int:
            text = before + letters + after
            follows_initiator = before == "M" and start == 1
            ends = (
                before in _PROTEIN_END_OR_UNKNOWN or follows_initiator or rule.match(text, 1),
                after in _PROTEIN_END_OR_UNKNOWN or rule.match(text, len(text) - 1),
            )
            return sum(map(bool, ends))

        evidences = hit.native.getPeptideEvidences()
        return max((count(e.getAABefore(), e.getAAAfter(), e.getStart()) for e in evidences), default=2)
