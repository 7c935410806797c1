"""The peaks that are marked for a placement are those that favour it in the localizer, on real spectra."""

import math
from functools import partial

import numpy as np
import pytest

from openms_phosloc import localize
from openms_phosloc.io.results.localized_files import load_localized, localized_file
from openms_phosloc.methods.peak_costs import Costs
from openms_phosloc.report.spectra.annotation import Subject
from openms_phosloc.report.spectra.annotator import FileAnnotator
from openms_phosloc.report.spectra.index import SpectrumIndex
from openms_phosloc.report.spectra.runner_up import restored_localizer
from openms_phosloc.run.paired_run import open_run
from tests.support import shared_data

REAL = [
    *(f"phospho/{name}" for name in ("jurkat_hcd", "velos_cid", "qexactive_hcd", "modanovo_hcd")),
    *(f"phospho/{name}" for name in ("qtof", "inspect_cid", "qtrap", "ascorepro_cid")),
    "known_sites/synthetic_hcd",
    "hard/histone_hcd",
]


class Drawn:
    """A plot, with the match that it shows narrowed down to the two placements."""

    def __init__(self, record, match, plot):
        self.record, self.plot = record, plot
        self.own, self.other = (tuple(ladder.sites) for ladder in plot.ladders)
        peptide = match.peptide._replace(sites=self.own, candidates=record.placed.candidates)
        self.match, self.rival = match._replace(peptide=peptide), peptide._replace(sites=self.other)

    def marked(self, role):
        mz = [self.plot.mz[label.peak] for label in self.plot.labels if label.role == role]
        return set(np.searchsorted(self.match.spectrum.mz, mz).tolist())

    def without(self, role):
        """Only the two placements are possible, and the peaks that are marked for one have been erased."""
        spectrum, erased = self.match.spectrum, sorted(self.marked(role))
        spectrum = spectrum._replace(
            mz=np.delete(spectrum.mz, erased), intensity=np.delete(spectrum.intensity, erased)
        )
        peptide = self.match.peptide._replace(candidates=tuple(sorted({*self.own, *self.other})))
        return self.match._replace(peptide=peptide, spectrum=spectrum)


def drawn_runs(folder, tool, tmp_path, **options):
    """The localizer as the report restores it, the modification, and the plots against a runner-up."""
    spectra, path = folder / "spectra.mzML", tmp_path / "localized.idXML"
    localize(spectra, folder / "ids.idXML", tool=tool, out=path, **options)
    identifications, used = load_localized(str(path), "id", tool, "")
    with open_run({"in": [str(spectra)], "tolerances_of": tool}, loaded=identifications) as run:
        file = localized_file(identifications, used, run.confidence)
        read = partial(SpectrumIndex.of(run).read, sources=run.sources)
        records = [each for each in file.matches if each.status in ("localized", "ambiguous")]
        records = [each for each in records if not (each.placed.doubt or each.placed.second)]
        plots = FileAnnotator(file, read, run.modification).annotated(
            [Subject(each, "", "") for each in records]
        )
        drawn = list(map(Drawn, records, read(records), plots))
    return restored_localizer(tool, file.runs[0].localizer_values), run.modification, drawn


def leads(localizer, modification, drawn, erased):
    """Of the best placement over the runner-up, by the localizer's ordinary scoring."""
    results = localizer.localize([each.without(erased) for each in drawn], modification)
    return np.array(
        [
            result.score * (1 if tuple(result.sites) == each.own else -1)
            for each, result in zip(drawn, results, strict=True)
        ]
    )


@pytest.fixture(scope="module", params=["PhosLoc", "PhosLocAscore", "PhosLocPhosphoScore", "PhosLocPhosSA"])
def real(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("evidence")
    return {name: drawn_runs(shared_data() / name, request.param, folder) for name in REAL}


def test_the_marked_peaks_are_those_that_the_localizer_weighed(real):
    assert sum(len(drawn) for *_, drawn in real.values()) > 280
    gaps = []
    for localizer, modification, drawn in real.values():
        comparisons = localizer.compare(
            [each.match for each in drawn], [each.rival for each in drawn], modification
        )
        least = math.log(2) if localizer.name == "PhosLoc" else 1e-12
        for each, (peaks, *other_weights) in zip(drawn, comparisons, strict=True):
            assert each.marked("best") == {peak for peak, weight, *_ in peaks if weight >= least}
            assert each.marked("rival") == {peak for peak, weight, *_ in peaks if weight <= -least}
            placed = each.record.placed
            if placed.probabilities and len(placed.sites) == 1:
                own, other = (
                    placed.probabilities[placed.candidates.index(at)] for at in each.own + each.other
                )
                log_odds = sum(peak.weight for peak in peaks) + sum(other_weights)
                gaps.append(abs(log_odds - math.log(own / other)))
    # So the weights are the fitted model's. In a few spectra the odds of a mixture add to the runner-up's.
    assert sum(gap > 0.05 for gap in gaps) <= 0.1 * len(gaps)


@pytest.mark.parametrize(("role", "direction"), [("best", -1), ("rival", 1)])
def test_a_placement_loses_ground_without_the_peaks_marked_for_it(real, role, direction):
    changes = []
    for localizer, modification, drawn in real.values():
        drawn = [each for each in drawn if each.marked(role) and len({*each.own} - {*each.other}) == 1]
        before, after = (leads(localizer, modification, drawn, erased) for erased in (None, role))
        changes += np.sign(after - before).tolist()
    # A weaker peak within the tolerance can take the place of one that was erased.
    assert changes.count(direction) >= 0.95 * len(changes) > 15


@pytest.mark.parametrize(
    ("tool", "options", "expected"),
    [
        ("PhosLocPhosSA", {"intensity_floor_hcd": 20.0}, {"floor_hcd": 0.2, "floor_cid": 0.05}),
        ("PhosLocPhosphoScore", {"intensity_mode": "intensity"}, {"by_rank": False}),
        ("PhosLocPhosphoScore", {"default_cost": 1.2}, {"costs": Costs(0.725, 1.275, 1.2, 1.0)}),
    ],
)
def test_the_peaks_are_weighed_with_the_settings_of_the_run(simulated_run, tmp_path, tool, options, expected):
    localizer, *_ = drawn_runs(simulated_run, tool, tmp_path, **options)
    assert {name: getattr(localizer, name) for name in expected} == expected
