"""However an engine states a peptide's modifications, they are read as what they are."""

import pyopenms as oms
import pytest

from openms_phosloc import localize
from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.io.identifications.sequences import Sequences
from tests.builders import peptide_of, run_of, simulated
from tests.inputs.search_files import WRITERS, Hit, P, declared, mzid, pepxml, read, replaced

TMT, TMTPRO, DIMETHYL, ACETYL, CAM, N15 = 229.162932, 304.207146, 28.0313, 42.010565, 57.021464, 0.997035
SULFATE = 79.956815
both_formats = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)


def sequence_in(text, folder):
    (hit,) = read(text, folder).hits
    return hit.text


# The letters, the listed shifts, what else the peptide's mass holds, the declarations, the right sequence.
CASES = {
    "TMTpro by mass": ("ASK", [(3, TMTPRO)], 0, [], "ASK(TMTpro)"),
    "iTRAQ by mass": ("ASK", [(3, 304.20536)], 0, [], "ASK(iTRAQ8plex)"),
    "TMTpro to three places": ("ASK", [(0, "304.207")], 0, [], ".(TMTpro)ASK"),
    "a sulfate is no phosphate": ("AYK", [(2, SULFATE)], 0, [declared("Y", P)], "AY(Sulfo)K"),
    "trimethyl is no acetyl": ("AKR", [(2, 42.04695)], 0, [declared("K", ACETYL)], "AK(Trimethyl)R"),
    "an average phosphate": ("ASK", [(2, 79.9799)], 0, [], "AS(Phospho)K"),
    "a padded 80": ("ASK", [(2, "80.000000")], 0, [declared("S", "80.000000")], "AS(Phospho)K"),
    "declared at the end": ("SAK", [(1, DIMETHYL)], 0, [declared("S", DIMETHYL, end="n")], ".(Dimethyl)SAK"),
    "declared on the terminus": ("SAK", [(1, TMT)], 0, [declared("n", TMT, True)], ".(TMT6plex)SAK"),
    "undeclared on a first serine": ("SAK", [(1, ACETYL)], 0, [], ".(Acetyl)SAK"),
    "declared on serine itself": ("SAK", [(1, ACETYL)], 0, [declared("S", ACETYL)], "S(Acetyl)AK"),
    "no substitution": ("ASK", [(1, DIMETHYL)], 0, [], ".(Dimethyl)ASK"),
    "a first lysine's own": ("KSR", [(1, ACETYL)], 0, [], "K(Acetyl)SR"),
    "an undeclared sum": ("SAK", [(1, DIMETHYL), (1, P)], 0, [], ".(Dimethyl)S(Phospho)AK"),
    "a sum with an unknown label": (
        *("TAK", [(1, 123.456789), (1, P)], 0, [declared("n", 123.456789), declared("T", P)]),
        ".[+123.456789]T(Phospho)AK",
    ),
    "two labels on a first lysine": (
        *("KSR", [(1, TMT), (1, TMT)], 0, [declared("n", TMT, True), declared("K", TMT, True)]),
        ".(TMT6plex)K(TMT6plex)SR",
    ),
    "a label beside a labelled terminus": ("SAK", [(0, TMT), (1, TMT)], 0, [], ".(TMT6plex)S(TMT6plex)AK"),
    "a phosphate on the terminus": ("SAK", [(0, P)], 0, [], "S(Phospho)AK"),
    "pyroglutamate": ("QSK", [(1, -17.026549)], 0, [declared("Q", -17.026549)], ".(Gln->pyro-Glu)QSK"),
    "the C-terminus on its residue": (
        "AKS",
        [(3, -0.984016)],
        0,
        [declared("c", -0.984016)],
        "AKS.(Amidated)",
    ),
    "ammonia lost from a first cysteine": (
        *(
            "CSK",
            [(1, CAM), (1, -17.026549)],
            0,
            [declared("C", CAM, True), declared("C", -17.026549, end="n")],
        ),
        ".(Ammonia-loss)C(Carbamidomethyl)SK",
    ),
    "a heavy last lysine": (
        *("ASK", [(3, 8.014199)], 0, [declared("K", 8.014199, end="c")]),
        "ASK(Label:13C(6)15N(2))",
    ),
    "an undeclared label under a phosphate": ("ASK", [(2, N15), (2, P)], 0, [], "AS[+80.963366]K"),
    "fixed ones left out": (
        *("ACK", [], CAM + TMT, [declared("C", CAM, True), declared("n", TMT, True)]),
        ".(TMT6plex)AC(Carbamidomethyl)K",
    ),
    "a fixed one not applied": ("ACK", [], 0, [declared("C", CAM, True)], "ACK"),
    "a fixed one replaced": ("ASK", [(0, ACETYL)], 0, [declared("n", TMT, True)], ".(Acetyl)ASK"),
    "a fixed label left out under a phosphate": (
        *("ASTK", [(2, P)], 2 * N15, [declared("S", N15, True), declared("T", N15, True)]),
        "AS[+80.963366]T(Label:15N(1))K",
    ),
}


