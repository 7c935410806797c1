"""The thresholds and signs of PhosLocValidate and PhosLocRescore, with a case on either side."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pyopenms as oms
import pytest

from openms_phosloc.core.chemistry import PHOSPHO, Activation
from openms_phosloc.core.spectrum import Header
from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.io.results.rescored import rerank
from openms_phosloc.methods.debunker.features import Measured, measure
from openms_phosloc.methods.debunker.model import built_in_model
from openms_phosloc.methods.inspect import scoring
from openms_phosloc.methods.inspect.cuts import ION_TYPES, read_cuts
from openms_phosloc.pipeline import rescore, validate
from tests.builders import ion_mz, match_of, peptide_of

CLAIM = "AGS(Phospho)LVEK"


def hit_of(text, **fields):
    fields = {"is_confident": True, "is_decoy": False, "native": oms.PeptideHit()} | fields
    return SimpleNamespace(sequence=SimpleNamespace(peptide=peptide_of(text), fixed_sites=()), **fields)


def distinct_hits(count, middle, **fields):
    """No two are anagrams."""
    sizes = list(product(range(7), repeat=3))[:count]
    return [hit_of("A" * a + "G" * g + middle + "V" * v + "K", **fields) for a, g, v in sizes]


def run_with(hits, entries=()):
    """A run that has a match for every hit."""
    return SimpleNamespace(
        identifications=SimpleNamespace(hits=hits, entries=entries, name="ids.idXML"),
        first_matches=lambda drawn: [match_of(CLAIM, [500.0], activation=Activation.CID)] * len(drawn),
    )


@pytest.mark.parametrize(
    ("claims", "others", "error", "learned"),
    [
        (100, 100, 0.1, [True, False]),
        (100, 100, 0.11, [False, False]),
        (99, 100, 0, [False, False]),
        (100, 99, 0, [False, False]),
        (0, 249, 0, [False, False]),
        (0, 250, 0, [False, True]),
    ],
)
def test_when_validate_learns_its_classifier_and_its_null(claims, others, error, learned, monkeypatch):
    own = SimpleNamespace(errors={"rbf": error})
    for name in (
        "fit_classifier",
        "fit_null",
        *(f"{k}_examples" for k in ("phosphorylated", "unmodified", "chance")),
    ):
        monkeypatch.setattr(validate.learning, name, lambda *_: own)
    hits = distinct_hits(claims, "S(Phospho)") + distinct_hits(others, "S")
    results = [Measured(np.zeros(8), len(hit.sequence.peptide.sites)) for hit in hits]
    model = validate._learn(run_with(hits), results, "rbf")
    assert [model.classifier is own, model.null is own] == learned


@pytest.mark.parametrize(
    ("probability", "p_value", "status"),
    [(0.51, 0.05, "accepted"), (0.5, 0.05, "rejected"), (0.51, 0.051, "rejected")],
)
def test_a_probability_must_pass_its_bound_and_a_p_value_reach_it(probability, p_value, status):
    hit = hit_of(CLAIM)
    model = SimpleNamespace(
        classifier=SimpleNamespace(probabilities=lambda *_: np.array([probability])),
        null=SimpleNamespace(p_values=lambda *_: np.array([p_value])),
    )
    settings = {"kernel": "rbf", "min_probability": 0.5, "max_p_value": 0.05}
    validate._annotate([hit], [Measured(np.zeros(8), 1)], model, settings)
    assert hit.native.getMetaValue("PhosLocValidate_status") == status


@pytest.mark.parametrize(("width", "warns"), [(0.6, False), (0.61, True)])
def test_a_tolerance_beyond_the_built_in_models_is_warned_of(width, warns, caplog):
    match = match_of(CLAIM, [500.0], activation=Activation.CID, tolerance=Tolerance(width, "Da"))
    validate._warn_of_tolerance(SimpleNamespace(sample=[match]), built_in_model())
    assert ("fragment tolerances up to 0.6 Da" in caplog.text) == warns


@pytest.mark.parametrize(("level", "is_judged"), [(2, True), (3, False)])
def test_validate_judges_ms2_alone(level, is_judged):
    match = match_of(CLAIM, [500.0], activation=Activation.CID)
    match = match._replace(spectrum=match.spectrum._replace(header=Header(ms_level=level)))
    assert (measure([match], PHOSPHO)[0].features is not None) == is_judged


@pytest.mark.parametrize(("targets", "decoys", "learns"), [(60, 60, True), (59, 60, False), (60, 59, False)])
def test_rescore_learns_from_sixty_peptides_of_each_kind(targets, decoys, learns, monkeypatch):
    monkeypatch.setattr(scoring, "fit_model", lambda *_: "own")
    hits = distinct_hits(targets, "S") + distinct_hits(decoys, "T", is_confident=False, is_decoy=True)
    run = run_with(hits, [SimpleNamespace(hits=[hit]) for hit in hits])
    assert (rescore._learn(run, SimpleNamespace(enzymatic_ends=lambda _: 2)) == "own") == learns


@pytest.mark.parametrize(
    ("decoy", "is_confident", "is_wrong"),
    [("VGAK", True, False), ("VGAK", False, True), ("VGGK", True, True)],
)
def test_an_anagram_of_a_confident_hit_is_no_example_of_a_wrong_one(decoy, is_confident, is_wrong):
    hits = [hit_of("AGVK", is_confident=is_confident), hit_of(decoy, is_decoy=True)]
    assert rescore._is_wrong(hits[1], SimpleNamespace(hits=hits)) == is_wrong


@pytest.mark.parametrize(("found", "written"), [(-998, -998), (-5000, -999)])
def test_a_scored_hit_stays_above_the_unscored(found, written):
    hit = hit_of(CLAIM)
    run = SimpleNamespace(identifications=SimpleNamespace(hits=[hit]), score=lambda *_: [(hit, np.zeros(5))])
    model = SimpleNamespace(match_features=None, scores=lambda *_: np.array([float(found)]))
    rescore._score(run, model, SimpleNamespace(enzymatic_ends=lambda _: 2))
    assert hit.native.getMetaValue("PhosLocRescore_score") == written


@pytest.mark.parametrize(
    ("scores", "changed"), [((1.0, 2.0), True), ((2.0, 1.0), False), ((1.0, 1.0), False)]
)
def test_the_higher_score_comes_first(scores, changed):
    entry = SimpleNamespace(hits=[hit_of(CLAIM, rank=rank) for rank in (0, 1)])
    for hit, score in zip(entry.hits, scores, strict=True):
        hit.value = {"PhosLocRescore_score": score}.get
    assert rerank(entry, "PhosLocRescore_score") == changed


@pytest.mark.parametrize(
    ("name", "change"),
    [("b-H2O", -18.0106), ("b-NH3", -17.0265), ("b-H2O-H3PO4", -115.9875), ("b-NH3-H3PO4", -115.0034)],
)
def test_each_loss_lies_below_its_ion(name, change):
    cuts, _ = read_cuts([match_of(CLAIM, [ion_mz(CLAIM, "b", 5) + change])])
    assert ION_TYPES[cuts.level[4].argmax()].name == name


@pytest.mark.parametrize(("charge", "y_fraction"), [(2, 0), (3, 1 / 6)])
def test_doubly_charged_ions_count_from_three_charges_on(charge, y_fraction):
    _, shares = read_cuts([match_of(CLAIM, [ion_mz(CLAIM, "y", 5, 2)], charge=charge)])
    assert shares[0, 2] == pytest.approx(y_fraction)


@pytest.mark.parametrize(("triply_charged", "learned_from"), [(500, [600, 500]), (499, [600, 1099])])
def test_a_charge_gets_its_own_network_from_500_cuts(triply_charged, learned_from, monkeypatch):
    monkeypatch.setattr(scoring, "fit_network", lambda cuts: len(cuts.owner))
    cuts = read_cuts([match_of(CLAIM, [500.0])])[0].where(np.zeros(600 + triply_charged, int))
    cuts = cuts._replace(is_highly_charged=np.arange(len(cuts.owner)) >= 600)
    assert scoring._fit_networks(cuts) == learned_from
