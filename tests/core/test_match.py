import pyopenms as oms
import pytest

from openms_phosloc.core.chemistry import PHOSPHO, PHOSPHORIC_ACID
from openms_phosloc.core.match import reconcile
from openms_phosloc.core.spectrum import Header, Precursor, Spectrum
from openms_phosloc.core.status import Status
from tests.builders import peptide_of

TEXT = "AS(Phospho)DT(Phospho)YSLK"
MZ = oms.AASequence.fromString(TEXT).getMZ(2)


def seen(precursors, text=TEXT, charge=2, level=2):
    spectrum = Spectrum.from_peaks(Header(ms_level=level, precursors=tuple(precursors)), [200.0], [1.0])
    return reconcile(peptide_of(text), charge, spectrum, PHOSPHO)


@pytest.mark.parametrize("error", [0, 0.5017, 1.505, -0.9])
def test_isotope_errors_and_low_resolution_pass(error):
    assert seen([Precursor(MZ + error)]) == (peptide_of(TEXT), 2)


@pytest.mark.parametrize("error", [4, -8, 39.98, -PHOSPHORIC_ACID / 2])
def test_another_mass_is_a_mismatch(error):
    assert seen([Precursor(MZ + error)]) is Status.PRECURSOR_MISMATCH


def test_a_wide_isolation_window_passes():
    assert seen([Precursor(MZ + 10, 0, (MZ - 2.5, MZ + 22.5))]) == (peptide_of(TEXT), 2)


def test_a_missing_charge_is_found_from_the_mass():
    assert seen([Precursor(oms.AASequence.fromString(TEXT).getMZ(3))], charge=0)[1] == 3


@pytest.mark.parametrize(("level", "lost"), [(3, 1), (4, 2)])
def test_later_stages_show_how_many_phosphates_are_lost(level, lost):
    peptide, _ = seen([Precursor(MZ - n * PHOSPHORIC_ACID / 2) for n in range(lost, -1, -1)], level=level)
    assert (len(peptide.sites), len(peptide.lost_sites)) == (2 - lost, lost)


def test_a_dehydrated_residue_is_a_site_only_beyond_ms2():
    text = "AS(Dehydrated)DT(Phospho)YSLK"
    precursors = [Precursor(oms.AASequence.fromString(text).getMZ(2))]
    assert seen(precursors, text)[0].candidates == (3, 4, 5)
    in_ms3, _ = seen(precursors, text, level=3)
    assert (in_ms3.candidates, in_ms3.lost_sites) == ((1, 3, 4, 5), (1,))
