"""The names of sites, and the site table as page/sites.js reads it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from openms_phosloc.io.fasta import Protein
from openms_phosloc.io.results.records import LocalizedMatch, ProteinPlace
from openms_phosloc.io.results.tables import Table
from openms_phosloc.report.packing import by_column
from openms_phosloc.sites.collection import CollectedSites
from openms_phosloc.sites.evidence import Location
from openms_phosloc.sites.site import Site

_SHOWN = {
    "protein": "Protein",
    "genes": "Gene names",
    "window": "Sequence window",
    "proteins": "Proteins",
    "headers": "Fasta headers",
    "grade": "Class",
    "probability": "Site probability",
    "flr": "Site FLR",
    "qValue": "Site q-value",
    "score": "Localization score",
    "alternatives": "Alternative sites",
    "matches": "Matches",
    "peptides": "Peptides",
    "contaminant": "Potential contaminant",
}


class SiteNames:
    """Such as "AQP2 S256" or, where the peptide has no known place in a protein, "S3 of RQSVELK"."""

    def __init__(self, collected: CollectedSites, proteins: Mapping[str, Protein]) -> None:
        self._collected, self._proteins = collected, proteins

    def of_site(self, site: Site, with_accession: bool = False) -> str:
        form, at = site.assignments[0]
        return self._name(form.letters, site.residue.location_of_peptide(at), [at], with_accession)

    def of_match(self, match: LocalizedMatch, with_accession: bool = False) -> str:
        """Two sites of one peptide may be numbered on different proteins."""
        groups: dict[Location, list[int]] = defaultdict(list)
        for at in match.placed.sites if match.placed else ():
            groups[self._location(match.letters, at, match.places)].append(at)
        groups = groups or {self._location(match.letters, -1, match.places): []}
        return "; ".join(self._name(match.letters, *each, with_accession) for each in groups.items())

    def residues(self, letters: str, positions: Iterable[int], places: Sequence[ProteinPlace] = ()) -> str:
        """Without the protein. `places` serve for a peptide that has no site in the table."""
        return ", ".join(_residue(letters, at, self._location(letters, at, places)) for at in positions)

    def _location(self, letters: str, at: int, places: Sequence[ProteinPlace]) -> Location:
        if residue := self._collected.residues.get((letters, at)):
            return residue.location_of_peptide(at)
        given = min(((each.accession, each.start) for each in places), key=str, default=("", None))
        return self._collected.leading.get(letters, given)

    def _name(self, letters: str, location: Location, positions: Sequence[int], with_accession: bool) -> str:
        accession, start = location
        protein = self._proteins.get(accession)
        gene = protein.gene if protein else ""
        parts = (
            gene or accession,
            ", ".join(_residue(letters, at, location) for at in positions),
            f"of {letters}" if positions and start is None else "",
            f"({accession})" if gene and with_accession else "",
        )
        return " ".join(filter(None, parts))


def _residue(letters: str, at: int, location: Location) -> str:
    """Counted in the protein if the peptide's start there is known, and else in the peptide."""
    return f"{letters[at]}{(location[1] or 0) + at + 1}"


def sites_for_page(table: Table, sites: Sequence[Site], names: SiteNames) -> dict[str, object]:
    """Each site carries its line of PhosLocSites's file, so that the page saves exactly that."""
    heading, *lines = table.to_tsv().split("\n")[:-1]
    shown = [table.columns.index(column) for column in _SHOWN.values()]
    rows = [
        (
            *(row[at] for at in shown),
            names.of_site(site),
            site.runs.bit_count(),
            site.is_accepted,
            site.has_rivals,
            line,
        )
        for row, site, line in zip(table.rows, sites, lines, strict=True)
    ]
    return {
        "heading": heading,
        "columns": by_column((*_SHOWN, "name", "runs", "accepted", "hasRivals", "line"), rows),
    }
