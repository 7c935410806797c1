"""Completes one run of a table from its spectra: fixed modifications, labels, charges, m/z and times."""

import logging
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from openms_phosloc.core.arrays import Floats
from openms_phosloc.core.chemistry import PHOSPHO, PROTON
from openms_phosloc.core.spectrum import Header
from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.identifications.modifications import ParsedSequence
from openms_phosloc.io.identifications.resolver import Declared, Resolver
from openms_phosloc.io.identifications.sequences import Sequences
from openms_phosloc.io.identifications.tables.results import TableSearch, sequence_of
from openms_phosloc.io.identifications.tables.rows import TableRow
from openms_phosloc.io.openms import quiet
from openms_phosloc.io.spectra.agreement import SAME_TIME_S, Query, is_same_mz
from openms_phosloc.io.spectra.native_ids import scan_number
from openms_phosloc.io.spectra.pairing import pair
from openms_phosloc.io.spectra.reader import Spectra
from openms_phosloc.run.label_search import LabelSearch
from openms_phosloc.run.labels import ISOTOPE, Labels, WeighedPeptide

log = logging.getLogger(__name__)

_FEWEST_TO_JUDGE = 3
_NEARLY_ALL = 0.9
_PARTLY_EXACT = (0.25, 0.8)
"""An ion trap has a smaller share of exact precursors, and a run with second peptides a larger one."""
_ADVICE = "Name the search's fixed modifications with -fixed_modifications, as in 'TMTpro (K)'."


def weighed_peptides(
    rows: Sequence[TableRow], sequences: Sequence[ParsedSequence], headers: Sequence[Header | None]
) -> dict[int, WeighedPeptide]:
    """By the row's index, for the rows whose peptide has a mass."""
    reader = Sequences(PHOSPHO)
    parts = (each.taken_apart(reader) for each in sequences)
    return {
        index: WeighedPeptide.of(sequence, row.charge, header)
        for index, (row, sequence, header) in enumerate(zip(rows, parts, headers, strict=True))
        if not sequence.problem
    }


