"""Designs as people save them, inputs that do not belong together, and OpenMS's own example files."""

import re
import shutil
from pathlib import Path

import pyopenms as oms
import pytest

from openms_phosloc.io.consensus import read_consensus
from openms_phosloc.io.design import DesignEntry, read_design
from tests.quantities.cases import (
    HEADER,
    ON_S,
    Peak,
    Scan,
    edit,
    hit,
    intensities,
    isobaric,
    label_free,
    quantify,
    read_table,
    write_design,
    write_ids,
)
from tests.support import shared_data

ONE_TABLE = HEADER + "1\t2\traw/Müller 1.mzML\t1\t007\tdrug\n"
TWO_TABLES = (
    "Fraction_Group\tFraction\tSpectra_Filepath\tSample\n1\t2\traw/Müller 1.mzML\t007\n"
    "\t\t\t\nSample\tMSstats_Condition\t\t\n007\tdrug\t\t"
)


@pytest.mark.parametrize("text", [ONE_TABLE, TWO_TABLES])
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode(),
        lambda text: text.replace("\t", ",").replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: ("sep=;\n" + text.replace("\t", ";")).encode("cp1252"),
        lambda text: ("Our study\n\n" + text + "\n# 2\t1\tgone.mzML\n").encode("utf-16"),
        lambda text: text.replace("_Group", " group ").replace("1\t2\t", '"1E+00"\t2.0\t').encode(),
    ],
)
def test_ways_of_saving_a_design(text, saved):
    Path("design.tsv").write_bytes(saved(text))
    entry = DesignEntry("raw/Müller 1.mzML", 1, 1, 2, "007", {"MSstats_Condition": "drug"})
    assert read_design("design.tsv") == [entry]


def test_a_factor_may_be_the_word_sample():
    Path("design.tsv").write_text(TWO_TABLES.replace("drug", "sample"), "utf-8")
    assert read_design("design.tsv")[0].factors == {"MSstats_Condition": "sample"}


def test_a_sample_is_its_fraction_group_by_default():
    Path("design.tsv").write_text("Fraction_Group\tFraction\tSpectra_Filepath\n3\t1\ta.mzML\n")
    assert read_design("design.tsv") == [DesignEntry("a.mzML", 1, 3, 1, "3", {})]


@pytest.fixture
def study():
    label_free([Peak(1, hit(*ON_S)), Peak(2, hit(*ON_S))])


def refused(capfd, code, *phrases, **options):
    capfd.readouterr()
    assert quantify(**options) == code
    message = capfd.readouterr().err.splitlines()[-1]
    assert message.startswith("Error: ") and all(phrase in message for phrase in phrases), message
    assert not Path("out.tsv").exists()


@pytest.mark.parametrize(
    ("old", "new", "code", "phrase"),
    [
        ("Spectra_Filepath", "File", 3, "no header line"),
        ("2\t1\tb", "two\t1\tb", 3, "line 3: Fraction_Group is 'two'"),
        ("2\t1\tb", "#REF!\t1\tb", 3, "line 3: Fraction_Group is '#REF!'"),
        ("2\t1\tb", "2\t1.5\tb", 3, "line 3: Fraction is '1.5'"),
        ("2\t1\tb", "2\t0\tb", 3, "line 3: Fraction is '0'"),
        ("2\t1\tb", "1\t1\tb", 3, "line 3: it has the same Fraction_Group, Fraction and Label as line 2"),
        ("b.mzML", "a.mzML", 3, "line 3: it has the same Spectra_Filepath and Label as line 2"),
        ("\tB\tb", "", 3, "line 3: the column Sample is empty"),
        ("\tB\tb", "\tB\tb\tc", 3, "line 3: it has more cells"),
        ("MSstats_Condition", "sample", 3, "two columns stand for 'Sample'"),
        ("\tB\tb\n", "\tB\tb\n\nSample\tDose\nA\t1\n", 3, "line 3: the sample 'B' is not in the table"),
        ("b.mzML", "c.mzML", 11, "does not list the run 'C:\\data\\b.mzML'"),
        ("b.mzML\t1", "b.mzML\t2", 11, "gives the run 'b.mzML' the Label 2"),
        ("b.mzML", "other/a.mzML", 11, "Cannot tell which file"),
    ],
)
def test_a_faulty_design(study, old, new, code, phrase, capfd):
    edit("design.tsv", old, new)
    refused(capfd, code, "design.tsv", phrase)


