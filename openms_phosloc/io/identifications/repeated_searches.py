"""Settles a precursor that several searches in one file have identified, as lists of several engines do."""

from collections import Counter, defaultdict
from collections.abc import Hashable

from openms_phosloc.core.peptide import as_leucine
from openms_phosloc.io.identifications.hits import Hit, Identifications
from openms_phosloc.io.identifications.origins import searched_paths


def withdraw_contradicted(identifications: Identifications) -> int:
    """Take the confidence from first hits that another search speaks against, and count them."""
    paths = {run.getIdentifier(): tuple(searched_paths(run)) for run in identifications.runs}
    searches = Counter(paths.values())
    repeated = {search: path for search, path in paths.items() if len(path) == 1 and searches[path] > 1}
    by_precursor: defaultdict[Hashable, list[Hit]] = defaultdict(list)
    for entry in identifications.entries if repeated else ():
        native = entry.native
        path, reference = repeated.get(native.getIdentifier()), native.getMetaValue("spectrum_reference")
        if entry.hits and path and reference:
            precursor = entry.hits[0].charge, f"{native.getMZ():.2f}"
            by_precursor[path, str(reference), precursor].append(entry.hits[0])
    contradicted = [
        hit
        for hits in by_precursor.values()
        for hit in hits
        if hit.is_confident and _is_contradicted(hit, hits, identifications)
    ]
    for hit in contradicted:
        hit.is_confident = False
    return len(contradicted)


def _is_contradicted(hit: Hit, hits: list[Hit], identifications: Identifications) -> bool:
    """A hit with no error rate yields to those with one. Of two confident peptides, the less sure yields."""
    rated = [each for each in hits if each.q_value is not None]
    if hit.q_value is None:
        return bool(rated) and not any(
            each.is_confident and _letters(each) == _letters(hit) for each in rated
        )
    surer = [each for each in rated if each.is_confident and (each.q_value or 0.0) < hit.q_value]
    return any(_letters(each) != _letters(hit) and identifications.are_rivals(each, hit) for each in surer)


def _letters(hit: Hit) -> str:
    return as_leucine(hit.sequence.peptide.residues)