@both_formats
@pytest.mark.parametrize("case", CASES)
def test_both_formats_give_the_right_sequence(case, write, tmp_path):
    letters, shifts, unlisted, modifications, right = CASES[case]
    assert sequence_in(write([[Hit(letters, shifts, unlisted=unlisted)]], modifications), tmp_path) == right


@pytest.mark.parametrize(
    ("shift", "right", "is_overruled"),
    [
        ((P, 40), "AS(Phospho)K", True),
        ((SULFATE, 21), "AS(Sulfo)K", True),
        ((P, 35), "AS(Phospho)K", True),
        ((TMTPRO, 730), "AS(TMTpro)K", True),
        (("79.990000", 21), "AS(Phospho)K", False),
        (("80.0123", 21), "AS[+80.0123]K", True),
        (("79.96", 21), "AS(Phospho)K", False),
        (("79.9612", 21), "AS(Phospho)K", False),
        (("79.9799", 21), "AS(Phospho)K", False),
        (("166.998359", 21), "AS(Phospho)K", False),
        (("0", 21), "AS(Phospho)K", False),
        (("", 21), "AS(Phospho)K", False),
    ],
)
def test_a_mass_overrules_a_name_that_contradicts_it(shift, right, is_overruled, tmp_path, caplog):
    assert sequence_in(mzid([[Hit("ASK", [(2, *shift)])]]), tmp_path) == right
    assert ("name and mass disagree" in caplog.text) == is_overruled


@both_formats
@pytest.mark.parametrize(
    ("offset", "sought", "right"),
    [
        (P + 0.019, "", "AS(Phospho)TK"),
        (P + 0.021, "", "ASTK"),
        (P + 1.00335, "", "AS(Phospho)TK"),
        (2 * P, "", "AS(Phospho)T(Phospho)K"),
        (3 * P, "", "ASTK"),
        (-P, "", "ASTK"),
        (P + 0.29, "0/79.966331", "AS(Phospho)TK"),
        (P + 0.31, "0/79.966331", "ASTK"),
        (P, "0 79.956815", "ASTK"),
        (P - 0.004, "79.956815 79.966331", "AS(Phospho)TK"),
        (P - 0.006, "79.956815 79.966331", "ASTK"),
    ],
)
def test_a_mass_offset_that_is_a_phosphate_counts_as_one(offset, sought, right, write, tmp_path):
    text = write([[Hit("ASTK", offset=offset)]], parameters={"mass_offsets": sought})
    assert sequence_in(text, tmp_path) == right


def test_an_offset_goes_where_the_engine_would_put_it_and_is_not_counted_twice(tmp_path):
    hint = '<ptm_result localization_peptide="AStK"/>'
    assert sequence_in(pepxml([[Hit("ASTK", offset=P, inside=hint)]]), tmp_path) == "AST(Phospho)K"
    listed = replaced(pepxml([[Hit("ASTK", [(3, P)], inside=hint)]]), ("is_rej", f'massdiff="{P}" is_rej'))
    assert sequence_in(listed, tmp_path) == "AST(Phospho)K"


@pytest.mark.parametrize(
    ("edits", "right"),
    [
        ([('mass="166.998360"', 'mass="79.9663"'), ('"43.018390"', '"42.0106"')], ".(Acetyl)AS(Phospho)TK"),
        (
            [
                ('mod_nterm_mass="43.018390">', 'modified_peptide="n[43]AS[167]TK"><!--'),
                ("</modi", "--></modi"),
            ],
            None,
        ),
        ([('"43.018390"', '"1.0078" mod_cterm_mass="17.0031"')], "AS(Phospho)TK"),
    ],
    ids=["shifts for whole masses", "only modified_peptide", "bare termini"],
)
def test_other_ways_to_state_a_mass_in_pepxml(edits, right, tmp_path):
    text = replaced(pepxml([[Hit("ASTK", [(0, ACETYL), (2, P)])]]), *edits)
    assert sequence_in(text, tmp_path) == (right or ".(Acetyl)AS(Phospho)TK")


