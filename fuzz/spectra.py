"""The fuzz targets for spectrum files and native IDs, with valid samples."""

from pathlib import Path

import numpy as np

from openms_phosloc.errors import PhosLocError
from openms_phosloc.io.spectra import native_ids
from openms_phosloc.io.spectra.indexed_mzml import IndexedMzML, UnsupportedMzML
from openms_phosloc.io.spectra.mgf import read_mgf


def _check(spectrum):
    assert len(spectrum.mz) == len(spectrum.intensity)
    assert (np.diff(spectrum.mz) >= 0).all()
    assert np.isfinite(spectrum.mz).all() and (spectrum.intensity > 0).all()


def mzml(path):
    with IndexedMzML(path) as reader:
        for place in reader.places():
            assert reader.header(place).native_id == place.native_id
            _check(reader.spectrum(place))


def mgf(path):
    for record in read_mgf(path):
        _check(record.spectrum())


def native_id(path):
    text = Path(path).read_bytes().decode(errors="surrogateescape")
    assert all(name in text for name in native_ids.names_in(text))
    assert (native_ids.scan_number(text) or 0) >= 0
    assert (native_ids.position_in_file(text) or 0) >= -1
    assert native_ids.scan_number(native_ids.mgf_native_id(text, "17", 0)) == 17
    assert not native_ids.count_scans_apart(text, "scan=1")


TARGETS = {"mzml": mzml, "mgf": mgf, "native_id": native_id}
REFUSALS = (PhosLocError, UnsupportedMzML)


def samples(mzml_text):
    texts = {
        "mzml": [mzml_text],
        "mgf": [
            "CHARGE=2+\nBEGIN IONS\nTITLE=a\nSCANS=6\nRTINSECONDS=1-2\nPEPMASS=500.1 9\n1.5 2\nEND IONS\n"
        ],
        "native_id": ['a.5.5.2 NativeID:"function=2 process=0 scan=5"', "index=3", "12-13"],
    }
    return {target: [text.encode() for text in each] for target, each in texts.items()}
