"""The table of protein sites. A column has MaxQuant's name where it means the same."""

from openms_phosloc.core.chemistry import Modification
from openms_phosloc.io.fasta import Protein
from openms_phosloc.io.protein_names import is_contaminant
from openms_phosloc.io.results.tables import Table
from openms_phosloc.sites.collection import CollectedSites, SiteCollector
from openms_phosloc.sites.evidence import Location
from openms_phosloc.sites.site import Site

_Place = tuple[str, int | None]
"""An accession, and the site's position in that protein, from 1."""

_COLUMNS = (
    "Protein",
    "Position",
    "Amino acid",
    "Gene names",
    "Sequence window",
    "Proteins",
    "Positions within proteins",
    "Shared",
    "Fasta headers",
    "Class",
    "Site probability",
    "Site FLR",
    "Localization prob",
    "Localization score",
    "Localizer",
    "Alternative sites",
    "Matches",
    "Compatible matches",
    "Peptides",
    "Number of {modification}",
    "Runs",
    "Best peptide",
    "Position in peptide",
    "Best run",
    "Best spectrum",
    "Site q-value",
    "Site q-value covers",
    "Potential contaminant",
)


def site_table(
    collector: SiteCollector, collected: CollectedSites, modification: Modification, flank: int
) -> Table:
    """`flank` is the number of residues to either side in a sequence window."""
    label = f"{modification.name} ({modification.residues})"
    runs = collector.run_names()
    rows = []
    for site in collected.sites:
        places = _places(site, collected)
        rows.append(
            (
                *_place(site, places, collector, flank),
                *_confidence(site, collector),
                *_support(site, runs),
                *_q_value(site),
                "+" if any(is_contaminant(accession) for accession, _ in places) else None,
            )
        )
    return Table([column.format(modification=label) for column in _COLUMNS], rows)


def _places(site: Site, collected: CollectedSites) -> list[_Place]:
    """The leading one comes first."""
    at = site.assignments[0].site
    leading = _of_site(site.residue.location_of_peptide(at), at)
    # A protein has to hold every peptide that shows the site.
    lists = [
        [_of_site(place, each) for place in collected.locations[f.letters]] for f, each in site.assignments
    ]
    common = set(lists[0]).intersection(*lists[1:])
    return sorted((place for place in lists[0] if place in common), key=lambda place: place != leading)


def _place(site: Site, places: list[_Place], collector: SiteCollector, flank: int) -> tuple[object, ...]:
    form, at = site.assignments[0]
    leading = _of_site(site.residue.location_of_peptide(at), at)
    accessions = [accession for accession, _ in places]
    proteins = [collector.proteome.proteins.get(each, Protein("", "")) for each in dict.fromkeys(accessions)]
    return (
        *leading,
        site.letter,
        list(dict.fromkeys(protein.gene for protein in proteins if protein.gene)),
        collector.proteome.window(form.letters, site.residue.location_of_peptide(at), at, flank),
        accessions,
        [position for _, position in places] if leading[1] else None,
        len(proteins) > 1 if proteins else None,
        [protein.header for protein in proteins if protein.header],
    )


def _of_site(place: Location, site: int) -> _Place:
    return place[0], None if place[1] is None else place[1] + site + 1


def _confidence(site: Site, collector: SiteCollector) -> tuple[object, ...]:
    best = site.assignments[0]
    alternatives = [
        f"{letter}{position + 1}" + ("" if chance is None else f"({chance:.2f})")
        for (position, letter), chance in sorted(site.alternatives.items())
    ]
    return (
        site.grade,
        site.probability,
        None if site.flr is None else round(site.flr, 6),
        None if best.probability is None else round(best.probability, 6),
        float(f"{best.best_match.score:.6g}"),
        collector.localizer,
        alternatives,
    )


def _q_value(site: Site) -> tuple[float | None, str | None]:
    if site.q_value is None:
        return None, None
    covers = "identification only" if site.probability is None else "identification and placement"
    return float(f"{site.q_value:.6g}"), covers


def _support(site: Site, runs: list[str]) -> tuple[object, ...]:
    forms, best = [assignment.form for assignment in site.assignments], site.assignments[0]
    in_runs = site.runs
    return (
        site.matches,
        sum(assignment.form.matches for assignment in site.absorbed),
        sorted({form.letters for form in forms}),
        sorted({form.peptide.multiplicity for form in forms}),
        sorted(name for number, name in enumerate(runs) if in_runs >> number & 1),
        best.best_match.text,
        best.site + 1,
        runs[best.best_match.run],
        best.best_match.spectrum,
    )