def test_a_design_may_list_more_files_and_other_extensions(study, capfd):
    write_design((3, 1, "c", 1, "C", 1), (2, 1, "raw\\B", 1, "B", 1), (1, 1, "a", 1, "A", 1))
    edit("design.tsv", "a.mzML", "a.raw")
    assert intensities() == {"S12": [None, 2, 1]}
    assert "such as 'c.mzML'" in capfd.readouterr().err


def test_runs_of_one_name_are_told_apart_by_their_folders(study):
    edit("study.consensusXML", "data\\b.mzML", "Grün\\a.mzML")
    write_ids("a.idXML", "/mnt/data/a.mzML", [(1, 100, hit(*ON_S))])
    write_ids("b.idXML", "/mnt/Grün/a.mzML", [(1, 100, hit(*ON_S))])
    write_design((2, 1, "Grün/a", 1, "B", 1), (1, 1, "data/a", 1, "A", 1))
    assert intensities() == {"S12": [2, 1]}


def test_a_channel_that_the_design_lacks(capfd):
    isobaric(Scan("a", (1, 2), hit(*ON_S)))
    write_design((1, 1, "a", 2, "X", 1))
    refused(capfd, 11, "design.tsv", "Label 1 of the run 'a.mzML'")
    assert intensities("-force", out_msstats="out.csv") == {"S12": [2]}


def test_a_run_without_its_identifications(study, capfd):
    refused(capfd, 11, "study.consensusXML", "the run 'C:\\data\\b.mzML'", id="a.idXML")
    assert intensities("-force", id="a.idXML") == {"S12": [1, 2]}


def test_identifications_of_a_run_that_was_not_quantified(study, capfd):
    write_ids("extra.idXML", "c.mzML", [(1, 100, hit(*ON_S))])
    refused(capfd, 11, "extra.idXML", "'c.mzML', which is not among the runs")


@pytest.mark.parametrize("match", [(2, 100, hit(*ON_S)), (1, 100, hit(1, letters="LLSLLK"))])
def test_identifications_of_other_spectra_under_the_right_name(study, match, capfd):
    write_ids("b.idXML", "b.mzML", [match])
    refused(capfd, 11, "b.idXML", "do not fit the run 'C:\\data\\b.mzML'")


@pytest.mark.parametrize(("differing", "code"), [(1, 0), (2, 11)])
def test_most_of_a_runs_peptides_have_to_agree(differing, code):
    label_free(*([Peak(1, hit(*ON_S), 100 * n), None] for n in range(4)))
    hits = [hit(1, letters="LLSLLK") if n < differing else hit(*ON_S) for n in range(4)]
    write_ids("a.idXML", "a.mzML", [(n + 1, 100 * n, each) for n, each in enumerate(hits)])
    assert quantify() == code


def test_identifications_that_record_no_run_go_by_their_file_name(study):
    write_ids("b.idXML", "", [(1, 100, hit(*ON_S))])
    assert intensities(out_evidence="e.tsv") == {"S12": [1, 2]}
    assert [line["Spectra"] for line in read_table("e.tsv")] == ["scan=1"] * 2


def test_merged_identifications(study):
    runs, entries = zip(*(oms.FileHandler().loadIdentifications(f"{run}.idXML") for run in "ba"), strict=True)
    search, merged = runs[0][0], oms.PeptideIdentificationList()
    search.setMetaValue("spectra_data", ["b.mzML", "a.mzML"])
    for index, (entry,) in enumerate(entries):
        entry.setIdentifier(search.getIdentifier())
        entry.setMetaValue("id_merge_index", index)
        merged.push_back(entry)
    oms.IdXMLFile().store("merged.idXML", [search], merged)
    assert intensities(id="merged.idXML", out_evidence="e.tsv") == {"S12": [1, 2]}
    assert [line["Spectra"] for line in read_table("e.tsv")] == ["scan=1"] * 2


