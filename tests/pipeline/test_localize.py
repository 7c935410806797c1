"""What holds for all four localizers."""

import csv
import logging
import subprocess

import pyopenms as oms
import pytest

from openms_phosloc import PhosLocError, localize
from openms_phosloc.export.installation import installed_command
from openms_phosloc.run import paired_run
from openms_phosloc.tools import LOCALIZERS, all_tools
from tests.builders import load, run_of, simulated

every_tool = pytest.mark.parametrize("tool", LOCALIZERS)
TRUTH, SEARCHED = "LGASDET(Phospho)NVFK", "LGAS(Phospho)DETNVFK"


@every_tool
def test_each_kind_of_hit_gets_its_status(tool):
    empty = simulated(SEARCHED)
    empty.set_peaks(([], []))
    cases = {
        "unambiguous": (simulated("LGAS(Phospho)EK"), "LGAS(Phospho)EK"),
        "not_modified": (simulated("LGASEK"), "LGASEK"),
        "other_residue": (simulated("LGH(Phospho)SEK"), "LGH(Phospho)SEK"),
        "too_few_sites": (simulated("LGA(PhosphoDecoy)EK"), "LGA(PhosphoDecoy)EK"),
        "unknown_residue": (simulated(SEARCHED), "LGAS(Phospho)DXTNVFK"),
        "over_limit": (simulated(SEARCHED), "S(Phospho)" + "AS" * 150),
        "empty_spectrum": (empty, SEARCHED),
        "precursor_mismatch": (simulated("WWWS(Phospho)TK"), SEARCHED),
        "no_spectrum": (simulated(SEARCHED), SEARCHED),
    }
    spectra, identifications = run_of(*cases.values())
    spectra.setSpectra(spectra.getSpectra()[:-1])
    frame = localize(spectra, identifications, tool=tool)
    assert frame.status.tolist() == list(cases)
    assert frame.score.notna().tolist() == [True] + [False] * 8


@every_tool
def test_output_is_the_same_for_any_thread_count_and_batch_size(tool, simulated_run, tmp_path, monkeypatch):
    outputs = []
    for threads, chunk in ((1, 700), (2, 40)):
        monkeypatch.setattr(paired_run, "_CHUNK_HITS", chunk)
        out = tmp_path / f"{threads}.idXML"
        files = ["-in", simulated_run / "spectra.mzML", "-id", simulated_run / "ids.idXML", "-out", out]
        assert all_tools()[tool].main([*map(str, files), "-threads", str(threads)]) == 0
        outputs.append(out.read_bytes())
    assert outputs[0] == outputs[1]


@every_tool
def test_main_score_identification_leaves_scores_and_order_alone(tool, tmp_path):
    given = run_of((simulated(TRUTH), (SEARCHED, 0.001), ("LGAEDET(Phospho)NVFK", 0.2)))
    localize(*given, tool=tool, main_score="identification", out=tmp_path / "out.idXML")
    (entry,) = load(tmp_path / "out.idXML")[1]
    assert (entry.getScoreType(), [hit.getScore() for hit in entry.getHits()]) == ("q-value", [0.001, 0.2])
    first = entry.getHits()[0]
    assert (first.getSequence().toString(), first.getMetaValue("search_engine_sequence")) == (TRUTH, SEARCHED)
    assert first.getMetaValue(f"{tool}_sites") == [7]


@every_tool
@pytest.mark.parametrize(
    "first", ["S(Phospho)SSSSSSSK", "LGASDETNVFK"], ids=["negative or zero score", "unscored"]
)
def test_main_score_localization_keeps_the_first_hit_first(tool, first, tmp_path):
    blank = simulated("S(Phospho)SSSSSSSK")
    blank.set_peaks(([20.0], [1.0]))
    others = [(f"S(Phospho)SSSSSSS{end}", 0.1 + n / 100) for n, end in enumerate("QE" * 10)]
    localize(
        *run_of((blank, (first, 0.001), *others)),
        tool=tool,
        main_score="localization",
        out=tmp_path / "out.idXML",
    )
    hits = load(tmp_path / "out.idXML")[1][0].getHits()
    assert [hit.getMetaValue("q-value_score") for hit in hits] == pytest.approx(
        [0.001, *(score for _, score in others)]
    )


