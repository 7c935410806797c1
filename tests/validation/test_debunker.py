import numpy as np
import pytest

from openms_phosloc.core.chemistry import PHOSPHORIC_ACID, WATER, Activation
from openms_phosloc.core.spectrum import Header, Precursor
from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.methods.debunker import learning
from openms_phosloc.methods.debunker.features import FEATURES, features_of
from openms_phosloc.methods.debunker.model import FOLDS, TESTED, Null
from openms_phosloc.methods.svm import KERNELS
from tests.builders import ion_mz, match_of, peptide_of, simulated

COARSE = Tolerance(0.5, "Da")


def cid_match(text, peaks, precursor_mz):
    match = match_of(text, list(peaks), list(peaks.values()), activation=Activation.CID, tolerance=COARSE)
    header = Header(precursors=(Precursor(precursor_mz, 2),) if precursor_mz else ())
    return match._replace(spectrum=match.spectrum._replace(header=header))


def test_features_of_a_worked_example():
    text = "GAWS(Phospho)LVEK"
    precursor = ion_mz(text, "y", 8, charge=2)
    b4, b5, y2, y5, y6 = (ion_mz(text, name[0], int(name[1])) for name in ("b4", "b5", "y2", "y5", "y6"))
    peaks = {precursor - PHOSPHORIC_ACID / 2: 80, b4: 10, b5: 30, y2: 100, y5: 40, y6: 10}
    losses = {b5 - PHOSPHORIC_ACID: 20, y6 - PHOSPHORIC_ACID: 10}
    noise = {200.0: 5, 900.0: 15, 950.0: 10}
    found = features_of([cid_match(text, peaks | losses | noise, precursor)])[0]
    assert found == pytest.approx([0.8, 0.2, 0.5, 0.12, 2, 0.15, 30 / 60, 2 / 5])


@pytest.mark.parametrize("true", ["ADSLTEGYFSK", "ADSLT(Phospho)EGYFSK"])
@pytest.mark.parametrize("has_precursor", [True, False])
def test_no_feature_depends_on_the_claim(true, has_precursor):
    spectrum = simulated(true, activation="CID")
    peaks = dict(zip(*spectrum.get_peaks(), strict=True))
    precursor = spectrum.getPrecursors()[0].getMZ() * has_precursor
    claims = ("ADSLTEGYFSK", "ADS(Phospho)LTEGYFSK", "ADSLT(Phospho)EGY(Phospho)FSK")
    first, *others = features_of([cid_match(claim, peaks, precursor) for claim in claims])
    assert all((first == other).all() for other in others)
    assert (first[0] > 0.5) == ("Phospho" in true)


def test_a_water_loss_is_not_taken_for_the_loss_of_a_claimed_phosphate():
    spectrum = simulated("ADGLSEGAFVK", activation="CID")
    precursor = spectrum.getPrecursors()[0].getMZ()
    peaks = dict(zip(*spectrum.get_peaks(), strict=True)) | {precursor - WATER / 2: 1e6}
    claimed = learning.with_heavier_precursor(cid_match("ADGLSEGAFVK", peaks, precursor))
    assert features_of([claimed._replace(peptide=peptide_of("ADGLS(Phospho)EGAFVK"))])[0, 0] == 0


def test_fisher_scores_are_those_of_the_papers_table():
    def spread(means, deviations):
        return np.array([means, means]) + np.outer([-1, 1], deviations)

    scores = learning.fisher_scores(
        spread([0.707, 6.173], [0.363, 3.159]), spread([0.021, 1.386], [0.066, 1.758])
    )
    assert scores == pytest.approx([1.095, 4.661], abs=0.003)


def test_the_p_value_is_three_times_the_smallest_tail():
    null = Null("", [np.tile(np.arange(99.0), (3, 1))] * FOLDS)
    features = np.zeros((3, len(FEATURES)))
    features[:, TESTED] = [[50, 95, 90], [0, 0, 1000], [10, 10, 10]]
    assert null.p_values(features, np.arange(3)) == pytest.approx([3 * 5 / 100, 3 * 1 / 100, 1])


def test_a_folds_model_has_seen_none_of_its_peptides():
    def fitted(scale):
        rng, keys = np.random.default_rng(0), np.arange(60)
        own = np.where(keys % FOLDS == 2, scale, 1)[:, None]
        positives = learning.Examples((rng.random((1, 60, 8)) + 0.5) * own, keys)
        negatives = learning.Examples(rng.random((3, 60, 8)) * own, keys)
        machines = learning.fit_classifier(positives, negatives, "").machines
        samples = learning.fit_null(negatives, "").samples
        return [([machines[k][f].to_json() for k in KERNELS], samples[f].tolist()) for f in range(FOLDS)]

    assert [a == b for a, b in zip(fitted(1), fitted(3), strict=True)] == [False, False, True, False, False]
