"""The quantities in the layouts that Perseus, MSstatsPTM and PTM-SEA read."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from openms_phosloc.io.design import CONDITION, MIXTURE, REPLICATE, DesignEntry
from openms_phosloc.quantities.intensities import MULTIPLICITIES, Quantities
from openms_phosloc.quantities.signals import Signal
from openms_phosloc.quantities.tables import Rows
from openms_phosloc.run_names import display_names

log = logging.getLogger(__name__)

_NA = "NA"
_PERSEUS_CATEGORIES = ("Amino acid", "Class", "Shared", "Potential contaminant", "Reverse")
_PERSEUS_NUMBERS = (
    *("Position", "Site probability", "Site FLR", "Site q-value", "Localization prob"),
    *("Localization score", "Matches", "Compatible matches", "Position in peptide"),
)
_GCT_FIELDS = ("Protein", "Position", "Gene names", "Class")


def perseus_rows(quantities: Quantities, sites: Sequence[int]) -> Rows:
    """A site table that "Expand site table" takes. `sites` are the rows to export."""
    intensities = [f"Intensity {name}___{n}" for name in quantities.samples.names for n in MULTIPLICITIES]
    # Decoys are gone already, but the usual recipes filter by Reverse.
    annotations = [*quantities.site_table.columns, "Reverse"]
    kinds = dict.fromkeys(_PERSEUS_CATEGORIES, "C") | dict.fromkeys(_PERSEUS_NUMBERS, "N")
    types = ["E"] * len(intensities) + [kinds.get(column, "T") for column in annotations]
    yield [_without_hash(column) for column in (*intensities, *annotations)]
    yield ["#!{Type}" + types[0], *types[1:]]
    for site in sites:
        values = [*quantities.by_multiplicity(site).T.ravel().tolist(), *quantities.site_table.rows[site], ""]
        yield [
            _number_or(value, "NaN") if kind in "EN" else _without_hash(value)
            for kind, value in zip(types, values, strict=True)
        ]


def _without_hash(value: object) -> object:
    """perseuspy takes a # anywhere for the start of a comment."""
    if isinstance(value, list):
        return [_without_hash(each) for each in value]
    return value.replace("#", "_") if isinstance(value, str) else value


def _number_or(value: object, missing: str) -> object:
    return missing if value is None or (isinstance(value, float) and math.isnan(value)) else value


def msstats_rows(quantities: Quantities, sites: Sequence[int], modification: str) -> Rows:
    """The table of modified peptides for MSstatsPTM. A peptide needs all of its sites among `sites`."""
    if not all(CONDITION in entry.factors for entry in quantities.samples.entries.values()):
        log.warning("-out_msstats: a sample without %s in -design is a condition of its own.", CONDITION)
    wanted = set(sites)
    precursors = defaultdict[tuple[str, str, int], list[Signal]](list)
    for signal in quantities.signals:
        if wanted.issuperset(own := signal.sites):
            peptide = quantities.spelt(signal, modification)
            precursors[_with_sites(quantities, own), peptide, signal.charge].append(signal)
    layout = _msstats_isobaric if quantities.consensus.is_isobaric else _msstats_label_free
    return layout(quantities, dict(sorted(precursors.items())))


def _with_sites(quantities: Quantities, sites: Sequence[int]) -> str:
    """Such as sp|Q9UHD8|SEPT9_HUMAN_S30_T42. Without a known place, positions count within the peptide."""
    listed = [quantities.collected.sites[site] for site in sites]
    names = [f"{site.letter}{site.residue.position + 1}" for site in listed]
    return "_".join(filter(None, [listed[0].residue.accession, listed[0].residue.peptide, *names]))


def _condition_and_replicate(entry: DesignEntry) -> tuple[str, str]:
    return entry.factors.get(CONDITION, entry.sample), entry.factors.get(REPLICATE, entry.sample)


def _by_column(quantities: Quantities, signals: Iterable[Signal]) -> dict[int, float]:
    consensus, sums = quantities.consensus, defaultdict[int, float](float)
    for signal in signals:
        for element in signal.elements:
            sums[consensus.element_columns[element]] += consensus.element_intensities[element]
    return sums


