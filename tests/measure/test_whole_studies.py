"""PhosLocStudy's intensities against simulated truth, real runs, and OpenMS's own tools."""

from pathlib import Path

import pyopenms as oms
import pytest
from lxml import etree

from benchmarks.measure import ACQUISITIONS, EXAMPLES, bsa_figures, isobaric_figures, simulated_figures
from openms_phosloc.tools import all_tools
from tests.support import require, require_program

SCHEMA = Path(oms.File.getOpenMSDataPath(), "SCHEMAS", "ConsensusXML_1_7.xsd")


def assert_the_file_is_valid_and_gives_the_same_table():
    etree.XMLSchema(etree.parse(SCHEMA)).assertValid(etree.parse("measured.consensusXML"))
    words = ["-in", "measured.consensusXML", "-id", *map(str, sorted(Path("kept").glob("*.idXML")))]
    words += ["-database", "proteins.fasta", "-design", "design.tsv", "-out", "again.tsv"]
    assert all_tools()["PhosLocQuantify"].main(words) == 0
    assert Path("again.tsv").read_bytes() == Path("sites.tsv").read_bytes()


def test_a_fractionated_study_is_complete_and_absent_peptides_stay_missing():
    complete, error, false, absent = simulated_figures(*ACQUISITIONS["The same in two fractions"], 120, 2)
    assert complete >= 0.85 and error <= 0.1
    assert absent > 25 and false == 0
    assert_the_file_is_valid_and_gives_the_same_table()


def test_real_runs_agree_with_proteomicslfq():
    require_program("ProteomicsLFQ")
    require(EXAMPLES.is_dir(), "Debian's openms-doc is not installed")
    _, theirs, both, correlation = bsa_figures("BSA")
    assert both >= 0.9 * theirs > 50 and correlation >= 0.95


@pytest.mark.parametrize("case", [("tmt16plex", 2, ()), ("tmt10plex", 3, ["0.1/1.0/5.9/0.2"] * 10)])
def test_two_plexes_of_two_fractions_equal_isobaricanalyzer(case):
    require_program("IsobaricAnalyzer")
    count, difference = isobaric_figures(*case, peptides=15)
    assert count > 400 and difference < 1e-5
    assert_the_file_is_valid_and_gives_the_same_table()
