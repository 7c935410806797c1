"""A localization in ProForma 2 notation, with the probability of every candidate site."""

import re
from bisect import bisect
from functools import lru_cache
from itertools import pairwise

from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.localization import Localization
from openms_phosloc.io.identifications.modifications import looked_up
from openms_phosloc.io.identifications.sequences import Sequence


def proforma_template(sequence: Sequence, result: Localization, modification: Modification) -> str:
    """The notation with a %-field for each candidate's probability.

    Each site is a group, and each bare candidate stands in the group of the nearest site.
    """
    tokens = [token if len(token) == 1 else token[0] + _tag(token) for token in sequence.tokens]
    sites, letters = result.sites, sequence.peptide.residues
    dehydrated = result.lost_sites if sequence.peptide.dehydrated else ()
    borders = [(left + right) / 2 for left, right in pairwise(sites)]
    for position in result.candidates:
        name = (
            ""
            if position not in sites
            else "Dehydrated"
            if position in dehydrated
            else _name(modification.name)
        )
        # A candidate keeps its isotope label.
        kept = letters[position] if position in sequence.peptide.dehydrated else tokens[position]
        tokens[position] = f"{kept}[{name}#g{bisect(borders, position) + 1}(%.4f)]"
    start = f"{_tag(sequence.n_terminus)}-" if sequence.n_terminus else ""
    end = f"-{_tag(sequence.c_terminus)}" if sequence.c_terminus else ""
    return start + "".join(tokens) + end


def _tag(token: str) -> str:
    """The modification of a token such as M(Oxidation) or K[+12.3], in square brackets."""
    inner = token[2:-1]
    if token[1] == "(":
        return f"[{_name(inner)}]"
    # OpenMS gives an unknown residue its whole mass, without a sign; ProForma wants one.
    return f"[+{inner}]" if inner[0].isdigit() else f"[{inner}]"


@lru_cache(maxsize=1024)
def _name(name: str) -> str:
    """Any Unimod name is legal, but pyOpenMS's parser refuses many that have other signs in them."""
    if re.fullmatch("[A-Za-z][A-Za-z0-9]*", name) or (known := looked_up(name)) is None:
        return name.replace("%", "%%")
    number = known.getUniModRecordId()
    return f"UNIMOD:{number}" if number > 0 else f"{known.getDiffMonoMass():+.6f}"
