import numpy as np
import pytest

from openms_phosloc.core.chemistry import PHOSPHO, Activation
from openms_phosloc.core.ions import Series, fragments_of
from openms_phosloc.core.lattice import Lattice
from tests.builders import ion_mz, match_of


def ions_on_input_path(text, charge, activation):
    match = match_of(text, [100.0], charge=charge, activation=activation)
    lattice = Lattice([match.peptide], PHOSPHO)
    ions = fragments_of(lattice, [match], nodes=lattice.nodes_on(lattice.input_path()[0]))
    size = np.where(ions.is_prefix, lattice.cut[ions.node], lattice.length[0] - lattice.cut[ions.node])
    names = zip(
        (Series(series).name for series in ions.series), size.tolist(), ions.charge.tolist(), strict=True
    )
    return dict(zip(names, ions.mz, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "AS(Phospho)TYK",
        ".(TMT6plex)S(Phospho)AM(Oxidation)TK(TMT6plex)",
        ".(iTRAQ4plex)AY(Phospho)SGK(iTRAQ4plex)",
        ".(Acetyl)SAT(Phospho)Y(Phospho)R(Label:13C(6)15N(4))",
        "AS(Phospho)C(Carbamidomethyl)TG.(Amidated)",
        "AS(HexNAc)T(Phospho)SK[+12.3456]",
        "AH(Phospho)T(Phospho)SK",
    ],
)
def test_masses_agree_with_openms(text):
    ions = ions_on_input_path(text, 4, Activation.EThcD)
    assert len(ions) == 4 * 3 * 4
    for (series, size, charge), mz in ions.items():
        assert mz == pytest.approx(ion_mz(text, series, size, charge), abs=2e-5)


def test_electron_transfer_does_not_cut_before_proline():
    assert set(ions_on_input_path("AS(Phospho)PTK", 2, Activation.ETD)) == {
        *(("c", size, 1) for size in (1, 3, 4)),
        *(("z", size, 1) for size in (1, 2, 4)),
    }


@pytest.mark.parametrize(("precursor", "highest"), [(1, 1), (2, 1), (3, 2), (4, 3), (6, 3)])
def test_fragment_charges_stay_below_the_precursors(precursor, highest):
    ions = ions_on_input_path("AS(Phospho)TK", precursor, Activation.CID)
    assert {charge for _, _, charge in ions} == set(range(1, highest + 1))