@pytest.mark.parametrize(
    ("old", "new", "code", "phrase"),
    [
        ('type="label-free"', 'type="labeled_MS1"', 11, "SILAC"),
        ("b.mzML", "a.mzML", 11, "lists the run 'C:\\data\\a.mzML' twice"),
        ('element map="1"', 'element map="7"', 3, "there is no map 7"),
        ('it="2"', 'it="2,5"', 3, "'2,5'"),
        ('rt="100.0" it="2"', 'rt="nan" it="2"', 3, "retention time nan"),
        (' it="2"', "", 3, "'it' is missing"),
    ],
)
def test_a_consensus_file_that_cannot_be_used(study, old, new, code, phrase, capfd):
    edit("study.consensusXML", old, new)
    refused(capfd, code, "study.consensusXML", phrase)


EXAMPLES = {
    "IDMapper_6_output": None,
    "IsobaricAnalyzer_output_1": None,
    "MS3TMT10Plex_test": None,
    "MSstatsConverter_2_in": "MSstatsConverter_2_design",
    "ProteomicsLFQ_1_out": "BSA_design",
    "ProteomicsLFQ_1_subset_out": "BSA_design_onetable_nonconsec",
    "ProteomicsLFQ_3_out": "BSA_design",
}


@pytest.fixture
def examples():
    folder = shared_data() / "formats/consensus"
    assert {path.stem for path in folder.glob("*.consensusXML")} == set(EXAMPLES)
    return folder


@pytest.mark.parametrize("name", EXAMPLES)
def test_openms_examples_are_read_as_pyopenms_reads_them(name, examples):
    path, theirs = str(examples / f"{name}.consensusXML"), oms.ConsensusMap()
    oms.ConsensusXMLFile().load(path, theirs)
    ours = read_consensus(path)
    headers = theirs.getColumnHeaders()
    assert [ours.runs[column.run] for column in ours.columns] == [each.filename for each in headers.values()]
    assert ours.is_isobaric == (theirs.getExperimentType() == "labeled_MS2")
    links = {link[:3] for own in ours.links.values() for link in own}
    assert len(ours.row_ids) == theirs.size()
    for row, feature in enumerate(theirs):
        values = {each.getMapIndex(): each.getIntensity() for each in feature.getFeatureList()}
        own = {ours.element_columns[each]: ours.element_intensities[each] for each in ours.elements_of(row)}
        assert own == pytest.approx({column: value for column, value in values.items() if value > 0})
        for entry in feature.getPeptideIdentifications():
            letters = entry.getHits()[0].getSequence().toUnmodifiedString()
            assert (row, entry.getMetaValue("spectrum_reference"), letters) in links


@pytest.mark.parametrize("name", sorted(set(filter(None, EXAMPLES.values()))))
def test_openms_designs_are_read_as_pyopenms_reads_them(name, examples):
    path = str(examples / f"{name}.tsv")
    theirs = oms.ExperimentalDesignFile.load(path, False).getMSFileSection()
    assert {entry[:5] for entry in read_design(path)} == {
        (Path(each.path).name, each.label, each.fraction_group, each.fraction, each.sample_name)
        for each in theirs
    }


@pytest.mark.parametrize("name", EXAMPLES)
def test_openms_examples_are_quantified_once_their_peptides_are_given_phosphates(name, examples):
    consensus = read_consensus(str(shutil.copy(examples / f"{name}.consensusXML", "study.consensusXML")))
    expected = {}
    for run, path in enumerate(consensus.runs):
        matches = []
        for row, reference, letters, *_ in consensus.links[run]:
            if count := len(re.findall("[STY]", letters)):
                charge = round(oms.AASequence.fromString(letters).getMonoWeight() / consensus.row_mz[row])
                found = hit(1, *[0] * (count - 1), letters=letters, charge=charge)
                matches.append((reference.rpartition("=")[2], consensus.row_times[row], found))
                expected[row] = [consensus.element_intensities[each] for each in consensus.elements_of(row)]
        write_ids(f"{run}.idXML", path, matches)
    design = EXAMPLES[name] and examples / f"{EXAMPLES[name]}.tsv"
    table = intensities(design=design, database=None, out_msstats="out.csv", out_gct="out.gct")
    total = sum(
        float(cell or 0) for line in read_table("out.tsv") for key, cell in line.items() if "Intensity" in key
    )
    assert total == pytest.approx(sum(map(sum, expected.values())))
    assert bool(table) == bool(EXAMPLES[name])
