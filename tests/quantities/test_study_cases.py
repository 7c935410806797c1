"""The studies of ../shared/data/study that are localized already, with the values of their case.txt."""

import shutil

import pytest

from tests.quantities.cases import intensities
from tests.support import shared_data

EXPECTED = {
    "comma_in_folder": {"S12": [10, 30]},
    "isomer_elutes_apart": {"S12": [10] * 6, "T14": [None] * 3 + [1000] * 3},
    "isomer_switch": {"S12": [10, 10, None, None], "Y16": [None, None, 10, 10]},
    "leucine_twins": {"S20": [10, 10]},
    "peptide_missing_in_one_run": {"S12": [850] * 4},
    "reporters_follow_a_neighbour": {"S12": [100, 900], "Y16": [1, 1]},
    "row_of_an_unmodified_peptide": {"S12": [None] * 4},
}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_case_gives_what_is_right(name):
    for path in (shared_data() / "study" / name).iterdir():
        shutil.copyfile(path, path.name)
    assert intensities() == EXPECTED[name]
