"""Writes a search as pepXML and as mzIdentML, in the ways that engines do."""

from dataclasses import dataclass, field

import pyopenms as oms

from openms_phosloc.core.chemistry import PHOSPHO, PROTON
from openms_phosloc.io.identifications.confidence import mark_confident
from openms_phosloc.io.identifications.files import load_identifications
from openms_phosloc.io.identifications.hits import Identifications
from openms_phosloc.io.identifications.vocabulary import term_of

P = 79.966331
BARE_TERMINI = {"n": 1.007825, "c": 17.00274}


@dataclass
class Hit:
    letters: str = "GASTK"
    shifts: list = field(default_factory=list)
    """(position, mass), and for mzIdentML a Unimod number may follow. A mass as text is written as it is."""
    scores: dict = field(default_factory=lambda: {"expect": 1e-5})
    rank: int = 1
    proteins: tuple = ("P1",)
    unlisted: float = 0.0
    """What the engine counts in the peptide's mass, and does not list."""
    offset: float = 0.0
    """The precursor's excess."""
    scan: int = 1
    charge: int = 2
    precursor: float | None = None
    passes: bool = True
    is_decoy: bool = False
    inside: str = ""
    """Further elements."""

    @property
    def mass(self):
        listed = sum(float(each[1] or 0) for each in self.shifts)
        return oms.AASequence.fromString(self.letters).getMonoWeight() + listed + self.unlisted

    @property
    def observed(self):
        return self.precursor or self.mass + self.offset


def _bare(place):
    return BARE_TERMINI.get(place) or oms.ResidueDB().getResidue(place).getMonoWeight(
        oms.Residue.ResidueType.Internal
    )


def declared(place, mass, fixed=False, end=""):
    """A search modification in both formats. `place` is a residue, n or c; `end` confines a residue."""
    common = f'massdiff="{mass}" mass="{_bare(place) + float(mass):.6f}" variable="{"YN"[fixed]}"'
    if place in BARE_TERMINI:
        pep = f'<terminal_modification terminus="{place}" protein_terminus="N" {common}/>'
        place, end = ".", place
    else:
        pep = f'<aminoacid_modification aminoacid="{place}" {common}{end and f" peptide_terminus={end!r}"}/>'
    rule = (
        end and f"<SpecificityRules>{term('MS:1001189' if end == 'n' else 'MS:1001190')}</SpecificityRules>"
    )
    attributes = f'fixedMod="{str(fixed).lower()}" massDelta="{mass}" residues="{place}"'
    return {
        "pepXML": pep,
        "mzid": f"<SearchModification {attributes}>{rule}{term('MS:1001460')}</SearchModification>",
    }


def term(key, value="", more=""):
    if not key.startswith(("MS:", "UNIMOD:")):
        return f'<userParam name="{key}" value="{value}" {more}/>'
    name = known.name if (known := term_of(key)) else "unnamed"
    return f'<cvParam cvRef="PSI" accession="{key}" name="{name}" value="{value}" {more}/>'


def pepxml(results, modifications=(), parameters=None, engine="Comet"):
    """Each result is a list of hits."""
    summary = "".join(each["pepXML"] for each in modifications)
    summary += "".join(
        f'<parameter name="{key}" value="{value}"/>' for key, value in (parameters or {}).items()
    )
    queries = "".join(
        f'<spectrum_query spectrum="run.{first.scan}.{first.scan}.{first.charge}" start_scan="{first.scan}" '
        f'index="{index}" assumed_charge="{first.charge}" precursor_neutral_mass="{first.observed:.6f}" '
        f'retention_time_sec="{10 * first.scan}">\n<search_result>'
        f"{''.join(map(_search_hit, (first, *others)))}</search_result></spectrum_query>\n"
        for index, (first, *others) in enumerate(results)
    )
    return (
        '<msms_pipeline_analysis><msms_run_summary base_name="run" raw_data=".mzML">\n'
        f'<search_summary search_engine="{engine}" search_id="1">{summary}</search_summary>\n'
        f"{queries}</msms_run_summary></msms_pipeline_analysis>"
    )


def _search_hit(hit):
    places, whole = ["n", *hit.letters, "c"], {}
    for position, mass, *_ in hit.shifts:
        whole[position] = whole.get(position, _bare(places[position])) + float(mass)
    termini = "".join(f' mod_{places[at]}term_mass="{whole[at]:.6f}"' for at in whole if places[at] in "nc")
    residues = "".join(
        f'<mod_aminoacid_mass position="{at}" mass="{whole[at]:.6f}"/>'
        for at in whole
        if places[at] not in "nc"
    )
    return (
        f'<search_hit hit_rank="{hit.rank}" peptide="{hit.letters}" protein="{hit.proteins[0]}" '
        f'calc_neutral_pep_mass="{hit.mass:.6f}" is_rejected="{int(not hit.passes)}">'
        + "".join(f'<alternative_protein protein="{each}"/>' for each in hit.proteins[1:])
        + f"<modification_info{termini}>{residues}</modification_info>"
        + "".join(f'<search_score name="{key}" value="{value}"/>' for key, value in hit.scores.items())
        + f"{hit.inside}</search_hit>\n"
    )


