from pathlib import Path

import pyopenms as oms
import pytest

from openms_phosloc.admin.command import main
from openms_phosloc.io.design import CONDITION, MIXTURE, read_design


def design_of(names, *options):
    assert main(["design", *names.split(), *options]) == 0
    return read_design("design.tsv")


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("ko_10.mzML wt_1.mzML ko_2.mzML", [("ko_2", 1, "ko"), ("ko_10", 1, "ko"), ("wt_1", 1, "wt")]),
        ("run1.mzML run2.mzML.gz", [("run1", 1, None), ("run2", 1, None)]),
        ("a/x.mzML b/x.mzML", [("a/x", 1, None), ("b/x", 1, None)]),
        (
            "wt_rep1_F01.mzML wt_rep1_F02.mzML ko_rep1_F02.mzML",
            [("ko_rep1", 2, "ko"), ("wt_rep1", 1, "wt"), ("wt_rep1", 2, "wt")],
        ),
        (
            "well_E1.mzML well_F1.mzML well_F2.mzML",
            [(f"well_{w}", 1, f"well_{w[0]}") for w in ("E1", "F1", "F2")],
        ),
    ],
)
def test_samples_fractions_and_conditions_are_guessed_from_the_names(names, expected):
    assert [
        (each.sample, each.fraction, each.factors.get(CONDITION)) for each in design_of(names)
    ] == expected


def test_a_plex_gets_a_line_for_each_channel_of_each_fraction():
    design = design_of("A_fr1.mzML A_fr2.mzML B_fr1.mzML B_fr2.mzML", "--channels", "6")
    assert len(design) == 24 and len({each.sample for each in design}) == 12
    assert design[-1][:5] == ("B_fr2.mzML", 6, 2, 2, "B_6") and design[-1].factors[MIXTURE] == "2"
    assert oms.ExperimentalDesignFile.load("design.tsv", False).getNumberOfSamples() == 12


def test_a_design_that_exists_is_not_overwritten(capfd):
    Path("design.tsv").write_text("filled in")
    assert main(["design", "a.mzML"]) == 5
    assert "design.tsv" in capfd.readouterr().err and Path("design.tsv").read_text() == "filled in"