def test_a_search_with_average_masses(tmp_path):
    text = replaced(
        pepxml([[Hit("ACSK", [(2, CAM), (3, P)])]], [declared("C", CAM), declared("S", P)]),
        *(("166.998360", "167.0572"), (str(P), "79.9799"), ("160.030649", "160.1942"), (str(CAM), "57.0513")),
        ('search_id="1"', 'precursor_mass_type="average"'),
    )
    assert sequence_in(text, tmp_path) == "AC(Carbamidomethyl)S(Phospho)K"


def test_a_declared_difference_that_is_no_number_is_worked_out(tmp_path):
    text = pepxml([[Hit("ACK", unlisted=CAM)]], [declared("C", CAM, True)])
    assert sequence_in(replaced(text, (f'"{CAM}"', '"N/A"')), tmp_path) == "AC(Carbamidomethyl)K"


def test_xtandems_caret_means_the_n_terminus(tmp_path):
    def sequence(engine):
        text = pepxml([[Hit("SAK", [(1, ACETYL)])]], [declared("S", ACETYL)], engine=engine)
        return sequence_in(replaced(text, ('variable="Y"', 'variable="Y" symbol="^"')), tmp_path)

    assert (sequence("X! Tandem (k-score)"), sequence("Comet")) == (".(Acetyl)SAK", "S(Acetyl)AK")


def test_each_search_of_a_pepxml_has_its_own_fixed_modifications(tmp_path):
    heavy = f'<search_summary search_engine="Comet" search_id="2">{declared("K", 8.014199, True)["pepXML"]}'
    text = replaced(
        pepxml([[Hit("ASK")], [Hit("GSK", scan=2)]]),
        ("</search_summary>", f"</search_summary>{heavy}</search_summary>"),
        ('"20">\n<search_result>', '"20">\n<search_result search_id="2">'),
        *((f" {name}_neutral", f" no_{name}") for name in ("calc", "precursor")),
    )
    assert [hit.text for hit in read(text, tmp_path).hits] == ["ASK", "GSK(Label:13C(6)15N(2))"]


@pytest.mark.parametrize(
    ("shifts", "edits", "right"),
    [
        ([(None, P, 21)], [], "MS(Phospho)TK"),
        ([(None, 15.994915, 35)], [("<Modification ", '<Modification residues="M" ')], "M(Oxidation)STK"),
        ([(None, 15.994915, 35)], [], "XMSTK"),
        ([(9, 15.994915, 35)], [], "XMSTK"),
        ([(2, P, 21)], [("<Modification ", '<Modification residues="T" ')], "MST(Phospho)K"),
        ([(2, "", 21)], [("UNIMOD:21", "MOD:00046")], "MS(Phospho)TK"),
        ([(2, "")], [('modification" value=""', 'modification" value="Phospho (STY)"')], "MS(Phospho)TK"),
        ([(2, P)], [("monoisotopicMassDelta", "avgMassDelta"), (str(P), "79.9799")], "MS(Phospho)TK"),
        ([(2, P, 21), (2, P, 21)], [('MassToCharge="313', 'MassToCharge="273')], "MS(Phospho)TK"),
    ],
)
def test_what_mzidentml_leaves_optional(shifts, edits, right, tmp_path):
    assert sequence_in(replaced(mzid([[Hit("MSTK", shifts)]]), *edits), tmp_path) == right


def test_mascots_table_of_heavy_residues_is_a_label(tmp_path):
    tables = (
        '<MassTable id="light" msLevel="1 2"><Residue code="S" mass="87.032028"/></MassTable>'
        '<MassTable id="heavy" msLevel="1 2"><Residue code="S" mass="88.029063"/></MassTable>'
    )
    hits = [[Hit("ASSK", [(2, P)])], [Hit("ASSK", [(2, P)], unlisted=2 * N15, scan=2)]]
    text = replaced(
        mzid(hits), ("<Threshold>", f"{tables}<Threshold>"), ('"I1"', '"I1" massTable_ref="heavy"')
    )
    assert [hit.text for hit in read(text, tmp_path).hits] == [
        "AS(Phospho)SK",
        "AS[+80.963366]S(Label:15N(1))K",
    ]


def test_comets_own_parameter_corrects_its_declared_terminus(tmp_path):
    text = mzid(
        [[Hit("ASK", unlisted=TMT)]], [declared("n", TMT - 1.007825, True)], {"add_Nterm_peptide": TMT}
    )
    assert sequence_in(text, tmp_path) == ".(TMT6plex)ASK"


