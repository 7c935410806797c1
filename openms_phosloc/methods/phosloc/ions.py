"""The ions of a batch that the model has to weigh, each with its circumstances and its peaks."""

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints
from openms_phosloc.core.ions import Series, precursor_mz
from openms_phosloc.core.lattice import is_one_of
from openms_phosloc.methods.phosloc.context import Context, has_modified_n_terminus
from openms_phosloc.methods.phosloc.evidence import IMMONIUM_MZ, Channel, MatchedPeaks, PeakEvidence
from openms_phosloc.methods.phosloc.model import LOOKALIKE_EDGES, REGIME_CHANNELS, Marker, form_kinds
from openms_phosloc.methods.phosloc.peak_traits import LEVELS

_IMMONIUM_WINDOW_MZ = 0.005
_SHORT_ION = 4
_HAS_LOST = np.isin(list(Channel), (Channel.LOSS, Channel.STRIPPED, Channel.LOSS_AND_WATER))
_IS_LESS_WATER = np.isin(list(Channel), (Channel.WATER, Channel.LOSS, Channel.LOSS_AND_WATER))
_ACCURATE_MZ = 0.05
_STRONG_MARKER = {Marker.PRECURSOR_LOSS: LEVELS, Marker.IMMONIUM: LEVELS - 2}


