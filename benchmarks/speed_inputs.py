"""The large run in other formats and sizes, for benchmarks/speed.py. Each is made once and then reused."""

import gzip
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pyopenms as oms

from openms_phosloc.core.limits import MAX_LENGTH, MAX_PEAKS, MAX_SITES
from openms_phosloc.io.spectra.reader import find_spectra, read

HITS_PER_SPECTRUM = 3
META_VALUES = 20
COPIES = 10
AT_THE_LIMITS = 700


def made(run: Path, name: str) -> Path:
    """The file of this name in the run's folder."""
    if not (path := run / name).exists():
        print(f"Making {path}", flush=True)
        unfinished = path.with_name(f"unfinished_{name}")
        _MAKERS[name](run, unfinished)
        unfinished.replace(path)
    return path


def _without_index(run, target):
    data = (run / "spectra.mzML").read_bytes()
    declaration = data[: data.index(b"<indexedmzML")]
    target.write_bytes(declaration + data[data.index(b"<mzML ") : data.rindex(b"</mzML>")] + b"</mzML>\n")


def _gzipped(run, target):
    with (run / "spectra.mzML").open("rb") as source, gzip.open(target, "wb", 6) as sink:
        shutil.copyfileobj(source, sink)


def _mzxml(run, target):
    options = ["--mzXML", "--64", "--zlib", "-o", target.parent, "--outfile", target.name]
    subprocess.run(["msconvert", run / "spectra.mzML", *options], check=True, capture_output=True)


def _mgf(run, target):
    """With every digit, so that the results can be compared. Converters write fewer, which read faster."""
    spectra = find_spectra("", str(run / "spectra.mzML"), None)
    handles = (spectra.handle(at) for at, level in enumerate(spectra.catalog.ms_levels) if level != 1)
    with target.open("w") as file:
        for header, mz, intensity, _ in read(handles, set()):
            (precursor,) = header.precursors
            file.write(f"BEGIN IONS\nTITLE={header.native_id}\nRTINSECONDS={header.retention_time}\n")
            file.write(f"PEPMASS={precursor.mz}\nCHARGE={precursor.charge}+\n")
            file.writelines(map("{} {:.9g}\n".format, mz.tolist(), intensity.tolist()))
            file.write("END IONS\n")


def _several_hits(run, target):
    """The further hits are the first one with its inner residues shuffled, as a search's runners-up are."""
    rng = np.random.default_rng(0)

    def hits(found):
        residues = re.findall(r"[A-Z](?:\([^A-Z]*[A-Z]\w*\))?", found[2])
        is_plain = "".join(residues) == found[2]
        text = ""
        for rank in range(HITS_PER_SPECTRUM):
            inner = rng.permutation(residues[1:-1])
            sequence = "".join([residues[0], *inner, residues[-1]]) if rank and is_plain else found[2]
            text += f'<PeptideHit score="{float(found[1]) + 0.3 * rank}" sequence="{sequence}"{found[3]}'
            for number, value in enumerate(rng.random(META_VALUES)):
                text += f'<UserParam type="float" name="feature_{number}" value="{value:.6f}"/>\n'
            text += "</PeptideHit>\n"
        return text

    pattern = r'(?s)<PeptideHit score="([^"]*)" sequence="([^"]*)"(.*?)</PeptideHit>'
    target.write_text(re.sub(pattern, hits, (run / "ids.idXML").read_text()))


def _renumbered(text, copy):
    return re.sub(
        rb"(?<=controllerNumber=1 scan=)\d+", lambda scan: b"%d" % (int(scan[0]) + copy * 10**7), text
    )


def _longer_spectra(run, target):
    data = (run / "spectra.mzML").read_bytes()
    start, end = data.index(b"<spectrum "), data.rindex(b"</spectrumList>")
    spectra = [b"<spectrum " + each for each in data[start:end].split(b"<spectrum ")[1:]]
    index = []
    with target.open("wb") as file:
        file.write(
            data[:start].replace(b'count="%d"' % len(spectra), b'count="%d"' % (COPIES * len(spectra)))
        )
        for copy in range(COPIES):
            for spectrum in spectra:
                tag, _, rest = spectrum.partition(b">")
                tag = re.sub(rb'index="\d+"', b'index="%d"' % len(index), _renumbered(tag, copy))
                index.append(b'<offset idRef="%b">%d</offset>\n' % (tag.split(b'"')[1], file.tell()))
                file.write(tag + b">" + rest)
        file.write(data[end : data.rindex(b"<indexList ")])
        offset = file.tell()
        file.writelines(
            [b'<indexList count="1">\n<index name="spectrum">\n', *index, b"</index>\n</indexList>\n"]
        )
        file.write(
            b"<indexListOffset>%d</indexListOffset>\n<fileChecksum>0</fileChecksum>\n</indexedmzML>" % offset
        )


def _longer_ids(run, target):
    data = (run / "ids.idXML").read_bytes()
    start, end = data.index(b"<PeptideIdentification "), data.rindex(b"</IdentificationRun>")
    copies = [_renumbered(data[start:end], copy) for copy in range(COPIES)]
    target.write_bytes(b"".join([data[:start], *copies, data[end:]]))


def _limit_peptide():
    return oms.AASequence.fromString("S(Phospho)" * MAX_SITES + "S" * (MAX_LENGTH - MAX_SITES))


def _limit_spectra(run, target):
    """Random peaks: in every tenth spectrum as many as are allowed."""
    rng, writer = np.random.default_rng(0), oms.PlainMSDataWritingConsumer(str(target))
    writer.setExpectedSize(AT_THE_LIMITS, 0)
    precursor = oms.Precursor()
    precursor.setMZ(_limit_peptide().getMZ(4))
    precursor.setActivationMethods({oms.Precursor.ActivationMethod.HCD})
    for scan in range(AT_THE_LIMITS):
        spectrum = oms.MSSpectrum()
        spectrum.setMSLevel(2)
        spectrum.setNativeID(f"scan={scan}")
        spectrum.setPrecursors([precursor])
        peaks = 1000 if scan % 10 else MAX_PEAKS
        spectrum.set_peaks((np.sort(rng.uniform(100, 29_000, peaks)), rng.uniform(1, 100, peaks)))
        writer.consumeSpectrum(spectrum)
    # The end of the file is written when the writer goes.
    del writer


def _limit_ids(run, target):
    search, entries = oms.ProteinIdentification(), oms.PeptideIdentificationList()
    search.setIdentifier("search")
    for scan in range(AT_THE_LIMITS):
        entry = oms.PeptideIdentification()
        entry.setIdentifier("search")
        entry.setScoreType("q-value")
        entry.setHigherScoreBetter(False)
        entry.setMetaValue("spectrum_reference", f"scan={scan}")
        entry.setHits([oms.PeptideHit(0.001, 0, 4, _limit_peptide())])
        entries.push_back(entry)
    oms.IdXMLFile().store(str(target), [search], entries)


_MAKERS = {
    "no_index.mzML": _without_index,
    "spectra.mzML.gz": _gzipped,
    "spectra.mzXML": _mzxml,
    "spectra.mgf": _mgf,
    "several_hits.idXML": _several_hits,
    "ten_times.mzML": _longer_spectra,
    "ten_times.idXML": _longer_ids,
    "limits.mzML": _limit_spectra,
    "limits.idXML": _limit_ids,
}
