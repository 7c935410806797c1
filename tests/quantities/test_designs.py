"""Designs that contradict themselves, SDRF files, and consensusXML files that name their runs badly."""

from collections import Counter
from pathlib import Path

import pytest

from openms_phosloc.errors import PhosLocError
from openms_phosloc.io.consensus import read_consensus
from openms_phosloc.io.design import CONDITION, MIXTURE, read_design
from tests.quantities.cases import (
    ON_S,
    Peak,
    Scan,
    edit,
    hit,
    intensities,
    isobaric,
    label_free,
    param,
    quantify,
)
from tests.support import shared_data

OPENMS = "Fraction_Group,Fraction,Spectra_Filepath,Label,Sample,MSstats_Condition,MSstats_BioReplicate,Batch"
SDRF = (
    "Source Name,comment[data file],comment[label],comment[fraction identifier],"
    "comment[technical replicate],Factor Value[dose],characteristics[biological replicate]"
)
LABEL_FREE = "AC=MS:1002038;NT=label free sample"


def design(*lines):
    Path("design.tsv").write_text("\n".join(lines).replace(",", "\t"), "utf-8")
    return "design.tsv"


@pytest.mark.parametrize(
    ("lines", "phrase"),
    [
        (
            (OPENMS, "1,1,a,1,A,x,1", "2,1,b,1,A,y,1"),
            "line 3: Sample 'A' stands under two conditions, 'x' and 'y'",
        ),
        ((OPENMS, "1,1,a,1,A,x,1", "1,2,b,1,A,x,2"), "two biological replicates, '1' and '2'"),
        ((OPENMS, "1,1,a,1,A,x,1", "1,1,a,2,A,Norm,1"), "two conditions"),
        ((OPENMS.replace(",Sample", ""), "1,1,a,1,x,1", "1,2,b,1,x,2"), "a Fraction_Group of its own"),
        ((OPENMS, "1,1,a,1,A,x", "", "Sample,MSstats_Condition", "A,y"), "'x', but 'y' for the sample 'A'"),
        ((OPENMS, "1,1,a,1,A", "2,1,a,2,B"), "line 3: 'a' is another fraction, or in another fraction group"),
        ((SDRF, "A,a,,1,1", "A,b,,1,1"), "same source name, technical replicate and fraction identifier"),
        ((SDRF, "A,a,TMT126,1,1", "B,a,TMT126,1,1"), "line 3: it has the same data file and label"),
        ((SDRF, "A,a,SILAC heavy,1,1"), "SILAC"),
        ((SDRF, "A,not available,,1,1"), "comment[data file] is empty"),
        ((SDRF, "A,a,,first,1"), "comment[fraction identifier] is 'first'"),
        ((SDRF.replace("data file", "file uri"), "A,a"), "the columns source name and comment[data file]"),
    ],
)
def test_a_design_that_cannot_be_right(lines, phrase):
    with pytest.raises(PhosLocError) as error:
        read_design(design(*lines))
    assert phrase in str(error.value)


def test_other_factors_that_differ_within_a_sample_get_a_warning(caplog):
    read_design(design(OPENMS, "1,1,a,1,A,x,1,Monday", "2,1,b,1,A,x,1,Friday"))
    assert "the sample 'A' several values of Batch" in caplog.text


@pytest.mark.parametrize(("second", "warns"), [("A,x,1", False), ("B,x,1", True), ("B,x,2", True)])
def test_two_samples_that_are_given_as_fractions_stay_apart(caplog, second, warns):
    entries = read_design(design(OPENMS, "1,1,a,1,A,x,1", f"1,2,b,1,{second}"))
    assert [each.sample for each in entries] == ["A", second[0]]
    assert ("are given as fractions of one" in caplog.text) == warns


def test_a_sample_without_any_intensity_is_named(capfd):
    label_free([Peak(1, hit(*ON_S)), None])
    assert intensities() == {"S12": [1, None]}
    assert "No site has an intensity in these samples: B." in capfd.readouterr().err


def test_a_reference_may_stand_in_every_plex_and_a_condition_on_one_line_only(caplog):
    lines = "1,1,a,1,R,Norm,1", "2,1,b,1,R,Norm,2", "1,1,a,2,A,,", "2,1,b,2,A,x,1"
    assert [each.factors[CONDITION] for each in read_design(design(OPENMS, *lines))] == [
        "Norm",
        "Norm",
        "x",
        "x",
    ]
    assert not caplog.text


def test_an_sdrf_adds_up_fractions_and_averages_technical_replicates():
    label_free([Peak(each, hit(*ON_S)) for each in (1, 2, 7, 20)], runs="abcd")
    runs = "X,a.raw,{},1,1,0", "X,b.d.zip,{},2,1,0", "X,c.raw,{},1,2,0", "Y,d.raw,{},not applicable,1,5"
    design(SDRF, *(each.format(LABEL_FREE) for each in runs))
    assert intensities(design=Path("design.tsv").rename("study.sdrf")) == {"S12": [(1 + 2 + 7) / 2, 20]}


def test_a_source_under_two_factor_values_or_replicates_is_two_samples(caplog):
    entries = read_design(design(SDRF, "A,a,,1,1,0,1", "A,b,,1,1,5,1", "A,c,,2,1,5,2", "A,d,,2,1,0,1"))
    assert [each.sample for each in entries] == ["A (1)", "A (2)", "A (3)", "A (1)"]
    assert "several factor values or biological replicates" in caplog.text


