"""One search gives the same sites in every format, and our mzIdentML states them in the standard's terms."""

import random
import re
import subprocess
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyopenms as oms
import pytest
from lxml import etree

from openms_phosloc import localize
from openms_phosloc.io.identifications.files import load_identifications
from tests.builders import run_of, simulated
from tests.inputs.running import TOOLS, hits_in
from tests.inputs.search_files import Hit, P, declared, mzid, pepxml, read, replaced, term
from tests.support import require_program, shared_data

SCHEMAS = Path(oms.__file__).parent / "share/OpenMS/SCHEMAS"
# The fixed modifications of each kind of experiment, by place.
LABELS = [
    {"C": 57.021464},
    {"n": 304.207146, "K": 304.207146},
    {"n": 28.0313, "K": 28.0313, "C": 57.021464},
    {"K": 8.014199},
    {**dict.fromkeys("ACDEFGLPSTVY", 0.997035), "K": 1.99407},
]


def assert_valid(text, version):
    etree.XMLSchema(file=SCHEMAS / f"mzIdentML{version}.xsd").assertValid(etree.fromstring(text.encode()))


def labelled(letters, site, labels, **fields):
    shifts = [(at, labels[place]) for at, place in enumerate(f"n{letters}") if place in labels]
    return Hit(letters, [*shifts, (site, P)], **fields)


def notation(hit):
    """OpenMS finds the names by itself."""
    masses = [
        sum(mass for at, mass in hit.shifts if at == position) for position in range(len(hit.letters) + 1)
    ]
    tokens = [
        f"{place}[{mass:+.6f}]" if mass else place
        for place, mass in zip(f".{hit.letters}", masses, strict=True)
    ]
    return "".join(tokens if masses[0] else tokens[1:])


def random_search(rng, labels):
    """Six good targets, then a decoy and a false target. The search puts each phosphate anywhere."""
    pairs, results, right = [], [], set()
    for scan in range(1, 9):
        letters = "".join(rng.choice("STY") + "".join(rng.sample("ACDEFGLV", 3)) for _ in range(3)) + "K"
        candidates = [at for at, letter in enumerate(letters, 1) if letter in "STY"]
        site = rng.choice(candidates)
        spectrum = simulated(notation(labelled(letters, site, labels)), seed=scan)
        protein = f"rev_P{scan}" if scan == 7 else f"P{scan}"
        first = labelled(letters, rng.choice(candidates), labels, scan=scan, proteins=(protein,))
        first.scores = {"expect": 10.0 ** (scan - 9)}
        second = labelled(letters[-2::-1] + "K", 1, labels, scan=scan, rank=2, scores={"expect": 5.0})
        results.append([first, second])
        pairs.append((spectrum, *((notation(hit), hit.scores["expect"]) for hit in results[-1])))
        right |= {(protein, site)} if scan < 7 else set()
    return pairs, results, right


def in_an_engines_style(results, labels, rng):
    """Any of the liberties that writers take, drawn for the whole file."""
    omits_fixed, folds_terminus, as_offset, splits = (rng.random() < 0.5 for _ in range(4))

    def restyled(hit):
        *fixed, phosphate = hit.shifts
        fixed = [(max(at, 1) if folds_terminus else at, mass) for at, mass in fixed]
        shifts = ([] if omits_fixed else fixed) + ([] if as_offset else [phosphate])
        unlisted = omits_fixed * sum(mass for _, mass in fixed)
        return replace(hit, shifts=shifts, unlisted=unlisted, offset=P * as_offset)

    results = [[restyled(hit) for hit in result] for result in results]
    results = [[hit] for result in results for hit in result] if splits else results
    rng.shuffle(results)
    return results, [*(declared(e, P) for e in "STY"), *(declared(*each, True) for each in labels.items())]


