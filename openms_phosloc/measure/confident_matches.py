"""What measuring needs of a run's matches, small enough to keep for hundreds of runs."""

import json
import math
import sys
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints
from openms_phosloc.core.chemistry import PHOSPHO, PROTON, WATER, Modification
from openms_phosloc.core.status import Status
from openms_phosloc.io.design import DesignEntry
from openms_phosloc.io.results.records import REPEATED, LocalizedMatch
from openms_phosloc.io.spectra.pairing import pair
from openms_phosloc.io.spectra.reader import Spectra


class MatchTexts(NamedTuple):
    references: list[str]
    sequences: list[str]
    letters: list[str]

    def packed(self) -> bytes:
        return zlib.compress(json.dumps(self).encode(), 1)


class ConfidentMatches(NamedTuple):
    """A run's confident matches to target peptides, modified or not. The arrays run over them."""

    positions: Ints
    """Of the spectrum in its file."""
    times: Floats
    """In seconds; NaN if the spectrum has none."""
    mz: Floats
    """Monoisotopic, and from the sequence: the instrument may have selected another isotope peak."""
    recorded: Floats
    """The time and the m/z that the match states. They find it again if it has no spectrum reference."""
    charges: Ints
    multiplicities: Ints
    is_localized: Bools
    has_second_isomer: Bools
    packed_texts: bytes
    unusable: int
    """How many more matches have no spectrum, charge or mass."""

    def texts(self) -> MatchTexts:
        columns = json.loads(zlib.decompress(self.packed_texts))
        return MatchTexts(*(list(map(sys.intern, column)) for column in columns))


class RunToMeasure(NamedTuple):
    path: str
    """Of the spectra."""
    entries: list[DesignEntry]
    matches: ConfidentMatches


def confident_matches_of(
    spectra: Spectra, matches: Iterable[LocalizedMatch], modification: Modification | None = None
) -> ConfidentMatches:
    """`modification` is the one that was localized."""
    wanted = [
        each for each in matches if each.is_confident and not each.is_decoy and each.outcome != REPEATED
    ]
    found = sorted(_measurable(spectra, wanted, modification or PHOSPHO), key=lambda each: each[0])
    positions, kept = [position for position, _, _ in found], [match for _, _, match in found]
    texts = MatchTexts(
        [each.query.reference for each in kept], [each.text for each in kept], [each.letters for each in kept]
    )
    return ConfidentMatches(
        positions=np.array(positions, np.int32),
        times=np.array([header.retention_time for header in spectra.headers(positions)], float),
        mz=np.array([mz for _, mz, _ in found], float),
        recorded=np.array([(each.query.retention_time, each.query.mz) for each in kept]).reshape(-1, 2),
        charges=np.array([each.query.charge for each in kept], np.int32),
        multiplicities=np.array([each.placed.multiplicity if each.placed else 0 for each in kept], np.int16),
        is_localized=np.array([each.status in (Status.LOCALIZED, Status.UNAMBIGUOUS) for each in kept], bool),
        has_second_isomer=np.array([bool(each.placed and each.placed.second) for each in kept], bool),
        packed_texts=texts.packed(),
        unusable=len(wanted) - len(kept),
    )


def _measurable(
    spectra: Spectra, matches: Sequence[LocalizedMatch], modification: Modification
) -> Iterator[tuple[int, float, LocalizedMatch]]:
    """Those that have a spectrum, a charge and a mass, each after its spectrum's position and its m/z."""
    positions = pair(spectra, [each.query for each in matches]).positions
    for match, position in zip(matches, positions, strict=True):
        if position is not None and match.query.charge > 0:
            mz = _intact_mass(match, modification) / match.query.charge + PROTON
            if math.isfinite(mz):
                yield position, mz, match


def _intact_mass(match: LocalizedMatch, modification: Modification) -> float:
    peptide = match.sequence.peptide
    return sum(peptide.masses) + peptide.site_count * modification.mass + WATER