@pytest.mark.parametrize(
    ("text", "sites", "candidates"),
    [
        ("AS[+80.963366]T(Label:15N(1))K", (1,), (1, 2)),
        ("AY[+89.9936]Y[+10.027228]K", (1,), (1, 2)),
        ("AS[+80.9668]TK", (1,), (1, 2)),
        ("AS[+80.9503]TK", (), (2,)),
        ("AS[+85.9865]TK", (), (2,)),
        ("AS(Acetyl)T(Phospho)K", (2,), (2,)),
    ],
)
def test_only_an_isotope_label_leaves_a_residue_a_candidate(text, sites, candidates):
    peptide = peptide_of(text)
    assert (peptide.sites, peptide.candidates) == (sites, candidates)
    assert peptide.mass(PHOSPHO) == pytest.approx(oms.AASequence.fromString(text).getMonoWeight(), abs=0.004)


def test_the_label_stays_when_the_phosphate_moves():
    sequences, native = Sequences(PHOSPHO), oms.AASequence.fromString("AS[+80.963366]YT(Label:15N(1))K")
    sequence = sequences.read(native.toString(), native)
    assert sequences.spell(sequence, [3], []) == "AS(Label:15N(1))YT[+80.963366]K"
    assert sequences.spell(sequence, [2], []) == "AS(Label:15N(1))Y(Phospho)T(Label:15N(1))K"


@pytest.mark.parametrize(
    "text",
    [
        "LGS(Phospho)ATEFK(Label:13C(6)15N(2))",
        ".(Gln->pyro-Glu)QGS(Phospho)ATEFK",
        "LGS[+80.963366]AT(Label:15N(1))EFK[+123.4567]",
    ],
)
def test_pyopenms_parses_our_proforma(text):
    (notation,) = localize(*run_of((simulated(text), text))).proforma
    mass = oms.ProForma.getMonoWeight(oms.ProForma.parse(notation))
    assert mass == pytest.approx(oms.AASequence.fromString(text).getMonoWeight(), abs=1e-3)


@pytest.mark.parametrize(("spelling", "sites"), [("[+79.9799]", (1,)), ("[+79.9705]", (1,)), ("(Sulfo)", ())])
def test_a_phosphate_in_an_idxml_may_be_a_little_off(spelling, sites):
    assert peptide_of(f"AS{spelling}TK").sites == sites


@pytest.mark.parametrize(
    ("offset", "count"),
    [(4 * P, 4), (5 * P, 0), (P - 1.003, 1), (P - 2.007, 0), (P + 3.01, 1), (P + 4.013, 0)],
)
def test_how_far_a_mass_offset_is_followed(offset, count, tmp_path):
    assert sequence_in(pepxml([[Hit("ASSSSSK", offset=offset)]]), tmp_path).count("Phospho") == count


@pytest.mark.parametrize(("unlisted", "right"), [(3.9, "ACK"), (4.1, "AC(Carbamidomethyl)K")])
def test_a_fixed_modification_is_left_out_only_if_the_mass_shows_it(unlisted, right, tmp_path):
    assert (
        sequence_in(pepxml([[Hit("ACK", unlisted=unlisted)]], [declared("C", CAM, True)]), tmp_path) == right
    )


@pytest.mark.parametrize(("before", "right"), [("-", ".(Acetyl)ASK"), ("K", "ASK")])
def test_a_fixed_modification_of_a_proteins_terminus(before, right, tmp_path):
    text = replaced(
        pepxml([[Hit("ASK", unlisted=20)]], [declared("n", ACETYL, True)]),
        *(
            ('protein_terminus="N"', 'protein_terminus="Y"'),
            (" protein=", f' peptide_prev_aa="{before}" protein='),
        ),
    )
    assert sequence_in(text, tmp_path) == right


@pytest.mark.parametrize(("mass", "right"), [(57.0233, "AC(Carbamidomethyl)K"), (57.0245, "AC[+57.0245]K")])
def test_a_mass_within_two_millidaltons_takes_the_name(mass, right, tmp_path):
    assert sequence_in(mzid([[Hit("ACK", [(2, mass)])]]), tmp_path) == right


def test_residue_masses_do_not_carry_the_last_digit_that_varies_between_processes():
    native = oms.AASequence.fromString("CK(TMT6plex)S(Phospho)M(Oxidation)ADEFGHILNPQRTVWY")
    masses = Sequences(PHOSPHO).read(native.toString(), native).peptide.masses
    assert masses[:2] == (103.0091848895, 357.2578970208)
    assert all(mass == round(mass, 11) for mass in masses)
