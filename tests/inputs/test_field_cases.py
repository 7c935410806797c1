"""The inputs that were made after users' reports: each gives its right sites, with default options."""

import pandas as pd
import pytest

from tests.inputs.running import TOOLS
from tests.support import shared_data

# By folder and file: the hits at each rank, and how many first hits are scored.
CASES = {
    "chimeric_queries_merged/ids.pep.xml": ([12], 12),
    "comet_mzid_one_result_per_hit/ids.mzid": ([6, 6, 6], 6),
    "decoy_tag_inside_accession/decoy0.pep.xml": ([12], 12),
    "decoy_tag_inside_accession/hash_decoy.pep.xml": ([12], 12),
    "decoy_tag_inside_accession/own_prefix.pep.xml": ([12], 12),
    "decoy_tag_inside_accession/reversed_inside.pep.xml": ([12], 12),
    "fdrscore_direction/ascore.mzid": ([12, 12], 12),
    "fdrscore_direction/fdrscore.mzid": ([12, 12], 12),
    "fdrscore_direction/paragon.mzid": ([12, 12], 12),
    "index_native_ids/from_one.mzid": ([8], 8),
    "index_native_ids/subset.mzid": ([8], 8),
    "mass_offset_phospho_skipped/massdiff_only.pep.xml": ([10], 9),
    "mass_offset_phospho_skipped/with_ptm_result.pep.xml": ([10], 9),
    "merged_wide_window_refused/merged.pep.xml": ([12], 12),
    "mzid_pass_threshold_ignored/comet.mzid": ([12], 12),
    "mzid_pass_threshold_ignored/mascot.mzid": ([12], 12),
    "mzid_valid_files_refused/no_peptide_ref.mzid": ([6], 6),
    "mzid_valid_files_refused/old_schema.mzid": ([6], 6),
    "n15_phospho_not_seen/comet.pep.xml": ([8], 8),
    "n15_phospho_not_seen/msgf.mzid": ([8], 8),
    "nterm_mod_on_first_residue/ids.pep.xml": ([8], 8),
    "prophet_probability_copied/interact.pep.xml": ([6, 6, 6], 6),
    "tmtpro_read_as_itraq8/itraq8.pep.xml": ([6], 6),
    "tmtpro_read_as_itraq8/tmtpro.pep.xml": ([6], 6),
}
IN_EVERY_SEQUENCE = {
    "n15_phospho_not_seen/comet.pep.xml": "(Label:15N(1))",
    "n15_phospho_not_seen/msgf.mzid": "(Label:15N(1))",
    "nterm_mod_on_first_residue/ids.pep.xml": ".(Dimethyl)",
    "tmtpro_read_as_itraq8/itraq8.pep.xml": ".(iTRAQ8plex)",
    "tmtpro_read_as_itraq8/tmtpro.pep.xml": ".(TMTpro)",
}


def test_every_file_is_a_case():
    folder = shared_data() / "field"
    files = [path for pattern in ("*/*.pep.xml", "*/*.mzid") for path in folder.glob(pattern)]
    assert {path.relative_to(folder).as_posix() for path in files} == set(CASES)


@pytest.mark.parametrize("case", CASES)
def test_a_case_gives_its_right_sites(case, tmp_path):
    ids = shared_data() / "field" / case
    spectra = sorted(ids.parent.glob(f"{ids.stem}.mzML")) or sorted(ids.parent.glob("*.mzML"))
    out, hit_table, site_table = (str(tmp_path / name) for name in ("out.idXML", "hits.tsv", "sites.tsv"))
    words = ["-in", *map(str, spectra), "-id", str(ids), "-out", out, "-out_tsv", hit_table]
    assert TOOLS["PhosLoc"].main(words) == 0
    assert TOOLS["PhosLocSites"].main(["-in", out, "-out", site_table]) == 0
    hits, sites, right = (
        pd.read_csv(each, sep="\t") for each in (hit_table, site_table, ids.with_name("right_sites.tsv"))
    )

    right = right[right.file == ids.name]
    peptides = sites["Best peptide"].str.replace(r"\((?:[^()]|\([^()]*\))*\)|\[.*?\]|[^A-Z]", "", regex=True)
    found = zip(sites["Protein"], peptides, sites["Position in peptide"], strict=True)
    assert sorted(found) == sorted(zip(right.protein, right.peptide, right.position_in_peptide, strict=True))

    firsts = hits[hits["rank"] == 1]
    assert (hits["rank"].value_counts().sort_index().tolist(), firsts.score.notna().sum()) == CASES[case]
    assert all(IN_EVERY_SEQUENCE.get(case, "") in each for each in firsts.sequence.dropna())
    if case.startswith("decoy_tag"):
        assert firsts.is_decoy.sum() == 3
    if case.startswith("mass_offset"):
        assert firsts.status.tolist()[-1] == "not_modified"
    if case.startswith("prophet"):
        assert hits.identification_score.notna().tolist() == [True, False, False] * 6