def mzid(results, modifications=(), parameters=None, engine="Comet"):
    hits = [hit for result in results for hit in result]
    numbers = {id(hit): number for number, hit in enumerate(hits)}
    proteins = {
        name: f"D{n}" for n, name in enumerate(dict.fromkeys(e for hit in hits for e in hit.proteins))
    }
    sequences = [
        f'<DBSequence id="{key}" accession="{name}" searchDatabase_ref="DB"/>'
        for name, key in proteins.items()
    ]
    sequences += [
        f'<Peptide id="P{n}"><PeptideSequence>{hit.letters}</PeptideSequence>'
        f"{''.join(_modification(*each) for each in hit.shifts)}</Peptide>"
        for n, hit in enumerate(hits)
    ]
    sequences += [
        f'<PeptideEvidence id="E{n}{proteins[name]}" peptide_ref="P{n}" dBSequence_ref="{proteins[name]}" '
        f'isDecoy="{str(hit.is_decoy).lower()}"/>'
        for n, hit in enumerate(hits)
        for name in hit.proteins
    ]
    spectra = [
        f'<SpectrumIdentificationResult id="R{index}" spectrumID="scan={result[0].scan}" '
        + 'spectraData_ref="SD">\n'
        + "".join(_item(hit, numbers[id(hit)], proteins) for hit in result)
        + term("MS:1000016", 10 * result[0].scan, 'unitAccession="UO:0000010"')
        + "</SpectrumIdentificationResult>"
        for index, result in enumerate(results)
    ]
    additional = "".join(term(key, value) for key, value in (parameters or {}).items())
    searched = "".join(each["mzid"] for each in modifications)
    lines = [
        '<MzIdentML xmlns="http://psidev.info/psi/pi/mzIdentML/1.1" version="1.1.0" id="x">',
        '<cvList><cv id="PSI" fullName="PSI" uri="psi-ms.obo"/></cvList>',
        f'<AnalysisSoftwareList><AnalysisSoftware id="SW" name="{engine}">',
        f"<SoftwareName>{term(engine)}</SoftwareName></AnalysisSoftware></AnalysisSoftwareList>",
        *("<SequenceCollection>", *sequences, "</SequenceCollection>"),
        '<AnalysisCollection><SpectrumIdentification id="SI" spectrumIdentificationProtocol_ref="SP" '
        'spectrumIdentificationList_ref="L"><InputSpectra spectraData_ref="SD"/>'
        '<SearchDatabaseRef searchDatabase_ref="DB"/></SpectrumIdentification></AnalysisCollection>',
        '<AnalysisProtocolCollection><SpectrumIdentificationProtocol id="SP" analysisSoftware_ref="SW">',
        f"<SearchType>{term('MS:1001083')}</SearchType>",
        additional and f"<AdditionalSearchParams>{additional}</AdditionalSearchParams>",
        searched and f"<ModificationParams>{searched}</ModificationParams>",
        f"<Threshold>{term('MS:1001494')}</Threshold>",
        "</SpectrumIdentificationProtocol></AnalysisProtocolCollection><DataCollection><Inputs>",
        f'<SearchDatabase id="DB" location="db.fasta"><DatabaseName>{term("db")}</DatabaseName>',
        "</SearchDatabase>",
        f'<SpectraData id="SD" location="run.mzML"><SpectrumIDFormat>{term("MS:1000776")}</SpectrumIDFormat>',
        '</SpectraData></Inputs><AnalysisData><SpectrumIdentificationList id="L">',
        *spectra,
        "</SpectrumIdentificationList></AnalysisData></DataCollection></MzIdentML>",
    ]
    return "\n".join(lines)


def _modification(position, mass, unimod=None):
    location = "" if position is None else f' location="{position}"'
    delta = "" if mass == "" else f' monoisotopicMassDelta="{mass}"'
    name = term(f"UNIMOD:{unimod}" if unimod else "MS:1001460")
    return f"<Modification{location}{delta}>{name}</Modification>"


def _item(hit, number, proteins):
    calculated, observed = (mass / hit.charge + PROTON for mass in (hit.mass, hit.observed))
    return (
        f'<SpectrumIdentificationItem id="I{number}" rank="{hit.rank}" chargeState="{hit.charge}" '
        f'peptide_ref="P{number}" calculatedMassToCharge="{calculated:.6f}" '
        f'experimentalMassToCharge="{observed:.6f}" passThreshold="{str(hit.passes).lower()}">'
        + "".join(f'<PeptideEvidenceRef peptideEvidence_ref="E{number}{proteins[e]}"/>' for e in hit.proteins)
        + "".join(term(key, value) for key, value in hit.scores.items())
        + f"{hit.inside}</SpectrumIdentificationItem>\n"
    )


WRITERS = {"pepXML": pepxml, "mzid": mzid}


def replaced(text, *pairs):
    for old, new in pairs:
        assert old in text, old
        text = text.replace(old, new)
    return text


def read(text, folder, decoy_string=""):
    (folder / "ids.xml").write_text(text)
    identifications = Identifications(
        load_identifications(str(folder / "ids.xml")), PHOSPHO, "ids", decoy_string
    )
    mark_confident(identifications)
    return identifications
