"""An array of peaks is never unpacked beyond the size of the largest spectrum."""

import base64
import json
import re
import subprocess
import sys
import zlib

import pytest
import zstandard

from openms_phosloc import PhosLocError
from tests.inputs.spectra import fragment_spectra
from tests.inputs.test_spectrum_headers import term, write_mzml
from tests.support import ROOT

ZLIB_TERMS = (1000574, 1003088, 1002746, 1002747, 1002748)
ZSTD_TERMS = range(1003780, 1003786)

READ_UNDER_A_CAP = """
import json, resource, sys
import pyopenms
from tests.inputs.spectra import fragment_spectra

resource.setrlimit(resource.RLIMIT_DATA, (2**29, 2**29))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
print(json.dumps([fragment_spectra(path) for path in sys.argv[1:]]))
"""


def with_arrays(folder, packing, data):
    folder.mkdir(exist_ok=True)
    path = write_mzml(folder, packing=packing)
    path.write_text(re.sub("(?<=<binary>)[^<]*", base64.b64encode(data).decode(), path.read_text()))
    return path


def test_a_gigabyte_in_any_compression_is_over_the_limit_under_a_cap_on_memory(tmp_path):
    megabyte = bytes(2**20)
    zlib_packer, zstd_packer = zlib.compressobj(), zstandard.ZstdCompressor(1).compressobj()
    first, further = (zlib_packer.compress(megabyte) + zlib_packer.flush(zlib.Z_FULL_FLUSH) for _ in range(2))
    one_frame = b"".join([zstd_packer.compress(megabyte) for _ in range(1024)]) + zstd_packer.flush()
    cases = [
        *((packing, first + further * 1023) for packing in ZLIB_TERMS),
        *((packing, one_frame) for packing in ZSTD_TERMS),
        (ZSTD_TERMS[0], zstandard.compress(megabyte) * 1024),
    ]
    paths = [with_arrays(tmp_path / str(number), *case) for number, case in enumerate(cases)]
    printed = subprocess.check_output([sys.executable, "-c", READ_UNDER_A_CAP, *paths], cwd=ROOT)
    assert json.loads(printed) == [["over_limit"]] * len(cases)


def test_damaged_zstd_is_named(tmp_path):
    with pytest.raises(PhosLocError, match=r"a\.mzML.*damaged peaks"):
        fragment_spectra(with_arrays(tmp_path, ZSTD_TERMS[0], b"no zstd"))


def test_one_compression_cannot_hide_within_another(tmp_path):
    path = write_mzml(tmp_path)
    path.write_text(path.read_text().replace(term(1000574), term(1000574) + term(ZSTD_TERMS[0])))
    with pytest.raises(PhosLocError, match="both zlib and zstd"):
        fragment_spectra(path)
