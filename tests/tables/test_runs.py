"""A table of several runs, Percolator's two files, and the way on to the site table."""

import shutil

import pytest

from openms_phosloc import PhosLocError, localize
from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.io.identifications.confidence import mark_for_sites
from openms_phosloc.io.identifications.files import load_identifications
from openms_phosloc.io.identifications.hits import Identifications
from openms_phosloc.run.open_sources import sources_named
from openms_phosloc.run.searches import divide_searches
from openms_phosloc.tools import all_tools
from tests.tables.searches import by_run, draw_search, write_idxml, write_spectra, write_table

PSMS = draw_search(3)
FIRST, SECOND = by_run(PSMS).values()


@pytest.fixture(scope="module")
def spectra(tmp_path_factory):
    return write_spectra(tmp_path_factory.mktemp("spectra"), PSMS)


def sequences(spectra, table, **options):
    return localize(spectra, table, tool="PhosLocAscore", **options).search_engine_sequence.tolist()


def spelt(psms):
    return [psm.native().toString() for psm in psms]


def percolator_files(folder, names=("targets.pout", "second.pout")):
    """Nothing in the second shows that it holds decoys."""
    parts = [[psm._replace(is_decoy=False) for psm in PSMS if psm.is_decoy == mark] for mark in (False, True)]
    return [write_table(folder / name, "percolator", part) for name, part in zip(names, parts, strict=True)]


@pytest.mark.parametrize("kind", ["maxquant", "sage"])
def test_rows_of_other_runs_are_counted(spectra, kind, tmp_path, caplog):
    assert sequences(spectra[1], write_table(tmp_path / "table.txt", kind, PSMS)) == spelt(SECOND)
    assert "24 rows of" in caplog.text and "left out" in caplog.text and "HeLa_rep.1" in caplog.text


@pytest.mark.parametrize("kind", ["maxquant", "fragpipe"])
def test_a_renamed_file_finds_its_run_by_its_precursors(spectra, kind, tmp_path):
    renamed = shutil.copy(spectra[1], tmp_path / "dataset_7.dat")
    assert sequences(renamed, write_table(tmp_path / "table.txt", kind, PSMS)) == spelt(SECOND)


def test_spectra_of_none_of_the_runs_are_refused(tmp_path):
    other = write_spectra(tmp_path, draw_search(4, runs=("other",)))
    with pytest.raises(PhosLocError, match=r"belong to none of .* Its runs are 'HeLa_rep\.1', 'HeLa_rep_2'"):
        sequences(other, write_table(tmp_path / "table.txt", "maxquant", PSMS))


def test_runs_that_fit_alike_are_not_guessed(spectra, tmp_path):
    twins = [psm._replace(run=run) for run in "ab" for psm in FIRST]
    with pytest.raises(PhosLocError, match="Cannot tell which run"):
        sequences(spectra[0], write_table(tmp_path / "table.txt", "maxquant", twins))


def test_percolators_decoys_are_joined_to_its_targets(spectra, tmp_path):
    targets, decoys = percolator_files(tmp_path)
    frame = localize(spectra[0], targets, id_decoys=decoys)
    assert frame[frame.is_decoy].search_engine_sequence.tolist() == spelt(
        psm for psm in FIRST if psm.is_decoy
    )
    assert len(frame) == len(FIRST)


def test_decoys_go_with_percolators_targets_only(spectra, tmp_path):
    _, decoys = percolator_files(tmp_path)
    for table in (
        write_idxml(tmp_path / "ids.idXML", PSMS),
        write_table(tmp_path / "psm.tsv", "fragpipe", PSMS),
    ):
        with pytest.raises(PhosLocError, match="-id_decoys takes the decoy PSMs"):
            sequences(spectra, table, id_decoys=decoys)


@pytest.mark.parametrize("kind", ["maxquant", "mztab", "percolator"])
def test_a_divided_table_gives_what_the_whole_gives(spectra, kind, tmp_path):
    files = [write_table(tmp_path / "table.txt", kind, PSMS)]
    if kind == "percolator":
        files = percolator_files(tmp_path, ("all.target.psms.txt", "all.decoy.psms.txt"))
    sources = sources_named([str(shutil.copy(spectra[1], tmp_path / "renamed.mzML")), str(spectra[0])])
    searches = divide_searches(list(map(str, files[::-1])), sources, tmp_path, {})
    assert [search.sources for search in searches] == [sources[1:], sources[:1]]
    for search in searches:
        part = sequences(search.sources[0].name, search.path, id_decoys=search.decoys)
        assert part == sequences(search.sources[0].name, files[0], id_decoys=files[1] if files[1:] else "")
        assert len(part) == len(FIRST)


