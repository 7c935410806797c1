import math

import numpy as np
import pytest

from openms_phosloc import PhosLocError, localize
from openms_phosloc.core.spectrum import Precursor
from tests.inputs.running import assert_same_result
from tests.inputs.spectra import fragment_spectra
from tests.support import shared_data

MGF = """BEGIN IONS
TITLE=Gewebe ü
PEPMASS=500.25 1234.5
CHARGE=3+
RTINSECONDS=90.5
100.5 20.5
200.25 1000
END IONS
"""


def read(data, folder):
    (folder / "a.mgf").write_bytes(data if isinstance(data, bytes) else data.encode())
    return fragment_spectra(folder / "a.mgf")


@pytest.mark.parametrize(
    "data",
    [
        MGF,
        *(MGF.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(MGF.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", " \t\n", "\n\n", "\n  ")),
        MGF.strip() + "\x1a",
        MGF.replace(".", ","),
        *(MGF.replace("5 20.5", f"5{between}20.5") for between in ("\t", ",", ", ", ";", "\u00a0")),
        MGF.replace("20.5", "2.05E+01 1+"),
        MGF.replace("BEGIN IONS", "begin ions").replace("PEPMASS=", "PepMass = "),
        "# exported\nCOM=search\nCHARGE=3+\n" + MGF.replace("CHARGE=3+\n", ""),
        "CHARGE=2+\n" + MGF.replace("3+", "+3"),
        MGF.replace("CHARGE=3+\n", "").replace("1234.5", "1234.5 3+"),
        MGF.replace("90.5", "90.5-95.0"),
        MGF.replace("100.5 20.5\n200.25 1000", "200.25 1000\n150 0\n100.5 20.5"),
    ],
)
def test_every_way_to_save_it_gives_the_same_spectrum(data, tmp_path):
    (spectrum,) = read(data, tmp_path)
    assert spectrum.header[:3] == ("Gewebe ü", 90.5, 2)
    assert spectrum.header.precursors == (Precursor(500.25, 3),)
    np.testing.assert_equal(spectrum[1:], ([100.5, 200.25], [20.5, 1000], 0))


def test_one_spectrums_values_do_not_carry_over_to_the_next(tmp_path):
    _, second = read(MGF + "\ufeffBEGIN IONS\nPEPMASS=600\nCHARGE=2+ and 3+\nEND IONS\n", tmp_path)
    assert second.header.native_id == "index=1"
    assert second.header.precursors == (Precursor(600, 0),)
    assert math.isnan(second.header.retention_time)
    assert len(second.mz) == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MGF + MGF[:60], "line 9 has no END IONS"),
        (MGF[:-9] + MGF, "line 1 has no END IONS"),
        (MGF + MGF[11:], "line 15 has no BEGIN IONS"),
        (MGF.replace("500.25", "n/a"), "bad PEPMASS"),
        (MGF.replace("1000", "1,000"), "bad peak"),
        (MGF.replace(" 1000", ""), "not an m/z and an intensity"),
    ],
)
def test_a_fault_is_named_with_its_line(text, cause, tmp_path):
    with pytest.raises(PhosLocError, match=cause):
        read(text, tmp_path)


def test_inspects_own_file_gives_the_result_of_its_mzml():
    folder = shared_data() / "phospho/inspect_cid"
    frames = [
        localize(folder / name, folder / "ids.idXML") for name in ("Phosphopeptides.mgf", "spectra.mzML")
    ]
    assert frames[0].score.notna().all()
    assert_same_result(*frames, rel=1e-4)