def write_idxml(path, identifications, results):
    (run,), entries = identifications
    for index, result in enumerate(results):
        entry = entries[index]
        hits = entry.getHits()
        for native, hit in zip(hits, result, strict=True):
            evidence = oms.PeptideEvidence()
            evidence.setProteinAccession(hit.proteins[0])
            native.setPeptideEvidences([evidence])
        entry.setHits(hits)
        entries[index] = entry
    run.setHits([oms.ProteinHit(0.0, 0, result[0].proteins[0], "") for result in results])
    oms.IdXMLFile().store(str(path), [run], entries)


@pytest.mark.parametrize("seed", range(len(LABELS)))
def test_one_search_gives_the_same_sites_in_every_format(seed, tmp_path):
    rng, labels = random.Random(seed), LABELS[seed % len(LABELS)]
    pairs, results, right = random_search(rng, labels)
    spectra, identifications = run_of(*pairs, score_type="expect")
    write_idxml(tmp_path / "ids.idXML", identifications, results)
    (tmp_path / "ids.pepXML").write_text(pepxml(*in_an_engines_style(results, labels, rng)))
    (tmp_path / "ids.mzid").write_text(mzid(*in_an_engines_style(results, labels, rng)))
    assert_valid((tmp_path / "ids.mzid").read_text(), "1.1.0")
    tables = []
    for name in ("ids.idXML", "ids.pepXML", "ids.mzid"):
        out, table = str(tmp_path / "out.idXML"), str(tmp_path / "sites.tsv")
        localize(spectra, tmp_path / name, out=out, fragment_mass_tolerance=0.02, decoy_residues="")
        assert TOOLS["PhosLocSites"].main(["-in", out, "-out", table]) == 0
        sites = pd.read_csv(table, sep="\t").sort_values("Protein")
        tables.append(sites[["Protein", "Position in peptide", "Best peptide", "Class"]].to_numpy().tolist())
    assert tables[0] == tables[1] == tables[2]
    assert {(protein, position) for protein, position, *_ in tables[0]} == right


@pytest.mark.parametrize(
    ("pattern", "right"),
    [
        (r' peptide_ref="P0"(?= calc)', ("GAS(Phospho)TK", {"rev_P1"})),
        (r' calculatedMassToCharge="[^"]*"', ("GAS(Phospho)TK", {"rev_P1"})),
        (r"<PeptideEvidenceRef [^>]*>", ("GAS(Phospho)TK", {"rev_P1"})),
        (r"<PeptideEvidence(Ref)? [^>]*>", ("GAS(Phospho)TK", set())),
        (r"(?s)<AnalysisSoftwareList>.*</AnalysisSoftwareList>", ("GAS(Phospho)TK", {"rev_P1"})),
    ],
)
def test_what_an_item_may_leave_out(pattern, right, tmp_path):
    text, count = re.subn(pattern, "", mzid([[Hit(shifts=[(3, P)], proteins=("rev_P1",))]]))
    (hit,) = read(text, tmp_path).hits
    assert count
    assert (hit.text, hit.native.extractProteinAccessionsSet()) == right


def test_mzidentml_1_0_is_read(tmp_path):
    text = (shared_data() / "field/mzid_valid_files_refused/old_schema.mzid").read_text()
    fixed = (
        '<ModificationParams><SearchModification fixedMod="true"><ModParam massDelta="8.014199" residues="K">'
        f"{term('UNIMOD:259')}</ModParam></SearchModification></ModificationParams>"
    )
    text = replaced(
        text,
        ("<Threshold>", f"{fixed}<Threshold>"),
        ('calculatedMassToCharge="755.79392"', 'calculatedMassToCharge="759.80102"'),
        ('isDecoy="false"', 'isDecoy="true"'),
    )
    first = read(text, tmp_path).hits[0]
    assert (first.text, first.is_decoy) == ("GNNS(Phospho)QTNDPDGSPK(Label:13C(6)15N(2))", True)
    assert first.native.getPeptideEvidences()[0].getStart() == 20


