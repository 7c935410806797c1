"""The table of sites by samples, and the table that traces each of its intensities."""

from collections.abc import Iterator, Sequence

from openms_phosloc.quantities.intensities import Contribution, Quantities
from openms_phosloc.run_names import display_names

Rows = Iterator[Sequence[object]]
"""A header and then the rows, one at a time, since a large study's do not fit into memory."""

_SITE_COLUMNS = ("Protein", "Position", "Amino acid")
_EVIDENCE_COLUMNS = (
    *("Sample", "Intensity", "Multiplicity", "Peptide", "Charge", "Run", "Channel"),
    *("Fraction group", "Fraction", "Retention time", "Consensus rows", "Spectra"),
    *("Localization prob", "Matched between runs", "Shared peak"),
)


def quantity_rows(quantities: Quantities) -> Rows:
    table, names = quantities.site_table, quantities.samples.names
    yield [*table.columns, "Samples with a shared peak", *(f"Intensity {sample}" for sample in names)]
    for site, row in enumerate(table.rows):
        shared = []
        if any(signal.shared_peaks for signal in quantities.signals_of(site)):
            shared = [names[sample] for sample in quantities.marks(site).is_shared.nonzero()[0]]
        yield [*row, shared, *quantities.total(site).tolist()]


def evidence_rows(quantities: Quantities, modification: str) -> Rows:
    """One row for each intensity of the consensusXML, under each site that it counts for."""
    consensus, runs = quantities.consensus, display_names(quantities.consensus.runs)
    yield [*_SITE_COLUMNS, *_EVIDENCE_COLUMNS]
    for site in range(len(quantities.collected.sites)):
        place = [quantities.cell(site, column) for column in _SITE_COLUMNS]
        peptides = {
            id(signal): quantities.spelt(signal, modification) for signal in quantities.signals_of(site)
        }
        for each in quantities.contributions(site):
            signal, element = each.signal, each.element
            number = consensus.element_columns[element]
            column, entry = consensus.columns[number], quantities.samples.entries[number]
            time = (
                consensus.row_times[each.rows[0]]
                if consensus.is_isobaric
                else consensus.element_times[element]
            )
            yield [
                *(*place, entry.sample, consensus.element_intensities[element]),
                *(signal.form.peptide.multiplicity, peptides[id(signal)], signal.charge),
                *(runs[column.run], column.channel, entry.fraction_group, entry.fraction, round(time, 2)),
                ";".join(consensus.row_ids[row] for row in each.rows),
                sorted({spectrum.reference for spectrum in each.spectra}, key=lambda text: (len(text), text)),
                _probability(quantities, site, each),
                *(not each.spectra, each.is_shared),
            ]


def _probability(quantities: Quantities, site: int, contribution: Contribution) -> float | None:
    """Of the site, in the peak's best spectrum."""
    if not (contribution.spectra and quantities.collected.evidence.scale.has_probabilities):
        return None
    position = quantities.collected.position_in(contribution.signal.form, site)
    return round(max(spectrum.probability_at(position) for spectrum in contribution.spectra), 6)