class IncompleteRun:
    """`declared` are the modifications that the table or the user has named."""

    def __init__(
        self, search: TableSearch, rows: Sequence[TableRow], declared: Sequence[Declared], spectra: Spectra
    ) -> None:
        self._search, self._rows, self._declared, self._spectra = search, list(rows), declared, spectra
        positions = _positions(spectra, rows)
        found = spectra.headers(position for position in positions if position is not None)
        self._headers = [None if position is None else next(found) for position in positions]
        with quiet():
            resolver = search.resolver(declared)
            self._sequences = [sequence_of(row, resolver) for row in rows]
        self._weighed = weighed_peptides(rows, self._sequences, self._headers)
        handles = [
            None if (at := positions[index]) is None else spectra.handle(at) for index in self._weighed
        ]
        self._labels = LabelSearch(list(self._weighed.values()), handles)
        self._excess = [each.excess for each in self._weighed.values() if not math.isnan(each.excess)]

    def complete(self, table: str, has_given: bool, force: bool) -> None:
        """Add the rows to their search. `has_given` says whether the user has named modifications."""
        channels, verdict = self._labels.labelling()
        chosen = self._labels.channel_of_each(channels)
        fit = self._labels.masses.fit(channels)[np.arange(len(chosen)), chosen]
        if 2 * np.count_nonzero(fit) >= len(self._excess) and verdict >= 0:
            self._report(table, [channels[at] for at in chosen], fit, verdict)
            self._warn_of_unexplained(fit)
            self._rows = list(map(_with_native_id, self._rows, self._headers))
            self._add(channels, chosen.tolist())
            return
        # If no label is to blame, the check of every run will say that these are other spectra.
        if len(self._excess) >= _FEWEST_TO_JUDGE and (has_given or verdict < 0 or self._is_never_lighter()):
            message = (
                f"The precursors in '{self._spectra.name}' differ from the peptides in '{table}' by "
                f"{np.median(self._excess):+.3f} Da at the median. The table leaves fixed modifications and "
                f"labels out, and none of the usual ones fits both precursors and fragments. "
                f"{'Check those in -fixed_modifications.' if has_given else _ADVICE}"
            )
            if not force:
                raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)
            log.warning("%s", message)
        self._add([()], [0] * len(chosen))

    def _is_never_lighter(self) -> bool:
        """A label makes a precursor heavier than its peptide. Those of another run are as often lighter."""
        lighter = sum(each.excess < -each.slack for each in self._weighed.values())
        return lighter <= (1 - _NEARLY_ALL) * len(self._excess)

    def _report(self, table: str, carried: Sequence[Labels], fit: Floats, verdict: int) -> None:
        pairs = list(zip(self._weighed.values(), carried, strict=True))
        own = [[label for label in labels if each.has_site_for(label)] for each, labels in pairs]
        counts = Counter(label for labels in own for label in labels)
        if not counts:
            log.info(
                "The precursors in '%s' show no modification that '%s' leaves out.", self._spectra.name, table
            )
            return
        found = ", ".join(f"{label} in {count} matches" for label, count in counts.items())
        found += f". The fragments {'confirm this' if verdict else 'are too few to confirm this'}."
        self._search.note_found_modifications(found)
        is_exact = 2 * (fit[[bool(labels) for labels in own]] >= ISOTOPE).mean() > 1
        log.log(
            logging.INFO if verdict or is_exact else logging.WARNING,
            "Modifications that '%s' leaves out, by the precursors in '%s': %s",
            *(table, self._spectra.name, found),
        )

    def _warn_of_unexplained(self, fit: Floats) -> None:
        """A modification that is not among the usual ones shows in the peptides with its residue.

        A light one leaves them within the isolation window, so they would be localized without it.
        """
        for letter in "CKMR":
            own = [
                (is_explained, each.excess / each.peptide.residues.count(letter))
                for is_explained, each in zip(fit > 0, self._weighed.values(), strict=True)
                if letter in each.peptide.residues and not math.isnan(each.excess)
            ]
            unexplained = [excess for is_explained, excess in own if not is_explained]
            if len(unexplained) >= _FEWEST_TO_JUDGE and len(unexplained) > _NEARLY_ALL * len(own):
                log.warning(
                    "The precursors in '%s' do not fit %d peptides with %s, which seem to carry %+.3f Da on "
                    "it. %s",
                    *(self._spectra.name, len(unexplained), letter, np.median(unexplained), _ADVICE),
                )
                return
        exact = np.count_nonzero(fit >= ISOTOPE)
        low, high = (share * len(self._excess) for share in _PARTLY_EXACT)
        if low < exact < high and len(self._excess) - exact >= _FEWEST_TO_JUDGE:
            log.warning(
                "Only %d of %d precursors in '%s' have their peptide's exact mass. If the search had a "
                "further label, the sites of the others may be wrong. %s",
                *(exact, len(self._excess), self._spectra.name, _ADVICE),
            )

    def _add(self, channels: Sequence[Labels], chosen: Sequence[int]) -> None:
        added = self._labels.masses.added(channels)
        with quiet():
            resolvers = [
                self._search.resolver([*self._declared, *(label.declared() for label in labels)])
                for labels in channels
            ]
            for (index, weighed), own, channel in zip(self._weighed.items(), added, chosen, strict=True):
                self._complete_row(index, weighed, float(own[channel]), resolvers[channel])
            labels = dict.fromkeys(label for labels in channels for label in labels)
            found = [label.declared(all(label in each for each in channels)) for label in labels]
            self._search.add(self._rows, self._sequences, [*self._declared, *found])

    def _complete_row(self, index: int, weighed: WeighedPeptide, added: float, resolver: Resolver) -> None:
        row, header, charge = self._rows[index], self._headers[index], weighed.charge
        stated = weighed.peptide.mass(PHOSPHO)
        mass, measured = stated + added, stated + weighed.excess
        is_isolated = abs(measured - mass) <= weighed.slack
        if not isinstance(row.peptide, str):
            # A precursor that does not fit may show a label beneath another modification, or none.
            is_measured = not is_isolated and not math.isnan(measured)
            self._sequences[index] = resolver.sequence(row.peptide, measured if is_measured else mass)
        if not charge:
            return
        # A table's m/z may be another channel's, and a second peptide's is not the one that was selected.
        mz, expected, selected = row.mz, mass / charge + PROTON, measured / charge + PROTON
        if not mz > 0:
            mz = selected if is_isolated else expected
        elif (added or is_isolated) and not is_same_mz(mz - expected, charge):
            mz = expected
        time = header.retention_time if header and is_isolated and header.retention_time >= 0 else row.time
        self._rows[index] = row._replace(charge=charge, mz=mz, time=time)


def _with_native_id(row: TableRow, header: Header | None) -> TableRow:
    """The spectrum's full name for its scan number, which spares the run a second search for it."""
    is_same = header and (scan := scan_number(row.reference)) and header.native_id.endswith(f"scan={scan}")
    return row._replace(reference=header.native_id) if header and is_same else row


def _positions(spectra: Spectra, rows: Sequence[TableRow]) -> list[int | None]:
    """Of each row's spectrum. The m/z is not asked first, since a missing label would make it disagree."""
    queries = [Query(row.reference, row.time, row.mz, row.charge) for row in rows]
    numbered = [each if each.scan is None else each._replace(mz=math.nan) for each in queries]
    positions = pair(spectra, numbered).positions
    if 2 * positions.count(None) <= len(rows):
        return positions
    # The spectra may have lost their scan numbers, as in MGF.
    others = pair(spectra, queries).positions, _at_same_times(spectra, [row.time for row in rows])
    return min(positions, *others, key=lambda each: each.count(None))


def _at_same_times(spectra: Spectra, times: Sequence[float]) -> list[int | None]:
    """The position of the fragment spectrum that alone has each time."""
    positions = [at for at, level in enumerate(spectra.catalog.ms_levels) if level != 1]
    own = np.array([header.retention_time for header in spectra.headers(positions)])
    order = np.argsort(own)
    starts, ends = (own[order].searchsorted(np.add(times, gap)) for gap in (-SAME_TIME_S, SAME_TIME_S))
    return [
        positions[order[start]] if end == start + 1 else None for start, end in zip(starts, ends, strict=True)
    ]