def test_a_factor_value_spelt_two_ways_is_one():
    entries = read_design(design(SDRF, "A,a,,1,1,5 µM", "A,b,,2,1,5 μm."))
    assert {(each.sample, each.factors["dose"]) for each in entries} == {("A", "5 µM")}


def test_an_sdrf_names_its_channels_in_any_order_and_may_leave_some_out(capfd):
    isobaric(Scan("a", (1, 2), hit(*ON_S)))
    design(SDRF, "Y,a.raw,NT=TMT127N,1,1", "X,a.raw,TMT126,1,1")
    assert intensities() == {"S12": [2, 1]}
    edit("study.consensusXML", '"127"', '"131"')
    design(SDRF, "Y,a.raw,TMT131N,1,1")
    assert intensities() == {"S12": [2]}
    assert "which are left out: 126." in capfd.readouterr().err
    design(SDRF, "Y,a.raw,TMT131C,1,1")
    assert quantify() == 11
    assert "the channel 131C, but in 'study.consensusXML' its channels are 126, 131" in capfd.readouterr().err


def test_an_isobaric_sdrf_does_not_fit_label_free_runs(capfd):
    label_free([Peak(1, hit(*ON_S))], runs="a")
    assert quantify(design=design(SDRF, "X,a.raw,TMT126,1,1")) == 11
    assert "it is label-free" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("channels", "labels"),
    [
        (("TMT126", "TMT128", "TMT131"), [1, 3, 6]),
        (("TMT127C", "TMT128N", "TMT131"), [3, 4, 10]),
        (("TMTpro 134N", "TMT135N"), [16, 18]),
        (("iTRAQ114", "ITRAQ117"), [1, 4]),
        (("iTRAQ reagent 114", "ITRAQ121"), [2, 8]),
    ],
)
def test_channels_are_numbered_as_in_their_kit(channels, labels):
    entries = read_design(design(SDRF, *(f"{each},a,{each},1,1" for each in channels)))
    assert [each.label for each in entries] == labels


def test_a_plex_that_is_measured_twice_is_one_mixture():
    lines = "A,a,TMT126,1,1", "A,b,TMT126,1,2", "B,c,TMT126,1,1"
    entries = read_design(design(SDRF, *lines))
    assert [(each.fraction_group, each.factors[MIXTURE]) for each in entries] == [
        (1, "1"),
        (2, "1"),
        (3, "2"),
    ]


def test_sdrf_files_of_public_studies():
    folder = shared_data() / "formats/tables"
    course = read_design(str(folder / "label_free_PXD008355.sdrf.tsv"))
    conditions = Counter(each.factors[CONDITION] for each in course)
    assert len({each.fraction_group for each in course}) == 40
    assert (len(conditions), conditions["rapamycin_10 min"]) == (10, 4)
    plex = read_design(str(folder / "tmt_fractions_PXD009465.sdrf.tsv"))
    assert {(each.fraction_group, each.fraction, each.label, each.sample) for each in plex} == {
        (1, fraction, label, f"Sample {label}") for fraction in range(1, 11) for label in range(1, 7)
    }


@pytest.fixture
def unnamed_maps():
    label_free([Peak(1, hit(*ON_S)), Peak(2, hit(*ON_S))])
    for run in "ab":
        edit("study.consensusXML", f"C:\\data\\{run}.mzML", "UNKNOWN")


def test_maps_without_names_take_those_of_their_searches(unnamed_maps):
    listed = param("spectra_data", "[/Univ, Dept/b.mzML,/Univ, Dept/a.mzML]")
    proteins = f"<ProteinIdentification>{listed}</ProteinIdentification>"
    search = f'<IdentificationRun id="s">{proteins}</IdentificationRun>'
    edit("study.consensusXML", "<mapList>", f"{search}<mapList>")
    edit(
        "study.consensusXML", "<PeptideIdentification ", '<PeptideIdentification identification_run_ref="s" '
    )
    for column in (0, 1):
        index = param("map_index", column)
        edit("study.consensusXML", index, index + param("id_merge_index", 1 - column))
    assert read_consensus("study.consensusXML").runs == ["/Univ, Dept/a.mzML", "/Univ, Dept/b.mzML"]
    assert intensities() == {"S12": [1, 2]}


@pytest.mark.parametrize("name", ["", "UNKNOWN", "file://UNKNOWN"])
def test_maps_that_nothing_names(unnamed_maps, name):
    edit("study.consensusXML", "UNKNOWN", name)
    with pytest.raises(PhosLocError, match="records no file name for its run number 1"):
        read_consensus("study.consensusXML")


def test_linked_silac_runs_are_refused_as_such(unnamed_maps):
    heavy = f'<map id="1" name="UNKNOWN" label="Lys8">{param("channel_id", 1)}</map>'
    edit("study.consensusXML", '<map id="1" name="UNKNOWN" label="label-free"/>', heavy)
    with pytest.raises(PhosLocError, match="SILAC"):
        read_consensus("study.consensusXML")


def test_two_labels_of_one_run_are_silac_even_without_channel_numbers():
    label_free([Peak(1, hit(*ON_S)), Peak(2)])
    edit("study.consensusXML", 'b.mzML" label="label-free"', 'a.mzML" label="Lys8"')
    with pytest.raises(PhosLocError, match="SILAC"):
        read_consensus("study.consensusXML")
