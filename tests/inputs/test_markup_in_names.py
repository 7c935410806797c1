"""Whatever signs a user's names hold, the output is well-formed and gives them back."""

from xml.etree import ElementTree

import pyopenms as oms
import pytest

from openms_phosloc.io.identifications.files import load_identifications, store_identifications
from openms_phosloc.output_files import StagedOutputs
from tests.builders import load
from tests.inputs.running import edited, hits_in, run

ODD = """R&D <"5'> ]]>"""


@pytest.mark.parametrize("text_from_bytes", [0, 10**9], ids=["as text", "through OpenMS"])
def test_a_score_type_with_markup_is_kept_under_its_name(text_from_bytes, clean, tmp_path, monkeypatch):
    monkeypatch.setattr("openms_phosloc.io.identifications.files._WORTH_TEXT_BYTES", text_from_bytes)
    ids, out = tmp_path / "a.idXML", tmp_path / "out.idXML"
    edited(clean.ids, ids, '(<PeptideIdentification score_type=")[^"]*', r"\1p&lt;0.05")
    assert run("PhosLocAscore", clean._replace(ids=ids), out) == 0
    ElementTree.parse(out)
    saved = [hit.getMetaValue("p<0.05_score") for hit in hits_in(out)]
    assert saved == pytest.approx([hit.getScore() for hit in hits_in(ids)])


@pytest.mark.parametrize("extension", ["idXML", "mzid"])
def test_markup_in_every_text_of_a_search(extension, clean, tmp_path):
    (search,), entries = load(clean.ids)
    entry, parameters, protein = entries[0], search.getSearchParameters(), oms.ProteinHit()
    hit, evidence = entry.getHits()[0], oms.PeptideEvidence()
    for holder in (search, parameters, protein, entry, hit):
        holder.setMetaValue(ODD, ODD)
    hit.setMetaValue("control", "a\x0bb")
    parameters.db = parameters.db_version = parameters.taxonomy = parameters.charges = ODD
    for setter in (
        *(search.setSearchEngine, search.setSearchEngineVersion, search.setScoreType, entry.setScoreType),
        *(protein.setAccession, protein.setSequence, protein.setDescription, evidence.setProteinAccession),
    ):
        setter(ODD)
    evidence.setAABefore("<")
    evidence.setAAAfter('"')
    hit.setPeptideEvidences([evidence])
    entry.setHits([hit])
    search.setHits([protein])
    search.setSearchParameters(parameters)
    (entries := oms.PeptideIdentificationList()).push_back(entry)
    with StagedOutputs() as outputs:
        store_identifications(outputs, out := str(tmp_path / f"out.{extension}"), ([search], entries))
    ElementTree.parse(out)
    (again,) = load_identifications(out)[1]
    (hit,) = again.getHits()
    assert (again.getScoreType(), hit.getMetaValue("control")) == (ODD, "a b")
    if extension == "idXML":
        assert (again.getMetaValue(ODD), hit.getMetaValue(ODD)) == (ODD, ODD)
