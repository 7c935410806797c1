"""The shape of the package. import-linter holds its layers, as pyproject.toml lists them."""

from collections import Counter

from tests.support import ROOT


def test_no_folder_has_more_than_20_modules():
    counts = Counter(path.parent for path in (ROOT / "openms_phosloc").rglob("*.py"))
    assert len(counts) > 10
    assert not {folder: count for folder, count in counts.items() if count > 20}
