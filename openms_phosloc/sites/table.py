"""The table of protein sites. A column has MaxQuant's name where it means the same."""

from functools import reduce
from operator import or_

from openms_phosloc.core.chemistry import Modification
from openms_phosloc.io.fasta import Protein
from openms_phosloc.io.tables import Table
from openms_phosloc.sites.evidence import Location
from openms_phosloc.sites.gathering import Gathered, Gathering
from openms_phosloc.sites.inference import Site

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
)


def site_table(gathering: Gathering, gathered: Gathered, modification: Modification, flank: int) -> Table:
    """`flank` is the number of residues to either side in a sequence window."""
    label = f"{modification.name} ({modification.residues})"
    runs = gathering.run_names()
    rows = [
        (*_place(site, gathering, gathered, flank), *_confidence(site, gathering), *_support(site, runs))
        for site in gathered.sites
    ]
    return Table([column.format(modification=label) for column in _COLUMNS], rows)


def _place(site: Site, gathering: Gathering, gathered: Gathered, flank: int) -> tuple[object, ...]:
    form, at = site.claims[0]
    leading = _of_site(gathered.leading[form.letters], at)
    # A protein has to hold every peptide that shows the site.
    lists = [[_of_site(place, each) for place in gathered.locations[f.letters]] for f, each in site.claims]
    common = set(lists[0]).intersection(*lists[1:])
    places = sorted((place for place in lists[0] if place in common), key=lambda place: place != leading)
    accessions = [accession for accession, _ in places]
    proteins = [gathering.proteome.proteins.get(each, Protein("", "")) for each in dict.fromkeys(accessions)]
    return (
        *leading,
        form.letters[at],
        list(dict.fromkeys(protein.gene for protein in proteins if protein.gene)),
        gathering.proteome.window(form.letters, gathered.leading[form.letters], at, flank),
        accessions,
        [position for _, position in places] if leading[1] else None,
        len(proteins) > 1 if proteins else None,
        [protein.header for protein in proteins if protein.header],
    )


def _of_site(place: Location, site: int) -> tuple[str, int | None]:
    """The accession, and the site's position in that protein, from 1."""
    return place[0], None if place[1] is None else place[1] + site + 1


def _confidence(site: Site, gathering: Gathering) -> tuple[object, ...]:
    best = site.claims[0]
    alternatives = [
        f"{letter}{position + 1}" + ("" if chance is None else f"({chance:.2f})")
        for (position, letter), chance in sorted(site.alternatives.items())
    ]
    return (
        site.grade,
        site.probability,
        None if site.flr is None else round(site.flr, 6),
        None if best.probability is None else round(best.probability, 6),
        float(f"{best.witness.score:.6g}"),
        gathering.localizer,
        alternatives,
    )


def _support(site: Site, runs: list[str]) -> tuple[object, ...]:
    forms, best = [claim.form for claim in site.claims], site.claims[0]
    in_runs = reduce(or_, (form.runs for form in forms))
    return (
        sum(form.matches for form in forms),
        sum(claim.form.matches for claim in site.absorbed),
        sorted({form.letters for form in forms}),
        sorted({form.multiplicity for form in forms}),
        [name for number, name in enumerate(runs) if in_runs >> number & 1],
        best.witness.text,
        best.site + 1,
        runs[best.witness.run],
        best.witness.spectrum,
    )
