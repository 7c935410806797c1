"""What the accessions and FASTA headers of the usual protein databases say about a protein.

Genes are read from UniProt, PEFF, Ensembl, GENCODE, NCBI Datasets, SGD, TAIR, FlyBase, WormBase, PomBase and
dictyBase.
"""

import re
from functools import lru_cache

# As MaxQuant, FragPipe, OpenMS, Mascot and PEAKS tag them, and as the cRAP database spells its entries.
_CONTAMINANT = re.compile(
    r"""^(\w\w\|)?(con|cont|contam|contaminants?|crap\d*)[_:|-] | ^\#contam\w*\#
    | [_|]contaminant$ | ^sp\|[a-z\d]+_[a-z]+\|$""",
    re.IGNORECASE | re.VERBOSE,
)
_REVIEWED = re.compile(r"sp\||(gi\|\d+\|)?(ref\|)?NP_")
_UNREVIEWED = re.compile(r"tr\||(gi\|\d+\|)?(ref\|)?XP_")
_TAGGED_ACCESSION = re.compile(r"(?:(?<![a-z])(?:sp|tr|ref|gb|emb|dbj)\||^(?=ENS))([^|]+)")
_UNIPROT_ACCESSION = re.compile(
    r"(?<![A-Za-z\d])([OPQ]\d[A-Z\d]{3}\d|[A-NR-Z]\d([A-Z][A-Z\d]{2}\d){1,2})(-\d+)?(?![A-Za-z\d])"
)
_NUMBERED_ISOFORM = re.compile(r"(?:\w\w\|)?[^|]*\d-(\d{1,4})(?:\||$)")
_OTHER_ISOFORM = re.compile(
    r"""^AT[1-5CM]G\d{5}\.(?!1\b)                 # TAIR
    | ^\S+\.\d+[b-z]\s+wormpep=                   # WormBase
    | \sname=\S+-P(?!A;)[A-Z]+;                   # FlyBase
    | \sisoform\s(?![1aA]\b)X?(\d+|[a-zA-Z])\b    # RefSeq
    """,
    re.VERBOSE,
)

# The first that fits counts, so symbols come before identifiers.
_GENES = tuple(
    map(
        re.compile,
        (
            r"\sGN=([^=]+?) PE=\d",  # UniProt, where a name may hold a space
            r"\sGN=(\S+)",
            r"\s\\GName=([^\s\\]+)",  # PEFF
            r"\sgene_symbol[:=](\S+)",  # Ensembl
            r"^ENS[^|\s]*(?:\|[^|\s]*){4,5}\|([^|\s]+)\|\d+",  # GENCODE; old releases have a field less
            r"\s\[gene=([^\]]+)\]",  # RefSeq and GenBank, translated from a genome
            r"^[NXY]P_\S+ (\S+) \[organism=",  # NCBI Datasets
            r"^\S+ (\S+) (?:SGD|CGD)ID:",  # SGD and CGD
            r"\| ?Symbols: ?(?!no symbol)([^\s,|]+)",  # TAIR and Araport
            r"\sname=([^\s;]+)-P[A-Z]+;",  # FlyBase
            r"\slocus[=:](?!\S*\d\.\.\d)([^\s;]+)",  # WormBase and Phytozome
            r"^\S+:pep ([^\s|]+)\|",  # PomBase
            r"^SP[ABCM][^|\s]+\|([^|\s]+)\|",  # PomBase, before 2017
            r"^DDB\d+\|.*\bgene: (\S+)",  # dictyBase
            r"\s(?:gene_name|Gene_Symbol)[=:]([^\s;|]+)",  # gffread and IPI
            r"\s\[locus_tag=([^\]]+)\]",
            r"^(AT[1-5CM]G\d{5})\.",
            r"^(\w+\.\w+)(?:\.\d)?:pep\b",
            r"\sgene[=:]([^\s;|]+)",  # Ensembl, WormBase, gffread and VEuPathDB
        ),
    )
)


@lru_cache(maxsize=1 << 14)
def gene_of(header: str) -> str:
    """The gene's symbol, or else its identifier. Empty if the header has neither, as in plain RefSeq."""
    return next((found[1] for pattern in _GENES if (found := pattern.search(header))), "")


def bare_accession(accession: str) -> str:
    """Without tags and names: P12345 for sp|P12345|NAME_HUMAN or CON__P12345, and NP_1.2 for ref|NP_1.2|."""
    tagged = _TAGGED_ACCESSION.search(accession)
    accession = tagged[1] if tagged else accession
    found = _UNIPROT_ACCESSION.search(accession)
    return found[0] if found else accession


def without_isoform(accession: str) -> str:
    """Such as sp|P12345|NAME_HUMAN for sp|P12345-2|NAME_HUMAN."""
    found = _NUMBERED_ISOFORM.match(accession)
    return accession[: found.start(1) - 1] + accession[found.end(1) :] if found else accession


def is_contaminant(accession: str) -> bool:
    return _CONTAMINANT.search(accession) is not None


def is_reviewed(accession: str) -> bool:
    return _REVIEWED.match(accession) is not None


@lru_cache(maxsize=1 << 14)
def distance_from_canonical(header: str) -> tuple[bool, int]:
    """Lowest for a gene's main entry: whether it is unreviewed or a contaminant, and which isoform, or 0.

    `header` may be the accession alone.
    """
    accession = header.partition(" ")[0]
    is_minor = _UNREVIEWED.match(accession) is not None or is_contaminant(accession)
    if numbered := _NUMBERED_ISOFORM.match(accession):
        return is_minor, int(numbered[1])
    # UniProt's descriptions speak of isoforms that are other genes.
    return is_minor, 2 if "|" not in accession[:3] and _OTHER_ISOFORM.search(header) else 0