class Ions:
    """First the intact ion of every fragment, in their order, and then the other forms.

    Unless `is_complete`, forms are left out that have no peak and score the same under every placement.
    """

    def __init__(
        self, evidence: PeakEvidence, context: Context | None = None, is_complete: bool = False
    ) -> None:
        self.evidence, self.context = evidence, context or Context(evidence)
        fragments, pairs, context = evidence.fragments, evidence.pairs, self.context
        wanted = evidence.sought.copy()
        if not is_complete:
            wanted[[each for each in Channel if each not in REGIME_CHANNELS]] &= evidence.is_determining
            wanted[pairs.channel, pairs.fragment] = True
        members = {channel: np.flatnonzero(wanted[channel]) for channel in Channel}
        forms = [(members[channel], channel) for channel in Channel if channel != Channel.INTACT]
        self.first_form = len(fragments.mz)
        self.kind = np.concatenate([context.kinds_of(*each) for each in forms])
        """Per form."""
        self.fragment = np.concatenate(list(members.values()))
        """Per ion, as are the next three."""
        self.channel = np.repeat(np.arange(len(Channel)), [len(each) for each in members.values()])
        self.row = np.concatenate([np.zeros(self.first_form, int), form_kinds().row.take(self.kind)])
        self.is_observable: Bools = np.concatenate(
            [context.is_observable, *(evidence.is_observable(*each) for each in forms)]
        )
        number, first = np.empty(wanted.shape, np.int32), 0
        for channel, own in members.items():
            number[channel][own] = np.arange(first, first := first + len(own), dtype=np.int32)
        self.ion = number.take(pairs.channel * self.first_form + pairs.fragment).astype(int)
        """Per pair."""
        self._leave_out_ambiguous()
        self._find_labile(number)
        self.peaks = MatchedPeaks(evidence, pairs)
        self.lookalike_class = self.lookalike_classes(pairs.fragment, pairs.channel, self.peaks.mz)
        """Per pair, as is the next."""
        cut = evidence.lattice.cut[fragments.node[pairs.fragment]]
        self.peak_and_cut = _groups_of_pairs(pairs.peak, cut, len(evidence.peaks.mz))
        self.marker_peak, self.marker_level = self._markers()
        """[marker, match]. The level is -1 where the marker says nothing."""

    def _leave_out_ambiguous(self) -> None:
        """Ions that say nothing of the site, seen or not, count as unobservable."""
        evidence, lattice, fragments = self.evidence, self.evidence.lattice, self.evidence.fragments
        # Short b ions that start with a free S or T lose water so readily that a peak at that mass is no sign
        # of a lost H3PO4, and the lack of the intact ion is no sign against it.
        starts_so = is_one_of(lattice.letters[:, 0], "ST") & ~has_modified_n_terminus(lattice)
        is_short = starts_so[lattice.owner] & (lattice.cut <= _SHORT_ION) & lattice.modification.is_phosphate
        dehydrates = np.flatnonzero(
            (is_short.take(fragments.node) & (fragments.series == Series.b)).take(self.fragment)
        )
        self.is_observable[dehydrates] = False
        self.is_observable[self.ion] = True
        is_less_water = _IS_LESS_WATER[self.channel[dehydrates]]
        is_less_water |= lattice.node_lost[fragments.node[self.fragment[dehydrates]]] > 0
        self.is_observable[dehydrates[is_less_water]] = False
        if lattice.modification.falls_off:
            # A bare b or y ion may always have carried such a modification.
            is_bare = evidence.carried[self.fragment] <= _HAS_LOST[self.channel]
            self.is_observable[is_bare & fragments.is_collisional[self.fragment]] = False

    def _find_labile(self, number: Ints) -> None:
        """Set apart the ions that depend on the regime. `number` is [channel, fragment]: each one's index."""
        evidence = self.evidence
        self.labile_fragments = fragments = np.flatnonzero(evidence.sought[Channel.LOSS])
        channels = [
            each
            for each in REGIME_CHANNELS
            if each != Channel.STRIPPED or evidence.lattice.modification.is_phosphate
        ]
        self.regime_channels = len(channels)
        self.labile = np.concatenate([number[each].take(fragments) for each in channels], dtype=int)
        """The ions of those fragments, channel by channel."""
        self.regime_row = (
            np.arange(len(channels))[:, None] * 2 + evidence.fragments.series[fragments]
        ).ravel()
        """Per labile ion, its row in the table `regime`."""
        among_labile = np.full(len(self.row), -1, np.int32)
        among_labile[self.labile] = np.arange(len(self.labile), dtype=np.int32)
        self.labile_pairs = np.flatnonzero(among_labile[self.ion] >= 0)
        self.labile_ion = among_labile[self.ion[self.labile_pairs]].astype(int)
        """Per labile pair, its place among the labile ions."""
        is_seen = np.zeros(len(self.labile), bool)
        is_seen[self.labile_ion] = True
        self.seen_labile = np.flatnonzero(is_seen)
        among_seen = np.empty(len(self.labile), int)
        among_seen[self.seen_labile] = np.arange(len(self.seen_labile))
        self.seen_labile_of_pair = among_seen[self.labile_ion]
        self.plain = np.flatnonzero(
            (among_labile < 0) & evidence.is_determining.take(self.fragment) & self.is_observable
        )
        """The other ions in which placements differ."""

    def lookalike_classes(self, fragment: Ints, channel: Ints, mz: Floats) -> Ints:
        """By m/z, and by whether the ion still has a modification, which sets its formula apart."""
        return _classes(LOOKALIKE_EDGES, mz) * 2 + (self.evidence.carried[fragment] > _HAS_LOST[channel])

    def _markers(self) -> tuple[Ints, Ints]:
        evidence = self.evidence
        lattice, peaks, (low, high) = evidence.lattice, evidence.peaks, evidence.scan_range
        owner = np.arange(len(evidence.matches))
        collides = np.bincount(evidence.fragments.owner[self.labile_fragments], minlength=len(owner)) > 0
        mz, charge = precursor_mz(lattice, evidence.matches)
        loss, immonium = mz - lattice.modification.loss / charge, np.full(len(owner), IMMONIUM_MZ)
        # At low resolution the immonium ion shares its m/z with common b2 ions.
        is_distinct = (peaks.half_width(owner, immonium) <= _ACCURATE_MZ) & lattice.modification.is_phosphate
        sought = {
            Marker.PRECURSOR_LOSS: (loss, peaks.half_width(owner, loss), collides),
            Marker.IMMONIUM: (immonium, np.full(len(owner), _IMMONIUM_WINDOW_MZ), collides & is_distinct),
        }
        found, levels = [], []
        for marker, (mz, window, applies) in sought.items():
            found.append(peak := peaks.strongest(owner, mz, window))
            level = (peak >= 0) * (1 + (evidence.traits.level[peak] >= _STRONG_MARKER[marker]))
            levels.append(np.where(applies & (mz >= low) & (mz <= high), level, -1))
        return np.array(found), np.array(levels)


def _groups_of_pairs(peak: Ints, cut: Ints, peaks: int) -> Ints:
    """A number for each pair, which it shares with those of the same peak and cut."""
    group, one_of_peak, waiting = np.empty_like(peak), np.empty(peaks, int), np.arange(len(peak))
    # Each round settles one cut of every peak, and few peaks have many.
    while len(waiting):
        one_of_peak[peak[waiting]] = waiting
        group[waiting] = chosen = one_of_peak[peak[waiting]]
        waiting = waiting[cut[chosen] != cut[waiting]]
    return group


def _classes(edges: Floats, values: Floats) -> Ints:
    """How many edges lie below each value. With so few of them, this is faster than a search."""
    return (values > edges[:, None]).sum(axis=0, dtype=np.uint8).astype(int)
