"""The quantities in the layouts that Perseus, MSstatsPTM and PTM-SEA read.

Only R reads the last two, so they keep a name such as +EGF, which a spreadsheet would take for a formula.
"""

import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import cast

import numpy as np

from openms_phosloc.io.design import CONDITION, MIXTURE, REPLICATE, DesignEntry
from openms_phosloc.io.protein_names import bare_accession
from openms_phosloc.quantities.intensities import MULTIPLICITIES, Quantities
from openms_phosloc.quantities.samples import Samples
from openms_phosloc.quantities.signals import Signal
from openms_phosloc.quantities.tables import Rows
from openms_phosloc.run_names import display_names
from openms_phosloc.sites.collection import CollectedSites
from openms_phosloc.sites.proteome import Proteome

log = logging.getLogger(__name__)

_NA = "NA"
_PERSEUS_CATEGORIES = ("Amino acid", "Class", "Shared", "Potential contaminant", "Reverse")
_PERSEUS_NUMBERS = (
    *("Position", "Site probability", "Site FLR", "Site q-value", "Localization prob"),
    *("Localization score", "Matches", "Compatible matches", "Position in peptide"),
)
_GCT_FIELDS = ("Protein", "Position", "Gene names", "Class")
_PTM_SEA_FLANK = 7
_PTM_SEA_SUFFIXES = {"Phospho": "p", "Acetyl": "ac", "GG": "ub", "GlyGly": "ub", "Methyl": "me"}

_PrecursorSums = Iterator[tuple[tuple[str, str, int], dict[int, float]]]
"""Each ProteinName, peptide and charge, with its intensity by column of the consensusXML."""


def exported_sites(quantities: Quantities, only_accepted: bool) -> list[int]:
    """The rows of the site table that go into the exports."""
    sites = quantities.collected.sites
    if not only_accepted:
        return list(range(len(sites)))
    accepted = [number for number, site in enumerate(sites) if site.is_accepted]
    if unrated := sum(sites[number].q_value is None for number in accepted):
        log.warning(
            "-export_sites accepted: %d of the %d exported sites have no Site q-value. They are accepted by "
            "their placement alone, so false identifications among them are not limited to 1%%.",
            *(unrated, len(accepted)),
        )
    return accepted


def perseus_rows(quantities: Quantities, sites: Sequence[int]) -> Rows:
    """A site table that "Expand site table" takes. `sites` are the rows to export."""
    intensities = [f"Intensity {name}___{n}" for name in quantities.samples.names for n in MULTIPLICITIES]
    # Decoys are gone already, but the usual recipes filter by Reverse.
    annotations = [*quantities.site_table.columns, "Uniprot", "Reverse"]
    kinds = dict.fromkeys(_PERSEUS_CATEGORIES, "C") | dict.fromkeys(_PERSEUS_NUMBERS, "N")
    types = ["E"] * len(intensities) + [kinds.get(column, "T") for column in annotations]
    yield [_without_hash(column) for column in (*intensities, *annotations)]
    yield ["#!{Type}" + types[0], *types[1:]]
    for site in sites:
        # The annotation steps find nothing under a whole accession such as sp|P12345|NAME_HUMAN.
        accessions = [bare_accession(each) for each in cast(list[str], quantities.cell(site, "Proteins"))]
        measured = quantities.by_multiplicity(site).T.ravel().tolist()
        values = [*measured, *quantities.site_table.rows[site], accessions, ""]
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
    wanted, by_name = set(sites), defaultdict[str, list[Signal]](list)
    for signal in quantities.signals:
        if wanted.issuperset(signal.sites):
            by_name[_protein_with_sites(quantities.collected, signal)].append(signal)
    layout = _msstats_isobaric if quantities.consensus.is_isobaric else _msstats_label_free
    return layout(quantities, _precursor_sums(quantities, by_name, modification))


def _protein_with_sites(collected: CollectedSites, signal: Signal) -> str:
    """Such as sp|Q9UHD8|SEPT9_HUMAN_S30_T42. Without a known place, positions count within the peptide."""
    letters = signal.form.letters
    residues = {
        collected.position_in(signal.form, site): collected.sites[site].residue for site in signal.sites
    }
    locations = {residue.location_of_peptide(at) for at, residue in residues.items()}
    # The table may number the sites of one peptide on different isoforms.
    accession, start = locations.pop() if len(locations) == 1 else collected.leading[letters]
    names = [f"{letters[at]}{(start or 0) + at + 1}" for at in sorted(residues)]
    return "_".join(filter(None, [accession, letters * (start is None), *names]))