def test_a_replaced_main_score_still_tells_confident_from_doubtful(caplog):
    pairs = [(simulated(TRUTH, seed=n), (SEARCHED, 0.001 if n < 4 else 0.5)) for n in range(7)]
    spectra, identifications = run_of(*pairs, score_type="Percolator_qvalue")
    localize(spectra, identifications, tool="PhosLocAscore", in_place=True)
    with caplog.at_level(logging.INFO):
        localize(spectra, identifications)
    assert "4 are confident" in caplog.text


def test_a_second_run_leaves_no_stale_value():
    spectra, identifications = run_of((simulated(TRUTH), SEARCHED))
    localize(spectra, identifications, tool="PhosLocAscore", in_place=True)
    localize(oms.MSExperiment(), identifications, tool="PhosLocAscore", in_place=True)
    (hit,) = identifications[1][0].getHits()
    assert [key for key in hit.getKeys() if "score_" in key.lower() and "engine" not in key] == [
        "PhosLocAscore_status"
    ]
    assert (hit.getScore(), hit.getMetaValue("search_engine_sequence")) == (-1, SEARCHED)


def test_identifications_without_hits_are_counted(caplog):
    with caplog.at_level(logging.INFO):
        localize(*run_of((simulated(TRUTH), SEARCHED), (simulated(TRUTH),)))
    assert "1 identifications without hits" in caplog.text


def test_the_api_leaves_its_arguments_alone():
    spectra, identifications = run_of((simulated(TRUTH), SEARCHED))
    assert localize(spectra, identifications).sequence[0] == TRUTH
    (hit,) = identifications[1][0].getHits()
    assert (hit.getSequence().toString(), hit.getKeys()) == (SEARCHED, [])


@pytest.mark.parametrize(
    "options", [{"tool": "Luciphor"}, {"residue": "S"}, {"activation": "UVPD"}, {"modification": "Foo"}]
)
def test_the_api_refuses_bad_options(options):
    with pytest.raises(PhosLocError) as raised:
        localize(*run_of((simulated(TRUTH), SEARCHED)), **options)
    assert raised.value.exit_code == 6


def test_text_in_the_table_stays_text(tmp_path):
    spectra, identifications = run_of((simulated(TRUTH), SEARCHED))
    entry, evidence = identifications[1][0], oms.PeptideEvidence()
    (hit,) = entry.getHits()
    evidence.setProteinAccession("=SUM(A1)\t<script>")
    hit.setPeptideEvidences([evidence])
    entry.setHits([hit])
    identifications[1][0] = entry
    localize(spectra, identifications, out_tsv=tmp_path / "out.tsv")
    with (tmp_path / "out.tsv").open() as file:
        (row,) = csv.DictReader(file, delimiter="\t")
    assert (row["proteins"], row["sequence"], row["candidate_sites"]) == ("'=SUM(A1) <script>", TRUTH, "4;7")


def test_identifications_without_their_search_run_are_still_written(simulated_run, tmp_path):
    entries = load(simulated_run / "ids.idXML")[1]
    localize(simulated_run / "spectra.mzML", ([], entries), out=tmp_path / "out.idXML")

    def accessions(entries):
        return [entry.getHits()[0].extractProteinAccessionsSet() for entry in entries]

    assert accessions(load(tmp_path / "out.idXML")[1]) == accessions(entries)


def test_an_unknown_modification_gets_one_message(simulated_run, tmp_path):
    files = [
        "-in",
        simulated_run / "spectra.mzML",
        "-id",
        simulated_run / "ids.idXML",
        "-out",
        tmp_path / "o",
    ]
    command = [installed_command("PhosLoc"), *files, "-modification", "Foo"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 6
    (message,) = (done.stdout + done.stderr).splitlines()
    assert "'Foo' is no Unimod name" in message
