import numpy as np
import pyopenms as oms
import pytest

from openms_phosloc.core.chemistry import PHOSPHO, PHOSPHORIC_ACID
from openms_phosloc.core.match import batches, reconcile
from openms_phosloc.core.spectrum import Header, Precursor, Spectrum
from openms_phosloc.core.status import Status
from tests.builders import match_of, peptide_of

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


@pytest.mark.parametrize(("charge", "slack"), [(1, 4.1), (2, 2.55), (4, 1.775)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_precursor_may_be_off_by_one_mz_and_three_isotopes(charge, slack, sign):
    mz = oms.AASequence.fromString(TEXT).getMZ(charge)
    assert seen([Precursor(mz + sign * (slack - 0.01))], charge=charge) == (peptide_of(TEXT), charge)
    assert seen([Precursor(mz + sign * (slack + 0.01))], charge=charge) is Status.PRECURSOR_MISMATCH


@pytest.mark.parametrize("window", [(MZ - 22.5, MZ - 0.1), (MZ + 0.1, MZ + 22.5)])
def test_a_window_beside_the_peptide_does_not_pass(window):
    assert seen([Precursor(sum(window) / 2, 0, window)]) is Status.PRECURSOR_MISMATCH


def test_a_missing_charge_is_sought_up_to_eight():
    eight, nine = (oms.AASequence.fromString(TEXT).getMZ(charge) for charge in (8, 9))
    assert seen([Precursor(eight)], charge=0)[1] == 8
    assert seen([Precursor(nine)], charge=0) is Status.PRECURSOR_MISMATCH


def test_a_survey_scan_is_no_spectrum():
    assert seen([Precursor(MZ)], level=1) is Status.NO_SPECTRUM


@pytest.mark.parametrize(("sign", "fits"), [(1, True), (-1, False)])
def test_an_ms3_may_record_the_precursor_before_its_loss(sign, fits):
    text = "AS(Dehydrated)DT(Phospho)YSLK"
    mz = oms.AASequence.fromString(text).getMZ(2) + sign * PHOSPHORIC_ACID / 2
    assert (seen([Precursor(mz)], text, level=3) is not Status.PRECURSOR_MISMATCH) == fits


@pytest.mark.parametrize(
    ("peaks", "status"),
    [(0, Status.EMPTY_SPECTRUM), (1, None), (100_000, None), (100_001, Status.OVER_LIMIT)],
)
def test_a_spectrum_needs_a_peak_and_may_have_100000(peaks, status):
    spectrum = match_of(TEXT, np.linspace(100, 2000, peaks)).spectrum
    assert reconcile(peptide_of(TEXT), 2, spectrum, PHOSPHO) == (status or (peptide_of(TEXT), 2))


def test_batches_are_sized_by_their_ions_and_peaks():
    def sizes(match, count):
        return [len(batch) for batch in batches([match] * count)]

    assert sizes(match_of(TEXT, [200.0]), 700) == [700]
    # 61 residues, 9 counts of phosphates, 2 series and 2 charges make 2,196 ions: 68 of them fit 150,000.
    assert sizes(match_of("S(Phospho)" * 8 + "S" * 53, [200.0], charge=3), 100) == [68, 32]
    assert sizes(match_of(TEXT, np.linspace(100, 2000, 100_000)), 7) == [3, 3, 1]
