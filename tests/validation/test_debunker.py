import numpy as np
import pytest

from openms_phosloc.core.chemistry import PHOSPHORIC_ACID, WATER, Activation
from openms_phosloc.core.peaks import Peaks
from openms_phosloc.core.spectrum import Header, Precursor
from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.methods.debunker import learning
from openms_phosloc.methods.debunker.features import FEATURES, features_of
from openms_phosloc.methods.debunker.ladders import TyrosineFit, best_ladders, tyrosine_fits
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


LOSS_COUNT = FEATURES.index("loss_count")


def ladder(text, names):
    return {ion_mz(text, name[0], int(name[1:])): 100 for name in names.split()}


@pytest.mark.parametrize(("parent", "counts"), [("b5", [1, 1]), ("b6", [1, 0]), ("y3", [1, 0])])
def test_only_a_fragment_that_is_seen_with_a_phosphate_has_a_loss(parent, counts):
    """The counts are those of versions 1 and 2. b6 is not seen, and y3 has no phosphate."""
    text = "GAWS(Phospho)LVEK"
    peaks = ladder(text, "b4 b5 y3 y5") | {mz - PHOSPHORIC_ACID: 10 for mz in ladder(text, parent)}
    match = cid_match(text, peaks, ion_mz(text, "y", 8, charge=2))
    assert [features_of([match], version)[0, LOSS_COUNT] for version in (1, 2)] == counts


@pytest.mark.parametrize(("lost", "unassigned"), [(0, 0), (PHOSPHORIC_ACID + 2 * WATER, 0), (3 * WATER, 0.5)])
def test_the_precursors_other_losses_are_not_unassigned(lost, unassigned):
    text = "GAWS(Phospho)LVEK"
    precursor = ion_mz(text, "y", 8, charge=2)
    match = cid_match(text, ladder(text, "b5 y5") | {precursor - lost / 2: 50}, precursor)
    assert features_of([match])[0, FEATURES.index("unassigned_intensity")] == unassigned


@pytest.mark.parametrize(("above_mz", "height"), [(-0.55, 0), (-0.45, 1), (0.95, 1), (1.05, 0)])
def test_the_precursors_loss_may_be_one_isotope_heavier(above_mz, height):
    text = "GAWS(Phospho)LVEK"
    precursor = ion_mz(text, "y", 8, charge=2)
    match = cid_match(text, {precursor - PHOSPHORIC_ACID / 2 + above_mz: 1}, precursor)
    assert features_of([match])[0, 0] == height


def ranked(text, *mz):
    """A match with these peaks in falling intensity; None is noise. Rank r weighs 1 / (1 + r / length)."""
    return cid_match(text, {each or 1500.0 + 3 * r: 1000 - r for r, each in enumerate(mz)}, None)


BARE, ON_S, ON_Y = "GASWLVYEAK", "GAS(Phospho)WLVYEAK", "GASWLVY(Phospho)EAK"


@pytest.mark.parametrize(("noise", "phosphates", "is_clearly_bare"), [(1, 1, False), (0, 0, True)])
def test_the_bare_peptide_overrules_the_precursor_from_a_lead_of_one_base_peak(
    noise, phosphates, is_clearly_bare
):
    match = ranked(ON_S, *[None] * noise, ion_mz(BARE, "b", 8))
    found = best_ladders([match], Peaks.of([match]), np.array([1]))
    assert (found.phosphates[0], found.is_clearly_bare[0]) == (phosphates, is_clearly_bare)


# Every form has y1 to y3. y8 shows a phosphate, and b4 with one shows it on S.
COMMON, Y8, B4_ON_S = [ion_mz(BARE, "y", n) for n in (1, 2, 3)], ion_mz(ON_Y, "y", 8), ion_mz(ON_S, "b", 4)


@pytest.mark.parametrize(
    ("mz", "fit"),
    [
        # The lead over the bare peptide is 10/19 or 10/21.
        ([*COMMON, *[None] * 6, Y8], "AS_GOOD"),
        ([*COMMON, *[None] * 8, Y8], "NONE"),
        # pS leads by 10/21 or 10/19.
        ([*COMMON, Y8, *[None] * 7, B4_ON_S], "AS_GOOD"),
        ([*COMMON, Y8, *[None] * 5, B4_ON_S], "NONE"),
        # pY leads by 10/19 or 10/21.
        ([*COMMON, Y8, *[None] * 5, ion_mz(ON_Y, "b", 4)], "BETTER"),
        ([*COMMON, Y8, *[None] * 7, ion_mz(ON_Y, "b", 4)], "AS_GOOD"),
        # The support is 1 + 10/19 + 10/20 or 1 + 10/20 + 10/21, for ten residues.
        ([Y8, *[None] * 8, *COMMON[:2]], "AS_GOOD"),
        ([Y8, *[None] * 9, *COMMON[:2]], "NONE"),
    ],
)
def test_when_a_placement_on_tyrosine_explains_the_spectrum(mz, fit):
    without_tyrosine = ranked("GAS(Phospho)WLVK", *mz)
    assert tyrosine_fits([without_tyrosine, ranked(ON_S, *mz)]) == [TyrosineFit.NONE, TyrosineFit[fit]]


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


def test_two_peaks_for_each_residue_are_unassigned():
    match = ranked(ON_S, *[None] * 25)
    mean = features_of([match])[0, FEATURES.index("unassigned_intensity")]
    assert mean == pytest.approx(np.mean(1000 - np.arange(20)) / 1000)


@pytest.mark.parametrize(("noise", "phosphates"), [(1, 0), (0, 1)])
def test_without_a_precursor_a_phosphate_must_gain_more_than_one_base_peak(noise, phosphates):
    """The phosphate gains 1 + 10/100, or 10/11 + 10/112."""
    match = ranked(ON_S, *[None] * noise, B4_ON_S, *[None] * (89 + 11 * noise), ion_mz(ON_S, "b", 5))
    assert best_ladders([match], Peaks.of([match]), None).phosphates[0] == phosphates
