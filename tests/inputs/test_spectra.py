"""Spectra in any format and encoding give the clean file's result."""

import base64
import math
import re
import shutil

import numpy as np
import pyopenms as oms
import pytest

from openms_phosloc import PhosLocError, localize
from openms_phosloc.core.spectrum import Header, Spectrum
from openms_phosloc.io.spectra.profile import centroided, looks_unpicked
from openms_phosloc.io.spectra.vocabulary import OPENMS_NAMES
from tests.inputs.running import assert_same_result, edited, load_spectra, msconvert
from tests.inputs.spectra import fragment_spectra
from tests.support import shared_data

CENTROID = '<cvParam cvRef="MS" accession="MS:1000127" name="centroid spectrum" />'


def assert_readers_agree(path):
    """Our reader beside pyOpenMS's."""
    experiment = oms.MSExperiment()
    (oms.MzXMLFile() if path.suffix == ".mzXML" else oms.MzMLFile()).load(str(path), experiment)
    own, reference = fragment_spectra(path), fragment_spectra(experiment)
    assert len(own) == len(reference) > 0
    for one, other in zip(own, reference, strict=True):
        np.testing.assert_equal(one.header, other.header)
        np.testing.assert_equal(one[1:], other[1:])


def reindexed(path):
    """Mend the offsets after an edit, so that the index is used."""
    data = path.read_bytes()
    data = re.sub(rb'(?<=<spectrumList count=")\d+', b"%d" % data.count(b"<spectrum "), data)
    spectra = re.finditer(rb'<spectrum [^>]*?id="([^"]*)"', data)
    offsets = b"".join(b'<offset idRef="%s">%d</offset>' % (found[1], found.start()) for found in spectra)
    data = re.sub(rb'(?s)(?<=<index name="spectrum">).*?(?=</index>)', offsets, data)
    path.write_bytes(re.sub(rb"(?<=<indexListOffset>)\d+", b"%d" % data.index(b"<indexList "), data))
    return path


def test_our_reader_and_openms_agree_on_real_files(tmp_path):
    # These have an instrument's full headers, but a stale index.
    for name in ("qexactive/test_spectra.mzML", "phospho_histidine/LuciphorAdapter_1_input.mzML"):
        shutil.copyfile(shared_data() / "formats" / name, tmp_path / "a.mzML")
        assert_readers_agree(reindexed(tmp_path / "a.mzML"))
    for name in (
        "formats/qexactive/test_spectra.mzXML",
        "phospho/velos_cid/spectra.mzML",
        "phospho/qtof/spectra.mzML",
        "known_sites/transplanted_etd/spectra.mzML",
    ):
        assert_readers_agree(shared_data() / name)


@pytest.mark.parametrize(
    "options",
    [
        "--64",
        "--32",
        "--64 --zlib",
        "--mz64 --inten32",
        "--numpressAll",
        "--numpressPic --zlib",
        "--mzXML",
        "--mzXML --32 --zlib",
    ],
)
def test_our_reader_and_openms_agree_on_msconverts_files(options, clean, tmp_path):
    assert_readers_agree(msconvert(clean.spectra, tmp_path, *options.split()))


@pytest.mark.parametrize(
    "accessions",
    [[each] for each in OPENMS_NAMES] + [["MS:1000598", "MS:1002678"], ["MS:1000598", "MS:1002679"], []],
)
def test_our_reader_and_openms_agree_on_activations(accessions, clean, tmp_path):
    terms = "".join(f'<cvParam cvRef="MS" accession="{each}" name="" />' for each in accessions)
    path = edited(clean.spectra, tmp_path / "a.mzML", "(?<=<activation>).*?(?=</activation>)", terms)
    assert_readers_agree(reindexed(path))


@pytest.mark.parametrize(
    ("options", "is_lossy"),
    [
        ("--noindex", False),
        ("--gzip --zlib", False),
        ("--32", True),
        ("--numpressLinear", True),
        ("--numpressLinear --numpressSlof --zlib", True),
        ("--numpressPic", True),
        ("--mzXML", False),
        ("--mzXML --32 --zlib --gzip", True),
        ("--mgf", False),
        ("--mgf --gzip", False),
    ],
)
def test_msconverts_formats_give_the_clean_result(options, is_lossy, clean, expected, tmp_path):
    path = msconvert(clean.spectra, tmp_path, *options.split())
    frame = localize(path.rename(tmp_path / "dataset_1.dat"), clean.ids)
    assert_same_result(frame, expected, rel=0.02 if is_lossy else 1e-4)