def _msstats_label_free(
    quantities: Quantities, precursors: Mapping[tuple[str, str, int], list[Signal]]
) -> Rows:
    entries, names = quantities.samples.entries, display_names(quantities.consensus.runs)
    is_fractionated = len({entry.fraction for entry in entries.values()}) > 1
    runs = {
        column: (*_condition_and_replicate(entry), names[quantities.consensus.columns[column].run])
        for column, entry in entries.items()
    }
    yield [
        *("ProteinName", "PeptideSequence", "PrecursorCharge", "FragmentIon", "ProductCharge"),
        *("IsotopeLabelType", "Condition", "BioReplicate", "Run", "Intensity"),
        *["Fraction"] * is_fractionated,
    ]
    for precursor, signals in precursors.items():
        intensities = _by_column(quantities, signals)
        for column, run in runs.items():
            fraction = [entries[column].fraction] * is_fractionated
            yield [*precursor, _NA, _NA, "L", *run, intensities.get(column, _NA), *fraction]


def _msstats_isobaric(
    quantities: Quantities, precursors: Mapping[tuple[str, str, int], list[Signal]]
) -> Rows:
    """To MSstats a run is a plex with all its fractions."""
    consensus, entries = quantities.consensus, quantities.samples.entries
    plexes = _mixtures_and_repeats(entries.values())
    channels = defaultdict[int, dict[int, tuple[object, ...]]](dict)
    for number, entry in entries.items():
        column, (mixture, repeat) = consensus.columns[number], plexes[entry.fraction_group]
        run = f"{mixture}_{repeat}"
        channels[column.run][number] = mixture, repeat, run, column.channel, *_condition_and_replicate(entry)
    yield [
        *("ProteinName", "PeptideSequence", "Charge", "PSM", "Mixture", "TechRepMixture"),
        *("Run", "Channel", "Condition", "BioReplicate", "Intensity"),
    ]
    for (protein, peptide, charge), signals in precursors.items():
        sums = defaultdict[tuple[object, ...], float](float)
        intensities = _by_column(quantities, signals)
        for fraction in sorted({consensus.columns[number].run for number in intensities}):
            for number, channel in channels[fraction].items():
                sums[channel] += intensities.get(number, 0.0)
        for channel, intensity in sums.items():
            yield [protein, peptide, charge, f"{peptide}_{charge}", *channel, intensity or _NA]


def _mixtures_and_repeats(entries: Iterable[DesignEntry]) -> dict[int, tuple[str, int]]:
    """By fraction group. Its mixture is that of most samples, since a reference may be in every plex."""
    named = defaultdict[int, list[str]](list)
    for entry in entries:
        named[entry.fraction_group].append(entry.factors.get(MIXTURE, str(entry.fraction_group)))
    mixtures = {group: max(names, key=names.count) for group, names in sorted(named.items())}
    return {
        group: (mixture, sum(other <= group and name == mixture for other, name in mixtures.items()))
        for group, mixture in mixtures.items()
    }


def gct_rows(quantities: Quantities, site_ids: Mapping[int, str]) -> Rows:
    """Log2 ratios for PTM-SEA, which takes one row for an id: the one that has the most values."""
    best: dict[str, tuple[tuple[int, float], int, int]] = {}
    for site, site_id in site_ids.items():
        for multiplicity, values in zip(MULTIPLICITIES, quantities.by_multiplicity(site), strict=True):
            support = int(np.isfinite(values).sum()), float(np.nansum(values))
            if support[0] and (site_id not in best or support > best[site_id][0]):
                best[site_id] = support, site, multiplicity
    names = quantities.samples.names
    entries = {entry.sample: entry for entry in reversed(quantities.samples.entries.values())}
    factors = [entries[name].factors if name in entries else {} for name in names]
    factor_names = list(dict.fromkeys(name for each in factors for name in each))
    fields = [*_GCT_FIELDS, "Multiplicity"]
    yield ["#1.3"]
    yield [len(best), len(names), len(fields), len(factor_names)]
    yield ["id", *(field.replace(" ", "_") for field in fields), *names]
    for factor in factor_names:
        yield [factor, *["na"] * len(fields), *(each.get(factor, "na") for each in factors)]
    for site_id, (_, site, multiplicity) in best.items():
        ratios = quantities.log2_ratios(site, multiplicity).round(6)
        annotations = [quantities.cell(site, field) or "na" for field in _GCT_FIELDS]
        yield [site_id, *annotations, multiplicity, *(_number_or(each, _NA) for each in ratios.tolist())]
