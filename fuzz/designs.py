"""A design that is read gives each label of a file once, and each sample one condition."""

from openms_phosloc.io.design import CONDITION, read_design

OPENMS = (
    "Fraction_Group\tFraction\tSpectra_Filepath\tLabel\tSample\n"
    "1\t1\ta.mzML\t1\t1\n1\t1\ta.mzML\t2\t2\n1\t2\tb.mzML\t1\t1\n1\t2\tb.mzML\t2\t2\n\n"
    "Sample\tMSstats_Condition\tMSstats_BioReplicate\n1\tcontrol\t1\n2\tdrug\t2\n"
)
SDRF = (
    "source name\tcomment[label]\tcomment[fraction identifier]\tcomment[technical replicate]\t"
    "comment[data file]\tfactor value[dose]\n"
    "s1\tTMT126\t1\t1\ta.raw\t0\ns2\tNT=TMT127N\t1\t1\ta.raw\t5\n"
    "s1\tTMT126\t2\t1\tb.raw\t0\ns2\tTMT127N\t2\t1\tb.raw\t5\n"
)


def design(path):
    entries = read_design(path)
    assert len({(each.spectra_file, each.label) for each in entries}) == len(entries)
    samples = {each.sample for each in entries}
    assert len({(each.sample, each.factors.get(CONDITION)) for each in entries}) == len(samples)