def stale_index(source, target):
    return edited(source, target, "<spectrumList ", "<!-- edited by hand --><spectrumList ")


def partial_index(source, target):
    return edited(source, target, r'<offset idRef="[^"]*scan=5">\d+</offset>', "")


def swapped_offsets(source, target):
    return edited(source, target, r'(scan=)5(">\d+</offset>.*?scan=)6"', r'\g<1>6\g<2>5"')


def parameter_groups(source, target):
    group = f'<referenceableParamGroup id="common">{CENTROID}</referenceableParamGroup>'
    edited(source, target, CENTROID, '<referenceableParamGroupRef ref="common"/>')
    groups = f'<referenceableParamGroupList count="1">{group}</referenceableParamGroupList>'
    return reindexed(edited(target, target, "</fileDescription>", f"</fileDescription>{groups}"))


def comment_in_the_last_spectrum(source, target):
    return reindexed(edited(source, target, "(.*)<precursorList", r"\1<!-- checked --><precursorList"))


def windows_line_ends(source, target):
    target.write_bytes(source.read_bytes().replace(b"\n", b"\r\n"))
    return target


def single_quotation_marks(source, target):
    return edited(source, target, '"', "'")


def namespace_prefix(source, target):
    return edited(edited(source, target, r"<(/?)(?=\w)", r"<\1ms:"), target, "xmlns=", "xmlns:ms=")


def spectrum_in_a_comment(source, target):
    return edited(source, target, r"<spectrum .*?</spectrum>", r"<!-- \g<0> -->\g<0><!-- \g<0> -->")


def wrapped_base64(source, target):
    return reindexed(edited(source, target, r"[\w+/]{76}", r"\g<0>\n  "))


def one_line(source, target):
    return reindexed(edited(source, target, r">\s+<", "><"))


def entities_in_ids(source, target):
    return edited(source, target, "controllerType=0 ", "controllerType&#61;0 ")


def truncation_and_zlib(source, target):
    return edited(stored(load_spectra(source), target, "setCompression"), target, "MS:1000574", "MS:1003088")


def without_levels(source, target):
    return edited(source, target, r"<cvParam[^>]*MS:1000511[^>]*>", "")


def zstd(source, target):
    return stored(load_spectra(source), target, "setZstdCompression")


def utf16(source, target):
    target.write_text(source.read_text(), "utf-16")
    return target


@pytest.mark.parametrize(
    "change",
    [
        stale_index,
        partial_index,
        swapped_offsets,
        parameter_groups,
        comment_in_the_last_spectrum,
        windows_line_ends,
        utf16,
        single_quotation_marks,
        namespace_prefix,
        spectrum_in_a_comment,
        wrapped_base64,
        one_line,
        entities_in_ids,
        truncation_and_zlib,
        without_levels,
        zstd,
    ],
)
def test_unusual_markup_and_a_wrong_index_change_nothing(change, clean, expected, tmp_path):
    path = change(clean.spectra, tmp_path / "changed.mzML")
    assert_same_result(localize(path, clean.ids), expected)


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (r"(.*<binary>.{40}).{8}", r"\1AAAAAAAA"),
        (r"(.*<binary>.{40})[^<]*", r"\1"),
        (r"(.*<binary>.{40}).*", r"\1"),
        (r"(.*)</binaryDataArrayList>.*?</spectrum>", r"\1"),
    ],
    ids=["garbled array", "short array", "truncated file", "missing end tags"],
)
def test_damage_late_in_a_file_is_an_error(pattern, replacement, clean, tmp_path):
    path = edited(clean.spectra, tmp_path / "damaged.mzML", pattern, replacement, count=1)
    if b"<indexList " in path.read_bytes():
        reindexed(path)
    with pytest.raises(PhosLocError, match=r"damaged\.mzML") as caught:
        localize(path, clean.ids)
    assert caught.value.exit_code == 3


