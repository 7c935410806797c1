"""The headers of the usual protein databases. Their layouts are real, and most of their contents made up."""

import pytest

from openms_phosloc.io.protein_names import bare_accession, distance_from_canonical, gene_of, is_contaminant


@pytest.mark.parametrize(
    ("header", "gene"),
    [
        ("sp|P12345|ONE_HUMAN Kinase OS=Homo sapiens OX=9606 GN=ONE1 PE=1 SV=2", "ONE1"),
        ("sp|P12345-2|ONE_HUMAN Isoform 2 of Kinase OS=Homo sapiens GN=ONE1", "ONE1"),
        ("tr|Q12345|Q12345_DROME Kinase OS=Drosophila GN=Dmel CG1 PE=4 SV=1", "Dmel CG1"),
        ("tr|Q12345|Q12345_HUMAN Kinase OS=Homo sapiens OX=9606 PE=4 SV=1", ""),
        (r"nxp:NX_P12345-1 \PName=Kinase \GName=ONE1 \Length=5", "ONE1"),
        (
            "ENSP01.3 pep gene:ENSG01.5 gene_biotype:x gene_symbol:ONE1 description:y",
            "ONE1",
        ),
        ("ENSP01.3 pep chromosome:GRCh38:1:1:9:1 gene:ENSG01.5 transcript:ENST01.4", "ENSG01.5"),
        ("ENST01.2|ENSG01.7|OTTHUMG01.4|OTTHUMT03.4|ONE1-001|ONE1|326", "ONE1"),
        ("ENSMUSP01.2|ENSMUST01.2|ENSMUSG01.7|-|-|One1-201|One1|52", "One1"),
        ("lcl|NC_01.3_prot_NP_01.1_1 [gene=oneA] [locus_tag=b0001] [protein=kinase]", "oneA"),
        ("lcl|NC_01.3_prot_NP_01.1_1 [locus_tag=b0001] [protein=kinase]", "b0001"),
        ("NP_01.3 ONE1 [organism=Homo sapiens] [GeneID=1] [isoform=a]", "ONE1"),
        ("NP_01.3 first kinase isoform a [Homo sapiens]", ""),
        ('YAL001C ONE1 SGDID:S000000001, Chr I from 1-9, Verified ORF, "gene: none"', "ONE1"),
        ("AT1G01010.1 | Symbols: ONE1, ATONE1 | kinase | chr1:1-9 FORWARD LENGTH=3", "ONE1"),
        ("AT1G01010.1 | Symbols:  | kinase | chr1:1-9 FORWARD LENGTH=3", "AT1G01010"),
        ("AT1G01010.2 | Symbols: no symbol available | no full name available | chr1:1-9", "AT1G01010"),
        (
            "FBpp01 type=polypeptide; loc=X:1..9; ID=FBpp01; name=l(2)one-1-PB; parent=FBgn01,FBtr01;",
            "l(2)one-1",
        ),
        ("F11C3.3a wormpep=CE01 gene=WBGene01 locus=one-1 status=Confirmed", "one-1"),
        ("F11C3.3a wormpep=CE01 gene=WBGene01 status=Confirmed", "WBGene01"),
        ("SPAC1002.01.1:pep one1|kinase", "one1"),
        ("SPAC1002.02c.1:pep |kinase", "SPAC1002.02c"),
        ("SPAC1002.01:pep |kinase", "SPAC1002.01"),
        ("DDB01|DDB_G01 |Protein|gene: oneA on chromosome: 1 position 1 to 9", "oneA"),
        ("g3.t1 gene=g3", "g3"),
    ],
)
def test_genes(header, gene):
    assert gene_of(header) == gene


@pytest.mark.parametrize(
    ("canonical", "other"),
    [
        ("sp|P12345|ONE_HUMAN Kinase isoform 2", "sp|P12345-2|ONE_HUMAN"),
        ("sp|P12345-2|ONE_HUMAN", "tr|A0A123|A0A123_HUMAN"),
        ("nxp:NX_P12345-1", "nxp:NX_P12345-2"),
        ("NP_02.1 kinase isoform a [Homo sapiens]", "NP_01.1 kinase isoform b [Homo sapiens]"),
        ("NP_02.1 kinase isoform 1 [Homo sapiens]", "NP_01.1 kinase isoform 12 [Homo sapiens]"),
        ("NP_02.1 kinase isoform 2 [Homo sapiens]", "XP_01.1 kinase isoform X1 [Homo sapiens]"),
        ("AT1G01010.1 | Symbols: ONE1", "AT1G01010.10 | Symbols: ONE1"),
        ("FBpp02 type=polypeptide; name=one-PA;", "FBpp01 type=polypeptide; name=one-PB;"),
        ("F11C3.3a wormpep=CE01", "F11C3.3b wormpep=CE02"),
    ],
)
def test_the_canonical_entry(canonical, other):
    assert distance_from_canonical(canonical) < distance_from_canonical(other)


@pytest.mark.parametrize(
    ("accession", "bare"),
    [
        ("sp|P12345|ONE_HUMAN", "P12345"),
        ("contam_sp|P12345-2|ONE_HUMAN", "P12345-2"),
        ("tr|A0A024R161|A0A024R161_HUMAN", "A0A024R161"),
        ("CON__P12345", "P12345"),
        ("#CONTAM#P12345|ONE_BOVIN", "P12345"),
        ("NP_000537.3", "NP_000537.3"),
        ("ENSP01.2|ENST01.2|ENSG01.7|-|-|ONE1-201|ONE1|52", "ENSP01.2"),
        ("gi|123|ref|NP_000537.3|", "NP_000537.3"),
    ],
)
def test_bare_accessions(accession, bare):
    assert bare_accession(accession) == bare


def test_contaminant_tags():
    assert all(
        map(is_contaminant, ("#CONTAM#P12345|ONE_BOVIN", "sp|Cont_P12345|ONE_BOVIN", "CONTAMINANT_P12345"))
    )
    assert not any(map(is_contaminant, ("sp|P12345|CONT_HUMAN", "contig_1.p1", "CONT1")))
