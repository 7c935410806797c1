"""Each site's intensities and the elution of its isomers, as page/quantities.js reads them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict

import numpy as np

from openms_phosloc.io.design import CONDITION
from openms_phosloc.measure.elution import Elution, Trace
from openms_phosloc.quantities.intensities import Quantities
from openms_phosloc.report.packing import pack
from openms_phosloc.report.samples import judge_samples
from openms_phosloc.report.site_rows import SiteNames
from openms_phosloc.sites.evidence import Form

_SITES_PER_BLOCK = 250
_STEPS_PER_DOUBLING = 40
"""That keeps an intensity to 1%, in a third of the room that its digits would take."""
_LEAST_ACCEPTED_SITES = 20
_MOST_TRACES = 12_000
"""Each takes about 300 bytes."""


class SiteQuantities:
    def __init__(self, quantities: Quantities) -> None:
        self._quantities, self._shown = quantities, np.flatnonzero(~quantities.is_unused)
        sites, entries = quantities.collected.sites, quantities.samples.entries.values()
        self._log2 = np.empty((len(sites), len(self._shown)), np.float32)
        for site in range(len(sites)):
            self._log2[site] = np.log2(quantities.total(site)[self._shown])
        is_accepted = np.array([site.is_accepted for site in sites], bool)
        self.are_accepted = is_accepted.sum() >= _LEAST_ACCEPTED_SITES
        """Whether the samples are judged by the accepted sites, and not by all."""
        names = [quantities.samples.names[number] for number in self._shown]
        conditions = {entry.sample: entry.factors.get(CONDITION, "") for entry in entries}
        self.overview = judge_samples(
            names,
            [conditions.get(name, "") for name in names],
            self._log2[is_accepted] if self.are_accepted else self._log2,
            quantities.plexes[self._shown],
        )

    def for_page(self) -> dict[str, object]:
        kept = ("name", "condition", "components")
        return {
            "samples": [
                {key: value for key, value in asdict(sample).items() if key in kept}
                | {"flags": list(sample.flags)}
                for sample in self.overview.samples
            ],
            "shares": self.overview.shares,
            "sitesPerBlock": _SITES_PER_BLOCK,
            "stepsPerDoubling": _STEPS_PER_DOUBLING,
        }

    def blocks(self, elution: "IsomerElution") -> Iterator[str]:
        for start in range(0, len(self._log2), _SITES_PER_BLOCK):
            sites = range(start, min(start + _SITES_PER_BLOCK, len(self._log2)))
            yield pack([self._record(site) | {"elution": elution.of_site(site)} for site in sites])

    def _record(self, site: int) -> dict[str, object]:
        steps = np.rint(self._log2[site] * _STEPS_PER_DOUBLING).tolist()
        is_matched, is_shared = self._quantities.marks(site)
        return {
            "log2": [None if math.isnan(each) else int(each) for each in steps],
            "marks": (is_matched + 2 * is_shared)[self._shown].tolist(),
        }


class IsomerElution:
    """`runs` has the study's run for each file of spectra, and `run_names` their names."""

    def __init__(
        self,
        elution: Elution,
        quantities: Quantities,
        runs: dict[str, int],
        run_names: Sequence[str],
        names: SiteNames,
    ) -> None:
        self._quantities, self._run_names, self._names = quantities, run_names, names
        self._runs = [runs.get(path) for path in quantities.consensus.runs]
        self._traces = defaultdict[tuple[str, int], list[tuple[int, list[Trace]]]](list)
        """By letters and number of sites: each charge with its traces."""
        per_precursor = max(_MOST_TRACES // max(len(elution), 1), 1)
        for (letters, sites, charge), traces in elution.items():
            self._traces[letters, sites].append((charge, traces[:per_precursor]))
        self._forms = defaultdict[tuple[str, int], list[Form]](list)
        for form in quantities.collected.supported:
            if _peptide_key(form) in self._traces:
                self._forms[_peptide_key(form)].append(form)
        self._form_of_row = {
            row: signal.form
            for signal in quantities.signals
            if _peptide_key(signal.form) in self._traces
            for row in signal.rows
        }

    def of_site(self, site: int) -> dict[str, object] | None:
        """For the best of its peptides that has isomers, in the charge with the strongest signal."""
        collected = self._quantities.collected
        form = next(
            (each for each in collected.sites[site].forms if _peptide_key(each) in self._traces), None
        )
        if form is None:
            return None
        charge, traces = max(self._traces[_peptide_key(form)], key=lambda each: _height(each[1]))
        isomers: dict[tuple[int, ...], int] = {}
        records = [each for trace in traces if (each := self._record(trace, form, charge, isomers))]
        names = [self._names.residues(form.letters, positions) for positions in isomers]
        return (
            {"precursor": f"{form.letters}, charge {charge}", "isomers": names, "traces": records}
            if records
            else None
        )

    def _record(
        self, trace: Trace, form: Form, charge: int, isomers: dict[tuple[int, ...], int]
    ) -> dict[str, object] | None:
        """Numbers any new placement in `isomers`."""
        run, evidence = self._runs[trace.run], self._quantities.collected.evidence
        if run is None or not _height([trace]):
            return None
        every = (
            evidence.spectrum(number) for each in self._forms[_peptide_key(form)] for number in each.numbers
        )
        spectra = [each for each in every if (each.run, each.charge) == (run, charge)]
        peaks = [(peak, self._form_of_row.get(peak.row)) for peak in trace.peaks]
        return {
            "run": self._run_names[run],
            "times": trace.times.astype(float).round(1).tolist(),
            "heights": np.rint(trace.intensities * (100 / _height([trace]))).astype(int).tolist(),
            "peaks": [
                (round(peak.start, 1), round(peak.end, 1), isomers.setdefault(own.sites, len(isomers)))
                for peak, own in peaks
                if own
            ],
            "spectra": [
                (round(each.time, 1), isomers.setdefault(each.form.sites, len(isomers)), each.is_localized)
                for each in spectra
                if trace.times[0] <= each.time <= trace.times[-1]
            ],
        }


def _peptide_key(form: Form) -> tuple[str, int]:
    return form.letters, len(form.sites)


def _height(traces: Sequence[Trace]) -> float:
    return max((float(trace.intensities.max(initial=0)) for trace in traces), default=0.0)
