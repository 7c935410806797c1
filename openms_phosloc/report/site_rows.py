"""The site table, as page/sites.js reads it."""

from collections.abc import Sequence

from openms_phosloc.io.results.tables import Table
from openms_phosloc.sites.site import Site

_SHOWN = {
    "protein": "Protein",
    "position": "Position",
    "letter": "Amino acid",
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


def site_records(table: Table, sites: Sequence[Site]) -> dict[str, object]:
    """Each site carries its line of PhosLocSites's file, so that the page saves exactly that."""
    heading, *lines = table.to_tsv().split("\n")[:-1]
    records = []
    for row, site, line in zip(table.rows, sites, lines, strict=True):
        cells = dict(zip(table.columns, row, strict=True))
        record = {name: cells[column] for name, column in _SHOWN.items()}
        more = {"runs": site.runs.bit_count(), "accepted": site.is_accepted, "hasRivals": site.has_rivals}
        records.append(record | more | {"line": line})
    return {"heading": heading, "sites": records}
