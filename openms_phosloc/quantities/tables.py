"""The table of sites by samples, and the table that traces each of its intensities."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from openms_phosloc.quantities.intensities import Quantities
from openms_phosloc.run_names import display_names

Rows = Iterator[Sequence[object]]
"""A header and then the rows, one at a time, since a large study's do not fit into memory."""

_SITE_COLUMNS = ("Protein", "Position", "Amino acid")
_EVIDENCE_COLUMNS = (
    *("Sample", "Intensity", "Multiplicity", "Peptide", "Charge", "Run", "Channel"),
    *("Fraction group", "Fraction", "Retention time", "Consensus rows", "Spectra"),
)


def quantity_rows(quantities: Quantities) -> Rows:
    table = quantities.site_table
    yield [*table.columns, *(f"Intensity {sample}" for sample in quantities.samples.names)]
    for site, row in enumerate(table.rows):
        yield [*row, *quantities.total(site).tolist()]


def evidence_rows(quantities: Quantities, modification: str) -> Rows:
    """One row for each intensity of the consensusXML, under each site that it counts for."""
    consensus, runs = quantities.consensus, display_names(quantities.consensus.runs)
    by_site = defaultdict(list)
    for signal in quantities.signals:
        for site in quantities.sites_of(signal):
            by_site[site].append(signal)
    yield [*_SITE_COLUMNS, *_EVIDENCE_COLUMNS]
    for site, signals in sorted(by_site.items()):
        place = [quantities.cell(site, column) for column in _SITE_COLUMNS]
        for signal in signals:
            precursor, peptide = signal.placement.precursor, quantities.spelt(signal, modification)
            row_ids = ";".join(consensus.row_ids[row] for row in signal.rows)
            spectra = defaultdict(list)
            for match in signal.matches:
                spectra[match.run].append(match.reference)
            for element in signal.elements:
                number = consensus.element_columns[element]
                column, entry = consensus.columns[number], quantities.samples.entries[number]
                if consensus.is_isobaric:
                    time = consensus.row_times[signal.rows[0]]
                else:
                    time = consensus.element_times[element]
                yield [
                    *(*place, entry.sample, consensus.element_intensities[element]),
                    *(precursor.multiplicity, peptide, precursor.charge, runs[column.run], column.channel),
                    *(entry.fraction_group, entry.fraction, round(time, 2), row_ids, spectra[column.run]),
                ]
