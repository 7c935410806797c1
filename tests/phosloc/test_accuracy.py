"""PhosLoc's targets on the public data; docs/accuracy.md has the figures."""

from functools import cache

import pyopenms as oms
import pytest

from benchmarks import calibration, fit_prior, hard_cases, library
from benchmarks.calibration import Calls, judge, known_sites
from benchmarks.datasets import KNOWN_SITES, correct_at, load_matches, peptide_key
from openms_phosloc import localize
from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.core.error_rates import probability
from openms_phosloc.core.localization import with_rivals
from openms_phosloc.methods.ascore import Ascore
from openms_phosloc.methods.phosloc.storage import built_in_prior
from tests.builders import load
from tests.support import shared_data


@pytest.fixture(autouse=True)
def _needs_data():
    shared_data()


@cache
def calls_on(name, site_odds="residue"):
    return judge(*known_sites(name), site_odds=site_odds)


def assert_few_wrong(calls):
    localized = calls.where(calls.is_localized)
    assert localized.wrong <= 0.015 * len(localized.log_odds) + 1


@pytest.mark.parametrize(
    ("name", "site_odds", "at_one_percent", "in_all"),
    [
        ("synthetic_hcd", "residue", 28, 28),
        ("grafted_hcd", "residue", 172, 180),
        ("grafted_hcd", "even", 168, 168),
        ("rebuilt_hcd", "residue", 522, 595),
        ("natural_hcd", "residue", 1700, 1850),
        ("transplanted_hcd", "residue", 615, 640),
        ("transplanted_cid", "residue", 350, 365),
        ("transplanted_etd", "residue", 19, 19),
    ],
)
def test_correct_matches(name, site_odds, at_one_percent, in_all):
    calls = calls_on(name, site_odds)
    assert correct_at(0.01, calls.log_odds, calls.is_correct) >= at_one_percent
    assert calls.is_correct.sum() >= in_all
    assert calls.where(probability(calls.log_odds) > 0.99).wrong <= 2
    assert_few_wrong(calls)


def test_learned_odds_mend_placements():
    even, residue, motif = (calls_on("natural_hcd", kind).wrong for kind in ("even", "residue", "motif"))
    assert residue <= 0.92 * even
    assert motif <= 0.78 * even


@pytest.mark.parametrize("letter", ["", "S", "T", "Y"])
def test_probabilities_are_true_for_each_residue(letter):
    calls = Calls.pooled(map(calls_on, KNOWN_SITES))
    calls = calls.where(calls.residues == letter) if letter else calls
    expected, deviation = calls.expected_wrong
    assert abs(calls.wrong - expected) <= 2 * deviation
    assert_few_wrong(calls)


@pytest.mark.parametrize("piece", [10, 50])
def test_small_runs(piece):
    assert_few_wrong(judge(*known_sites("grafted_hcd"), piece=piece))


@pytest.mark.parametrize("wanted", [True, False])
def test_runs_with_only_tyrosine_and_with_none(wanted):
    calls = judge(*calibration.with_tyrosine("grafted_hcd", wanted))
    assert calls.is_localized.mean() > 0.7
    assert_few_wrong(calls)


def test_another_modification_on_untouched_spectra():
    calls = calibration.on_methyl()
    localized = calls.where(calls.is_localized)
    assert len(localized.log_odds) > 500
    assert localized.wrong <= 0.025 * len(localized.log_odds)


def test_untouched_phosphopeptides():
    matches, method = calibration.fitted(with_rivals(load_matches("phospho/jurkat_hcd")))
    ours, theirs = (each.localize(matches, PHOSPHO) for each in (method, Ascore()))
    both = [
        a.sites == b.sites for a, b in zip(ours, theirs, strict=True) if a.score >= 3 and (b.score or 0) >= 19
    ]
    assert len(both) >= 40
    assert sum(both) >= 0.97 * len(both)
    # The known site of this activation loop is T5. Its b3 ion loses water, which looks like H3PO4 from T1.
    (loop,) = (
        each for m, each in zip(matches, ours, strict=True) if m.spectrum.header.native_id.endswith("=155")
    )
    assert loop.sites == [4] or loop.status == "ambiguous"


def test_one_weak_peak_and_lost_water_mislead_no_more_than_is_stated():
    localized, wrong, _ = hard_cases.wrong_among_localized("histone_hcd")
    assert localized >= 7 and wrong == 0
    localized, wrong, predicted = hard_cases.wrong_among_localized("wet_rivals")
    assert wrong <= min(0.013 * localized + 1, predicted + 2 * predicted**0.5)


def test_matches_without_a_true_candidate_are_not_accepted():
    accepted = hard_cases.accepted_by_kind()["mean"]
    assert accepted.other_residue <= 0.15 and accepted.sulfate <= 0.3 and accepted.right >= 0.95


def test_two_isomers():
    frame = hard_cases.mixtures("mixed_transplanted")
    assert frame.both_right[frame.share >= 0.3].mean() >= 0.45
    assert frame.named[frame.share == 0].mean() <= 0.01
    assert hard_cases.mixtures("mixed_disjoint").in_neither.sum() <= 10


def test_pure_spectra_raise_few_alarms():
    for names in (hard_cases.REAL_HCD, ("velos_cid", "qtrap", "transplanted_cid")):
        matches, second_isomers, doubts = hard_cases.alarms(names)
        assert second_isomers + doubts <= 0.005 * matches


def test_each_analyser_of_a_mixed_file_does_as_well_as_alone():
    def run_of(*names):
        spectra, (searches, entries) = oms.MSExperiment(), ([], oms.PeptideIdentificationList())
        for name in names:
            folder, own = shared_data() / "known_sites" / name, oms.MSExperiment()
            oms.MzMLFile().load(str(folder / "spectra.mzML"), own)
            runs, found = load(folder / "ids.idXML")
            searches = searches or runs
            for spectrum, entry in zip(own, found, strict=True):
                spectrum.setNativeID(f"scan={spectra.size() + 1}")
                entry.setMetaValue("spectrum_reference", spectrum.getNativeID())
                entry.setIdentifier(searches[0].getIdentifier())
                spectra.addSpectrum(spectrum)
                entries.push_back(entry)
        return localize(spectra, (searches, entries), activation="CID").status == "localized"

    orbitrap, trap, mixed = (
        run_of("transplanted_hcd"),
        run_of("transplanted_cid"),
        run_of("transplanted_hcd", "transplanted_cid"),
    )
    assert mixed[: len(orbitrap)].sum() >= 0.95 * orbitrap.sum()
    assert mixed[len(orbitrap) :].sum() >= 0.95 * trap.sum() > 300


def test_the_built_in_prior_is_the_scripts_and_has_seen_no_scored_peptide():
    trained = {peptide_key(match) for matches in fit_prior.training_sets().values() for match in matches}
    trained |= {peptide_key(entry) for entry in library.load_library()}
    scored = ["phospho/jurkat_hcd", *(f"known_sites/{name}" for name in KNOWN_SITES)]
    assert not trained & {peptide_key(match) for folder in scored for match in load_matches(folder)}
    for activation, weights in fit_prior.fit_prior().items():
        for name, table in weights.items():
            assert built_in_prior()[activation][name] == pytest.approx(table, abs=0.02)
