"""The fuzz targets for spectrum files and native IDs, with valid samples."""

import gzip
from pathlib import Path

import numpy as np

from openms_phosloc.core.spectrum import Spectrum
from openms_phosloc.errors import PhosLocError
from openms_phosloc.io.spectra import native_ids
from openms_phosloc.io.spectra.agreement import Query
from openms_phosloc.io.spectra.pairing import pair
from openms_phosloc.io.spectra.reader import read
from openms_phosloc.io.spectra.source import Source
from openms_phosloc.run.open_sources import open_sources

MZXML = """<mzXML xmlns="a"><msRun><msInstrument id="1"><msMassAnalyzer value="ITMS"/></msInstrument>
<scan num="1" msLevel="1" peaksCount="0"><peaks/>
<scan num="2" msLevel="2" peaksCount="1" retentionTime="PT1M0.5S" filterLine="ITMS ms2 500.1@etd9@hcd9">
<precursorMz precursorCharge="2" activationMethod="ETD+SA" windowWideness="2">500.1</precursorMz>
<peaks precision="32" compressionType="none">QsgAAD+AAAA=</peaks></scan></scan></msRun></mzXML>
"""
QUERIES = [Query(reference, 60.0, 500.1, 2) for reference in ("", "scan=2", "index=1", "a")]


def spectrum_file(path):
    """Scanning, decoding and pairing, in whatever format the bytes are."""
    with open_sources([Source(path, path)]) as opening:
        (spectra,) = opening.wait()
        catalog = spectra.catalog
        assert len(list(catalog.native_ids())) == len(catalog) == len(catalog.starts) - 1
        assert list(catalog.starts) == sorted(catalog.starts)
        positions = [position for position, level in enumerate(catalog.ms_levels) if level != 1]
        for spectrum in read(map(spectra.handle, positions), set()):
            if isinstance(spectrum, Spectrum):
                assert len(spectrum.mz) == len(spectrum.intensity)
                assert (np.diff(spectrum.mz) >= 0).all()
                assert np.isfinite(spectrum.mz).all() and (spectrum.intensity > 0).all()
        assert set(pair(spectra, QUERIES).positions) <= {None, *positions}


def gzipped_spectrum_file(path):
    """The same through a temporary copy. The bytes are packed here, so that mutations reach the scanner."""
    Path(path).write_bytes(gzip.compress(Path(path).read_bytes(), 1))
    spectrum_file(path)


def native_id(path):
    text = Path(path).read_bytes().decode(errors="surrogateescape")
    assert all(name in text for name in native_ids.names_in(text))
    assert (native_ids.scan_number(text) or 0) >= 0
    assert (native_ids.position_in_file(text) or 0) >= -1
    assert native_ids.scan_number(native_ids.mgf_native_id(text, "17", 0)) == 17
    assert not native_ids.count_scans_apart(text, "scan=1")


TARGETS = {
    "mzml": spectrum_file,
    "mzxml": spectrum_file,
    "mgf": spectrum_file,
    "gzip": gzipped_spectrum_file,
    "native_id": native_id,
}
REFUSALS = (PhosLocError,)


def samples(mzml_text):
    texts = {
        "mzml": [mzml_text, mzml_text.replace("indexListOffset", "none")],
        "mzxml": [MZXML],
        "gzip": [mzml_text, MZXML],
        "mgf": [
            "CHARGE=2+\nBEGIN IONS\nTITLE=a\nSCANS=6\nRTINSECONDS=1-2\nPEPMASS=500.1 9\n1.5 2\nEND IONS\n"
        ],
        "native_id": ['a.5.5.2 NativeID:"function=2 process=0 scan=5"', "index=3", "12-13"],
    }
    return {target: [text.encode() for text in each] for target, each in texts.items()}