def test_our_mzidentml_has_the_standards_terms_for_each_site(tmp_path):
    sure, unsure = ".(Acetyl)LM(Oxidation)S(Phospho)GTEFY(Phospho)K", "LGS(Phospho)TEFK"
    blank = simulated(unsure)
    blank.set_peaks(([150.0], [1.0]))
    spectra, identifications = run_of((simulated(sure), sure), (blank, unsure), (simulated("LGK"), "LGK"))
    write_idxml(tmp_path / "a.idXML", identifications, [[Hit(proteins=(f"P{n}",))] for n in range(3)])
    frame = localize(spectra, tmp_path / "a.idXML", out=tmp_path / "a.mzid", fragment_mass_tolerance=0.02)
    localize(spectra, tmp_path / "a.mzid", out=tmp_path / "b.mzid", fragment_mass_tolerance=0.02)
    for name in ("a.mzid", "b.mzid"):
        text = (tmp_path / name).read_text()
        assert_valid(text, "1.3.0")
        assert text.count("MS:1002491") == 1
        assert sorted(re.findall(r'MS:1002504".*value="(\d)"', text)) == list("11234")
        rates = re.findall(r'MS:1002507".*value="(\d):([01]\.\d+):(\d):(true|false)"', text)
        assert [(index, site, passes) for index, _, site, passes in rates] == [
            ("3", "3", "true"),
            ("4", "8", "true"),
            ("1", "3", "false"),
        ]
        assert [float(each[1]) for each in rates] == pytest.approx(frame.flr[[0, 0, 1]].tolist(), abs=1e-9)
        assert re.search(r"<Threshold>\s*<userParam [^>]*PhosLoc", text)
    assert len(oms.FileHandler().loadIdentifications(str(tmp_path / "a.mzid"))[1]) == 3
    assert not any(hit.metaValueExists("MS:1002507") for hit in hits_in(tmp_path / "a.mzid"))


def test_comets_own_pepxml_has_the_masses_that_comet_gave_it(tmp_path):
    comet, folder = require_program("comet-ms"), shared_data() / "formats/engines/qe"
    peptides = {hit.getSequence().toUnmodifiedString() for hit in hits_in(folder / "comet.idXML")}
    (tmp_path / "db.fasta").write_text("".join(f">P{n}\n{each}\n" for n, each in enumerate(sorted(peptides))))
    (tmp_path / "run.mzML").write_bytes((folder / "spectra.mzML").read_bytes())
    subprocess.run([comet, "-p"], cwd=tmp_path, check=False, capture_output=True)
    text = (tmp_path / "comet.params.new").read_text()
    changes = {"database_name": "db.fasta", "num_threads": 1, "decoy_search": 1, "decoy_prefix": "mirror_"}
    changes |= {"variable_mod02": f"{P} STY 0 2 -1 0 0 0.0", "variable_mod03": "42.010565 n 0 1 -1 0 0 0.0"}
    changes |= {"add_S_serine": 0.997035, "add_K_lysine": 304.207146, "add_Nterm_peptide": 304.207146}
    changes |= {"peptide_mass_tolerance": 200, "peptide_mass_units": 0, "isotope_error": 0}
    for name, value in changes.items():
        text = re.sub(rf"(?m)^{name} = [^#\n]*", f"{name} = {value} ", text)
    (tmp_path / "comet.params").write_text(text)
    subprocess.run([comet, "run.mzML"], cwd=tmp_path, check=True, capture_output=True)
    written = (tmp_path / "run.pep.xml").read_text()
    masses = [float(each) for each in re.findall(r'calc_neutral_pep_mass="([\d.]+)"', written)]
    _, entries = load_identifications(str(tmp_path / "run.pep.xml"))
    hits = [hit for entry in entries for hit in entry.getHits()]
    assert sorted(hit.getSequence().getMonoWeight() for hit in hits) == pytest.approx(
        sorted(masses), abs=0.001
    )
    texts = "".join(hit.getSequence().toString() for hit in hits)
    assert all(each in texts for each in ("K(TMTpro)", ".(TMTpro)", "S[+80.963366]", "S(Label:15N(1))"))
    assert {hit.getMetaValue("target_decoy") for hit in hits} >= {"target", "decoy"}
