"""Whatever idXML is taken as text must be read as OpenMS reads it, and be written back without loss."""

from openms_phosloc.errors import PhosLocError
from openms_phosloc.io.identifications.files import load_identifications, store_identifications
from openms_phosloc.io.identifications.idxml_text.reader import read_idxml_as_text
from openms_phosloc.output_files import StagedOutputs

SAMPLE = """<?xml version="1.0" encoding="UTF-8"?>
<IdXML version="1.5">
<SearchParameters id="SP_0" db="" db_version="" mass_type="monoisotopic" charges="" \
precursor_peak_tolerance="0" peak_mass_tolerance="0.5" />
<IdentificationRun date="2026-01-01T00:00:00" search_engine="a" search_engine_version="" \
search_parameters_ref="SP_0" >
<ProteinIdentification score_type="" higher_score_better="true" >
<ProteinHit id="PH_7" accession="sp|P1|A&amp;B" score="1.0" sequence="" />
<ProteinHit id="PH_0" accession="DECOY_P2" score="0.0" sequence="" />
</ProteinIdentification>
<PeptideIdentification score_type="q &lt; 1" higher_score_better="false" significance_threshold="0.0" \
MZ="500.25" RT="12.5" spectrum_reference="scan=2 &quot;é&quot;" >
<PeptideHit score="1.0e-03" sequence=".(Gln-&gt;pyro-Glu)QAS(UniMod:21)K" charge="2" aa_before="K [" \
aa_after="A ]" start="3 0" end="6 3" protein_refs="PH_0 PH_7" >
<UserParam type="string" name="target_decoy" value="target+decoy"/>
<UserParam type="float" name="MS:1002257" value="2.5e04"/>
<UserParam type="string" name="fragment_annotation" \
value="100.5,0.3,1,&quot;b1+&quot;|200.25,1,2,&quot;y2, a|b&quot;"/>
<UserParam type="int" name="rank" value="1"/>
<UserParam type="floatList" name="errors" value="[0.5, -1.0e-07, 2.5e-300, 9.9e307, 1.0e-323, NaN]"/>
<UserParam type="intList" name="sites" value="[3, 4]"/>
<UserParam type="stringList" name="names" value="[a\\|b,c &amp; d]"/>
</PeptideHit>
<PeptideHit score="0.5" sequence="AS[+79.97]TK" charge="2" >
</PeptideHit>
<UserParam type="int" name="scan_number" value="2"/>
</PeptideIdentification>
<PeptideIdentification score_type="" higher_score_better="true" >
<PeptideHit score="0" sequence="ASK" charge="0" >
</PeptideHit>
</PeptideIdentification>
</IdentificationRun>
</IdXML>
"""


def read_as_openms_does(path):
    if (loaded := read_idxml_as_text(path)) is None:
        return
    with StagedOutputs() as outputs:
        store_identifications(outputs, f"{path}.idXML", loaded)
    try:
        given = load_identifications(path)
        if not _survives_openms(given, f"{path}.own.idXML"):
            return
        written = load_identifications(f"{path}.idXML")
    except PhosLocError as error:
        raise AssertionError("OpenMS refuses what was accepted") from error
    assert described(loaded) == described(given) == described(written)
    assert evidences(given) == evidences(written)


def _survives_openms(loaded, path):
    """OpenMS cannot read back every search that it stores, such as one whose tolerance is NaN."""
    with StagedOutputs() as outputs:
        store_identifications(outputs, path, loaded)
    try:
        load_identifications(path)
    except PhosLocError:
        return False
    return True


def described(loaded):
    """As text, so that NaN equals NaN."""
    return [
        repr(
            (
                (entry.getScoreType(), entry.isHigherScoreBetter(), entry.getMZ(), entry.getRT()),
                (entry.getMetaValue("spectrum_reference"), _values(entry)),
                [
                    (hit.getScore(), hit.getSequence().toString(), hit.getCharge(), _values(hit))
                    for hit in entry.getHits()
                ],
                [sorted(hit.extractProteinAccessionsSet()) for hit in entry.getHits()],
            )
        )
        for entry in loaded[1]
    ]


def evidences(loaded):
    return [
        (hit.getPeptideEvidences(), hit.getPeakAnnotations())
        for entry in loaded[1]
        for hit in entry.getHits()
    ]


def _values(holder):
    # OpenMS takes these three out of the meta values, or adds them.
    keys = set(holder.getKeys()) - {"spectrum_reference", "significance_threshold", "fragment_annotation"}
    return [(key, holder.getMetaValue(key)) for key in sorted(keys)]
