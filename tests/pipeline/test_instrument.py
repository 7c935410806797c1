"""Settings that do not fit the spectra give sure-looking sites, so they must draw a warning."""

import pytest

from benchmarks.datasets import KNOWN_SITES, PHOSPHO, load_matches
from openms_phosloc.core import chemistry
from openms_phosloc.core.chemistry import Activation
from openms_phosloc.run.tolerances import choose_tolerances
from tests.support import shared_data


@pytest.fixture
def warnings_for(caplog):
    shared_data()

    def warnings(matches):
        caplog.clear()
        choose_tolerances("run", matches, chemistry.PHOSPHO, None, None)
        return "".join(record.getMessage() for record in caplog.records if record.levelname == "WARNING")

    return warnings


def taken_as(name, activation):
    return [
        match._replace(activation=Activation[activation]) for match in load_matches(f"known_sites/{name}")
    ]


@pytest.mark.parametrize(("true", "given"), [("HCD", "ETD"), ("CID", "ETD"), ("ETD", "CID")])
def test_the_wrong_ion_series(warnings_for, true, given):
    matches = taken_as(f"transplanted_{true.lower()}", given)
    assert f"scored as {given} show the ions of {true}" in warnings_for(matches)


def test_ion_trap_spectra_among_accurate_ones(warnings_for):
    matches = taken_as("transplanted_hcd", "HCD") + taken_as("transplanted_cid", "HCD")[:100]
    assert "a second mass analyser" in warnings_for(matches)


@pytest.mark.parametrize(
    "folder", [*(f"known_sites/{name}" for name in KNOWN_SITES), *(f"phospho/{name}" for name in PHOSPHO)]
)
def test_no_false_alarm(warnings_for, folder):
    assert not warnings_for(load_matches(folder))
