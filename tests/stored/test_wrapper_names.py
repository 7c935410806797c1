"""A workflow that was saved with a release must still find every input and output that it names."""

from pathlib import Path

import pytest

from tests.stored.wrapper_names import wrapper_names
from tests.support import ROOT


@pytest.mark.parametrize(
    "release", sorted(Path(__file__).parent.glob("*.wrapper_names.txt")), ids=lambda path: path.name
)
def test_the_wrappers_keep_the_names_of_every_release(release):
    released = set(release.read_text().splitlines())
    assert {line.split()[0] for line in released} == {"Galaxy", "CWL", "KNIME"}
    assert sorted(released - set(wrapper_names(ROOT))) == []