def test_files_of_other_formats_find_their_spectra(spectra, tmp_path):
    renamed = [psm._replace(run="renamed") for psm in FIRST]
    files = [
        str(write_idxml(tmp_path / f"{number}.idXML", psms)) for number, psms in enumerate((SECOND, renamed))
    ]
    sources = sources_named(list(map(str, spectra)))
    assert [each.sources for each in divide_searches(files, sources, tmp_path, {})] == [
        sources[1:],
        sources[:1],
    ]
    with pytest.raises(PhosLocError, match=r"no identifications for .*HeLa_rep\.1"):
        divide_searches(files[:1], sources, tmp_path, {})
    assert len(divide_searches(files[:1], sources, tmp_path, {"force": True})) == 1


def test_a_file_of_decoys_is_known_by_its_proteins(spectra, tmp_path):
    parts = ([psm for psm in PSMS if psm.is_decoy == mark] for mark in (True, False))
    files = [
        str(write_table(tmp_path / name, "percolator", part)) for name, part in zip("ab", parts, strict=True)
    ]
    searches = divide_searches(files, sources_named(list(map(str, spectra))), tmp_path, {})
    assert [(search.name, bool(search.decoys)) for search in searches] == [(files[1], True)] * 2


def test_namesakes_are_told_apart_by_the_tables_folder(spectra, tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
        shutil.copy(spectra[0], tmp_path / name)
    files = [str(write_table(tmp_path / name / "psm.tsv", "fragpipe", FIRST)) for name in "ab"]
    sources = sources_named([str(tmp_path / name / spectra[0].name) for name in "ba"])
    assert [each.sources for each in divide_searches(files, sources, tmp_path, {})] == [
        sources[1:],
        sources[:1],
    ]


def test_a_study_logs_the_labels_of_each_run(spectra, tmp_path, capfd):
    fasta = tmp_path / "proteins.fasta"
    fasta.write_text(f">P1\n{''.join(psm.letters for psm in PSMS)}\n")
    table = write_table(tmp_path / "msms.txt", "maxquant", PSMS)
    words = ["-in", *spectra, "-id", table, "-database", fasta, "-out", tmp_path / "sites.tsv"]
    assert all_tools()["PhosLocStudy"].main(list(map(str, words))) == 0
    assert capfd.readouterr().out.count("TMT6plex (N-term) in 19 matches") == 2


def test_targets_are_not_taken_for_decoys(spectra, tmp_path):
    parts = ([psm for psm in PSMS if psm.is_decoy == mark] for mark in (False, True))
    targets, decoys = (
        write_table(tmp_path / name, "percolator", part) for name, part in zip("ab", parts, strict=True)
    )
    with pytest.raises(PhosLocError, match="swapped"):
        sequences(spectra, decoys, id_decoys=targets)
    with pytest.raises(PhosLocError, match="-id_decoys takes the decoy PSMs"):
        sequences(spectra, targets, id_decoys=targets)


def test_the_order_of_the_rows_does_not_change_the_result(spectra, tmp_path):
    """Each peptide has two spectra, of which PhosLoc learns the odds of the sites from one."""
    psms = [*FIRST, *(psm._replace(scan=psm.scan + 100) for psm in FIRST)]
    spectra = write_spectra(tmp_path, psms)
    one, other = (
        localize(spectra, write_table(tmp_path / "table.txt", "sage", rows)).probability.dropna().tolist()
        for rows in (psms, psms[::-1])
    )
    assert one == pytest.approx(other[::-1], abs=1e-9)


@pytest.mark.parametrize(("kind", "weak", "level"), [("fragpipe", 1, "INFO"), ("maxquant", 2, "WARNING")])
def test_rows_that_a_filtered_table_loses_are_counted(kind, weak, level, tmp_path, caplog):
    caplog.set_level("INFO")
    psms = [psm._replace(error=0.4) if number < weak else psm for number, psm in enumerate(FIRST)]
    table = write_table(tmp_path / "table.txt", kind, psms)
    mark_for_sites(Identifications(load_identifications(str(table)), PHOSPHO, "table"), 0.01)
    (record,) = (each for each in caplog.records if "has filtered" in each.message)
    assert record.levelname == level and f"{weak} of its 21 targets do not pass 1% FDR" in record.message


@pytest.mark.parametrize("kind", ["maxquant", "percolator"])
def test_decoys_without_a_decoy_protein_stay_decoys_in_mzidentml(spectra, kind, tmp_path):
    targets, decoys = percolator_files(tmp_path)
    given = [targets, "-id_decoys", decoys] if kind == "percolator" else [write_table(targets, kind, PSMS)]
    out = tmp_path / "out.mzid"
    assert (
        all_tools()["PhosLocAscore"].main(list(map(str, ["-in", *spectra, "-id", *given, "-out", out]))) == 0
    )
    hits = Identifications(load_identifications(str(out)), PHOSPHO, "out").hits
    assert sum(hit.is_decoy for hit in hits) == sum(psm.is_decoy for psm in PSMS)
