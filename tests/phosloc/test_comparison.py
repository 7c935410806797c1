"""What each peak adds to the lead of a placement, as the report shows it."""

import pytest

from openms_phosloc import localize
from openms_phosloc.core.chemistry import PHOSPHO, PHOSPHORIC_ACID, WATER
from openms_phosloc.core.comparison import Ion
from openms_phosloc.core.ions import Series
from openms_phosloc.core.localization import with_rivals
from openms_phosloc.methods.phosloc.localizer import PhosLoc
from openms_phosloc.run.paired_run import open_run
from tests.builders import ion_mz, load, match_of, peptide_of


def compared(text, rival, mz):
    (comparison,) = PhosLoc.restored({}).compare([match_of(text, mz)], [peptide_of(rival)], PHOSPHO)
    return {round(sorted(mz)[each.peak], 3): each for each in comparison.peaks}


def test_the_deciding_peaks_are_named_with_their_side():
    text, rival = "LGAS(Phospho)VSEFK", "LGASVS(Phospho)EFK"
    own, theirs = ion_mz(text, "b", 4), ion_mz(rival, "y", 4)
    loss = theirs - PHOSPHORIC_ACID
    peaks = compared(text, rival, [ion_mz(text, "y", 2), ion_mz(text, "y", 7), own, theirs, loss])
    own, theirs, loss = (peaks.pop(round(each, 3)) for each in (own, theirs, loss))
    assert (own.ion, own.rival_ion) == (Ion(Series.b, 4, 1), None)
    assert (theirs.ion, theirs.rival_ion) == (None, Ion(Series.y, 5, 1))
    assert loss.ion == Ion(Series.y, 5, 1, pytest.approx(-WATER))
    assert loss.rival_ion == Ion(Series.y, 5, 1, pytest.approx(-PHOSPHORIC_ACID))
    assert theirs.weight < -1 < 1 < own.weight
    assert not peaks


def test_the_immonium_ion_is_named():
    peaks = compared("LGASY(Phospho)EFK", "LGAS(Phospho)YEFK", [147.1128, 216.042])
    assert list(peaks) == [216.042]
    assert peaks[216.042].ion == Ion(None, 0, 0)
    assert peaks[216.042].weight > 1


def test_the_weights_add_up_to_the_score_in_the_file(simulated_run, tmp_path):
    files = {"in": [str(simulated_run / "spectra.mzML")], "id": str(tmp_path / "out.idXML")}
    frame = localize(files["in"][0], simulated_run / "ids.idXML", out=files["id"])
    model = load(files["id"])[0][0].getSearchParameters().getMetaValue("PhosLoc_model")
    with open_run(files) as run:
        found = run.matches([hit for hit in run.identifications.hits if hit.rank == 0])
    matches = [each for each in with_rivals(found) if len(each.peptide.candidates) == 2]
    rivals = [
        each.peptide._replace(sites=tuple({*each.peptide.candidates} - {*each.peptide.sites}))
        for each in matches
    ]
    leads = [
        sum(peak.weight for peak in each.peaks) + each.other_weight + each.prior_weight
        for each in PhosLoc.restored({"PhosLoc_model": model}).compare(matches, rivals, PHOSPHO)
    ]
    scores = frame[frame["rank"] == 1].set_index("spectrum_reference").score
    assert len(leads) > 10
    assert leads == pytest.approx([scores[each.spectrum.header.native_id] for each in matches], abs=1e-3)