def with_peaks(source, change):
    experiment = load_spectra(source)
    spectra = experiment.getSpectra()
    for spectrum in spectra:
        spectrum.set_peaks(change(*spectrum.get_peaks()))
    experiment.setSpectra(spectra)
    return experiment


def stored(experiment, path, option=None):
    writer = oms.MzMLFile()
    if option:
        options = writer.getOptions()
        getattr(options, option)(True)
        writer.setOptions(options)
    writer.store(str(path), experiment)
    return path


def test_unsorted_peaks_give_the_clean_result(clean, expected, tmp_path):
    experiment = with_peaks(clean.spectra, lambda mz, height: (mz[::-1].copy(), height[::-1].copy()))
    path = stored(experiment, tmp_path / "unsorted.mzML")
    first = np.frombuffer(base64.b64decode(re.search("<binary>(.*?)<", path.read_text())[1]))
    assert first[0] > first[1]
    assert_same_result(localize(path, clean.ids), expected)
    assert_same_result(localize(experiment, clean.ids), expected)


def test_peaks_that_are_no_numbers_are_left_out_with_a_warning(clean, expected, tmp_path, caplog):
    def spoil(mz, height):
        return np.append(mz, [2500, 2501, 2502]), np.append(height, [math.nan, math.inf, -1])

    assert_same_result(
        localize(stored(with_peaks(clean.spectra, spoil), tmp_path / "a.mzML"), clean.ids), expected
    )
    assert "NaN, infinite or negative" in caplog.text


def as_profile(mz, height):
    grid = np.unique(np.round(mz / 0.002)[:, None] + np.arange(-7, 8)) * 0.002
    return grid, np.exp(-0.5 * ((grid[:, None] - mz) / 0.004) ** 2) @ height


@pytest.mark.parametrize(
    ("label", "word"),
    [('MS:1000128" name="profile spectrum', "are profile data"), (r"\g<0>", "look like profile data")],
)
def test_profile_spectra_are_centroided_whatever_their_label(label, word, clean, expected, tmp_path, caplog):
    path = stored(with_peaks(clean.spectra, as_profile), tmp_path / "profile.mzML")
    reindexed(edited(path, path, 'MS:1000127" name="centroid spectrum', label))
    assert localize(path, clean.ids).sequence.fillna("").tolist() == expected.sequence.fillna("").tolist()
    assert caplog.text.count(word) == 1


def test_centroids_lie_at_the_true_masses():
    mz, height = np.array([300.1234, 700.5678, 701.5711]), np.array([10.0, 100.0, 40.0])
    picked = centroided(Spectrum.from_peaks(Header(), *as_profile(mz, height)))
    assert picked.mz == pytest.approx(mz, abs=2e-4)
    assert picked.intensity / picked.intensity.max() == pytest.approx(height / 100, rel=0.02)


def test_centroided_spectra_that_are_labelled_profile_stay_as_they_are(clean, expected, tmp_path):
    path = edited(clean.spectra, tmp_path / "a.mzML", "MS:1000127", "MS:1000128")
    assert_same_result(localize(path, clean.ids), expected)


def test_real_unpicked_spectra_get_a_word_and_picked_ones_none(caplog):
    folder = shared_data() / "phospho"
    localize(folder / "qtrap/spectra.mzML", folder / "qtrap/ids.idXML", tool="PhosLocPhosSA")
    assert "look like profile data" in caplog.text
    for name in ("velos_cid", "qexactive_hcd", "modanovo_hcd", "qtof", "../unmodified/velos_hcd"):
        assert not any(map(looks_unpicked, fragment_spectra(folder / name / "spectra.mzML")))


def test_a_tolerance_that_does_not_fit_and_a_missing_activation_get_a_word(clean, tmp_path, caplog):
    path = edited(clean.spectra, tmp_path / "a.mzML", "(?<=<activation>).*?(?=</activation>)", "")
    localize(path, clean.ids, fragment_mass_tolerance=0.5)
    assert "does not fit" in caplog.text
    assert "record no activation and were taken for HCD" in caplog.text