def _precursor_sums(
    quantities: Quantities, by_name: Mapping[str, list[Signal]], modification: str
) -> _PrecursorSums:
    consensus = quantities.consensus
    for name, signals in sorted(by_name.items()):
        precursors: dict[tuple[str, str, int], dict[int, float]] = {}
        for signal, elements in quantities.counted_elements(signals):
            if not elements.size:
                continue
            key = name, quantities.spelt(signal, modification), signal.charge
            sums = precursors.setdefault(key, defaultdict(float))
            for element in elements.tolist():
                sums[consensus.element_columns[element]] += consensus.element_intensities[element]
        yield from sorted(precursors.items())


def _condition_and_replicate(entry: DesignEntry) -> tuple[str, str]:
    return entry.factors.get(CONDITION, entry.sample), entry.factors.get(REPLICATE, entry.sample)


def _msstats_label_free(quantities: Quantities, precursors: _PrecursorSums) -> Rows:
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
    for precursor, intensities in precursors:
        for column, run in runs.items():
            fraction = [entries[column].fraction] * is_fractionated
            yield [*precursor, _NA, _NA, "L", *run, intensities.get(column, _NA), *fraction]


def _msstats_isobaric(quantities: Quantities, precursors: _PrecursorSums) -> Rows:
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
    for (protein, peptide, charge), intensities in precursors:
        sums = defaultdict[tuple[object, ...], float](float)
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


def ptm_sea_ids(
    collected: CollectedSites, sites: Sequence[int], modification: str, proteome: Proteome | None
) -> dict[int, str]:
    """By row of the site table: ETRICKIYDSPCLPE-p, or without the proteins' sequences Q06609;Y315-p."""
    suffix, ids = _PTM_SEA_SUFFIXES.get(modification, modification.lower()), {}
    for number in sites:
        site = collected.sites[number]
        form, at = site.assignments[0]
        accession, start = location = site.residue.location_of_peptide(at)
        if proteome and proteome.holds(form.letters, location):
            ids[number] = f"{proteome.window(form.letters, location, at, _PTM_SEA_FLANK)}-{suffix}"
        elif not proteome and start is not None:
            ids[number] = f"{bare_accession(accession)};{site.letter}{start + at + 1}-{suffix}"
    if len(ids) < len(sites):
        log.warning(
            "-out_gct leaves out %d sites whose place in a protein is unknown. Give -database the FASTA that "
            "was searched.",
            len(sites) - len(ids),
        )
    return ids


def gct_rows(quantities: Quantities, site_ids: Mapping[int, str]) -> Rows:
    """Log2 ratios for PTM-SEA, below a row for each factor of the design."""
    profiles, factors = _best_profiles(quantities, site_ids), _factors_by_name(quantities.samples)
    samples, fields = quantities.samples.names, [*_GCT_FIELDS, "Multiplicity"]
    yield ["#1.3"]
    yield [len(profiles), len(samples), len(fields), len(factors)]
    yield ["id", *(field.replace(" ", "_") for field in fields), *samples]
    for factor, values in factors.items():
        yield [factor, *["na"] * len(fields), *(values.get(sample, "na") for sample in samples)]
    for site_id, (site, multiplicity) in profiles.items():
        ratios = quantities.log2_ratios(site, multiplicity).round(6)
        annotations = [quantities.cell(site, field) or "na" for field in _GCT_FIELDS]
        yield [site_id, *annotations, multiplicity, *(_number_or(each, _NA) for each in ratios.tolist())]


def _best_profiles(quantities: Quantities, site_ids: Mapping[int, str]) -> dict[str, tuple[int, int]]:
    """PTM-SEA takes one row for an id: the site and multiplicity with the most values, then most signal."""
    support = defaultdict[str, dict[tuple[int, int], tuple[int, float]]](dict)
    for site, site_id in site_ids.items():
        for multiplicity, values in zip(MULTIPLICITIES, quantities.by_multiplicity(site), strict=True):
            if count := int(np.isfinite(values).sum()):
                support[site_id][site, multiplicity] = count, float(np.nansum(values))
    return {site_id: max(profiles, key=profiles.__getitem__) for site_id, profiles in support.items()}


def _factors_by_name(samples: Samples) -> dict[str, dict[str, str]]:
    """Each factor's value by sample."""
    factors = defaultdict[str, dict[str, str]](dict)
    for entry in samples.entries.values():
        for name, value in entry.factors.items():
            factors[name].setdefault(entry.sample, value)
    return factors
