"""The names of sites, and the site table as page/sites.js reads it."""

from collections.abc import Iterable, Mapping, Sequence

from openms_phosloc.io.fasta import Protein
from openms_phosloc.io.results.records import LocalizedMatch
from openms_phosloc.io.results.tables import Table
from openms_phosloc.report.packing import by_column
from openms_phosloc.sites.collection import CollectedSites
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
        self._leading, self._proteins = collected.leading, proteins

    def of_site(self, site: Site, with_accession: bool = False) -> str:
        form, position = site.assignments[0]
        return self._name(form.letters, self._leading[form.letters], [position], with_accession)

    def of_match(self, match: LocalizedMatch, with_accession: bool = False) -> str:
        sites = match.placed.sites if match.placed else ()
        return self._name(match.letters, self._place(match), sites, with_accession)

    def residues(self, match: LocalizedMatch, positions: Iterable[int]) -> str:
        """Without the protein."""
        return residue_names(match.letters, self._place(match)[1], positions)

    def _place(self, match: LocalizedMatch) -> tuple[str, int | None]:
        return self._leading.get(match.letters) or min(
            (each[:2] for each in match.places), key=str, default=("", None)
        )

    def _name(
        self, letters: str, place: tuple[str, int | None], positions: Sequence[int], with_accession: bool
    ) -> str:
        accession, start = place
        protein = self._proteins.get(accession)
        gene = protein.gene if protein else ""
        parts = (
            gene or accession,
            residue_names(letters, start, positions),
            f"of {letters}" if positions and start is None else "",
            f"({accession})" if gene and with_accession else "",
        )
        return " ".join(filter(None, parts))


def residue_names(letters: str, start: int | None, positions: Iterable[int]) -> str:
    """Counted in the protein if the peptide's `start` there is known, and else in the peptide."""
    return ", ".join(f"{letters[at]}{(start or 0) + at + 1}" for at in positions)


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
