"""The ions of a batch that the model has to weigh, each with its circumstances and its peaks."""

import numpy as np

from openms_phosloc.core.arrays import Bools, Ints
from openms_phosloc.methods.phosloc.evidence import Channel, MatchedPeaks, Pairs, PeakEvidence
from openms_phosloc.methods.phosloc.format1.context import Format1Context, form_kinds


class Format1Ions:
    """First the intact ions of the chosen fragments, in that order, and then their other forms."""

    def __init__(self, evidence: PeakEvidence, pairs: Pairs, chosen: Ints, forms: Bools) -> None:
        """`forms` is [channel, chosen fragment], and must include the ion of every pair."""
        self.evidence, self.pairs, self.chosen = evidence, pairs, chosen
        self.context = Format1Context(evidence, chosen)
        self.kinds = form_kinds()
        members = [np.flatnonzero(row) for row in forms[1:]]
        self.member = np.concatenate(members)
        """Per form, as are the next two: its index among the chosen fragments."""
        self.channel = np.repeat(np.arange(1, len(forms)), [len(each) for each in members])
        self.kind = self.context.kinds_of(self.member, self.channel)
        self.fragment = np.concatenate([chosen, chosen[self.member]])
        """Per ion, as is the next."""
        self.row = np.concatenate([np.zeros(len(chosen), int), self.kinds.row[self.kind]])
        number = np.empty(evidence.sought.shape, np.int32)
        number[0, chosen] = np.arange(len(chosen))
        number[self.channel, self.fragment[len(chosen) :]] = np.arange(len(chosen), len(self.fragment))
        self.ion = number[pairs.channel, pairs.fragment].astype(int)
        """Per pair."""
        self.peaks = MatchedPeaks(evidence, pairs)

    @classmethod
    def with_peaks(cls, evidence: PeakEvidence, pairs: Pairs) -> "Format1Ions":
        """The ions that can score: those with a peak among the pairs, and those whose parent has one."""
        wanted = np.zeros(evidence.sought.shape, bool)
        wanted[pairs.channel, pairs.fragment] = True
        chosen = np.flatnonzero(wanted.any(axis=0))
        sought, is_determining = evidence.sought[:, chosen], evidence.is_determining[chosen]
        forms = wanted[:, chosen] | (sought & (is_determining & (evidence.intact_level[chosen] > 0)))
        forms[Channel.LOSS_AND_WATER] |= sought[Channel.LOSS_AND_WATER] & is_determining
        return cls(evidence, pairs, chosen, forms)

    @classmethod
    def deciding(cls, evidence: PeakEvidence) -> "Format1Ions":
        """Only the ions on the peaks of site-determining ions and losses; no other changes a probability."""
        pairs = evidence.pairs
        is_contested = np.zeros(len(evidence.peaks.mz), bool)
        is_contested[
            pairs.peak[evidence.is_determining[pairs.fragment] | (pairs.channel == Channel.LOSS)]
        ] = True
        kept = np.flatnonzero(is_contested[pairs.peak])
        return cls.with_peaks(evidence, Pairs._make(column[kept] for column in pairs))
