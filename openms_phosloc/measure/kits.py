"""Tells from the identifications and the design how a study was labelled."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pyopenms as oms

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.design import DesignEntry
from openms_phosloc.io.identifications.sequences import MODIFICATION_SPELLING, isotope_label
from openms_phosloc.io.sdrf import full_reporter_name
from openms_phosloc.measure.options import Options

log = logging.getLogger(__name__)

_METHODS = {
    "iTRAQ 4-plex": oms.ItraqFourPlexQuantitationMethod,
    "iTRAQ 8-plex": oms.ItraqEightPlexQuantitationMethod,
    "TMT 6-plex": oms.TMTSixPlexQuantitationMethod,
    "TMT 10-plex": oms.TMTTenPlexQuantitationMethod,
    "TMT 11-plex": oms.TMTElevenPlexQuantitationMethod,
    "TMTpro 16-plex": oms.TMTSixteenPlexQuantitationMethod,
    "TMTpro 18-plex": oms.TMTEighteenPlexQuantitationMethod,
}
_TAGS = {
    "TMT": r"\(TMT(6|10|11)plex\)|\[\+?229\.16\d*\]",
    "TMTpro": r"\(TMT(pro|1[68]plex)\)|\[\+?304\.2(1|0[67]\d*)\]",
    "iTRAQ 4-plex": r"\(iTRAQ4plex[^)]*\)|\[\+?144\.10?\d*\]",
    "iTRAQ 8-plex": r"\(iTRAQ8plex|\[\+?304\.205\d*\]",
}
"""Each as sequences spell it. A tag's kits are those whose names begin with its own."""
_LEAST_TAGGED_SHARE = 0.2
_RESIDUE = re.compile(rf"([A-Z.])({MODIFICATION_SPELLING})?")
_HEAVY_ATOMS = re.compile(r"(2H|13C|15N|18O)\(")
_MASS = re.compile(r"\[\+(\d+\.\d+)\]")
_MIXED_SHARES = (0.05, 0.95)
"""Of the residues that are heavy. Outside these, a study has one form, and stray matches to the other."""
_WITHOUT_INTENSITIES = "Leave out -design to get the sites without intensities."


class Kit(NamedTuple):
    """A set of isobaric tags."""

    name: str
    isotope_corrections: tuple[str, ...] = ()

    def method(self) -> oms.IsobaricQuantitationMethod:
        method = _METHODS[self.name]()
        if self.isotope_corrections:
            parameters = method.getParameters()
            parameters["correction_matrix"] = list(self.isotope_corrections)
            method.setParameters(parameters)
        return method

    def channels(self) -> dict[str, float]:
        """Each reporter's m/z by its name, in the order of the design's labels."""
        return {each.name: each.center for each in _METHODS[self.name]().getChannelInformation()}

    def channel_of(self, entry: DesignEntry) -> int | None:
        """From 0; None if the kit lacks it."""
        names = list(map(full_reporter_name, self.channels()))
        if not entry.channel:
            return entry.label - 1 if entry.label <= len(names) else None
        name = full_reporter_name(entry.channel)
        return names.index(name) if name in names else None


def is_labelled(entries: Iterable[DesignEntry]) -> bool:
    return any(entry.label > 1 or entry.channel for entry in entries)


def choose_kit(sequences: Iterable[str], entries: Sequence[DesignEntry], options: Options) -> Kit | None:
    """The smallest kit that has the peptides' tag and the design's labels, or None if label-free.

    `sequences` are those of any run's matches, as OpenMS spells them.
    """
    distinct = set(sequences)
    _refuse_heavy_and_light(distinct)
    tag, labels = _tag_of(distinct), max(entry.label for entry in entries)
    if tag is None and is_labelled(entries):
        raise _unfit(
            f"The design has {labels} labels, but the identified peptides carry no TMT or iTRAQ tag. Labels "
            "that are told apart in the survey scan, such as SILAC, cannot be measured. "
            + _WITHOUT_INTENSITIES
        )
    if tag is None:
        if options.isotope_corrections:
            message = "-isotope_corrections is for TMT and iTRAQ, but this study is label-free."
            raise PhosLocError(ExitCode.BAD_PARAMETER, message)
        return None
    if not is_labelled(entries):
        raise _unfit(
            f"The identified peptides carry the tag {tag}, but the design is that of a label-free study. "
            "Give each channel of each file a line, with the channel's number from 1 as its Label."
        )
    kits = [Kit(name, options.isotope_corrections) for name in _METHODS if f"{name} ".startswith(f"{tag} ")]
    fitting = [kit for kit in kits if all(kit.channel_of(entry) is not None for entry in entries)]
    if not fitting:
        raise _unfit(
            f"The identified peptides carry the tag {tag}, but the design's {labels} labels do not fit its "
            f"channels: {', '.join(kits[-1].channels())}."
        )
    # The lot's values tell a larger kit of which the study uses a part.
    kit = next(
        (each for each in fitting if len(each.channels()) == len(each.isotope_corrections)), fitting[0]
    )
    _check_corrections(kit)
    return kit


def _tag_of(sequences: set[str]) -> str | None:
    counts = {tag: sum(map(bool, map(re.compile(text).search, sequences))) for tag, text in _TAGS.items()}
    tag = max(counts, key=counts.__getitem__)
    return tag if counts[tag] > _LEAST_TAGGED_SHARE * len(sequences) else None


def _refuse_heavy_and_light(sequences: set[str]) -> None:
    """Both forms of a peptide would be added up for its sites."""
    residues = Counter(found for sequence in sequences for found in _RESIDUE.findall(sequence))
    heavy = Counter({found: count for found, count in residues.items() if _is_heavy(*found)})
    for (letter, label), count in heavy.most_common(1):
        share = count / sum(each for found, each in residues.items() if found[0] == letter)
        if _MIXED_SHARES[0] < share < _MIXED_SHARES[1]:
            raise _unfit(
                f"The identified peptides occur both with and without {label[1:-1]}, as in SILAC or "
                f"dimethyl labelling. Only label-free, TMT and iTRAQ studies can be measured. "
                f"{_WITHOUT_INTENSITIES}"
            )
        if share <= _MIXED_SHARES[0]:
            log.warning(
                "A few peptides carry %s. If they are standards, note that they count for the same sites as "
                "the sample's own.",
                label[1:-1],
            )


def _is_heavy(letter: str, modification: str) -> bool:
    if mass := _MASS.fullmatch(modification):
        return isotope_label(letter, float(mass[1])) is not None
    return bool(_HEAVY_ATOMS.search(modification))


def _check_corrections(kit: Kit) -> None:
    if not kit.isotope_corrections:
        return
    example = Kit(kit.name).method().getParameters()["correction_matrix"][0].replace(" ", "")
    fits = len(kit.isotope_corrections) == len(kit.channels()) and all(
        entry.count("/") == example.count("/") and _are_impurities(entry.split("/"))
        for entry in kit.isotope_corrections
    )
    if not fits:
        message = (
            f"-isotope_corrections needs one entry for each of the {len(kit.channels())} channels of "
            f"{kit.name}, each with {example.count('/') + 1} percentages, such as {example}."
        )
        raise PhosLocError(ExitCode.BAD_PARAMETER, message)


def _are_impurities(texts: list[str]) -> bool:
    """A tag that is less than half pure would be a slip, and could not be told from its neighbours."""
    numbers = [text.strip() for text in texts if text.strip() != "NA"]
    return all(re.fullmatch(r"[0-9]+(\.[0-9]*)?", each) for each in numbers) and sum(map(float, numbers)) < 50


def _unfit(message: str) -> PhosLocError:
    return PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)
