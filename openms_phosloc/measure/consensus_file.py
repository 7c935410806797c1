"""Writes a measurement as consensusXML, row by row: pyOpenMS would hold all identifications at once."""

import math
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from openms_phosloc.core.arrays import sizes_of
from openms_phosloc.io.consensus import Column, Consensus
from openms_phosloc.measure.assembly import Measurement
from openms_phosloc.version import __version__

_SCHEMA = "https://raw.githubusercontent.com/OpenMS/OpenMS/develop/share/OpenMS/SCHEMAS/ConsensusXML_1_7.xsd"
# The format demands a date. A fixed one keeps the output the same from one run to the next.
_HEAD = """<?xml version="1.0" encoding="UTF-8"?>
<consensusXML version="1.7" id="cm_1" experiment_type="{kind}" xsi:noNamespaceSchemaLocation="{schema}" \
xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
<IdentificationRun id="PI_0" date="1970-01-01T00:00:00" search_engine="PhosLocStudy" \
search_engine_version="{version}">
<ProteinIdentification score_type="" higher_score_better="true" significance_threshold="0"/>
</IdentificationRun>
"""


def write_consensus(path: str | Path, measurement: Measurement) -> None:
    """An identification names its spectrum and peptide. Scores and proteins are in the localized files."""
    consensus = measurement.consensus
    kind = "labeled_MS2" if consensus.is_isobaric else "label-free"
    sizes = np.bincount(consensus.element_columns, minlength=len(consensus.columns)).tolist()
    with Path(path).open("w", encoding="utf-8", errors="backslashreplace", newline="\n") as file:
        file.write(_HEAD.format(kind=kind, schema=_SCHEMA, version=__version__))
        file.write(f'<mapList count="{len(sizes)}">\n')
        for number, column in enumerate(consensus.columns):
            file.write(_map(number, column, consensus.runs[column.run], sizes[number]))
        file.write("</mapList>\n<consensusElementList>\n")
        for row, identifications in enumerate(_identifications(measurement)):
            file.write(_row(consensus, row, identifications))
        file.write("</consensusElementList>\n</consensusXML>\n")


def _user_params(**values: str | int | None) -> str:
    return "".join(
        f'<UserParam type="{"int" if isinstance(value, int) else "string"}" name="{name}" '
        f"value={quoteattr(str(value))}/>\n"
        for name, value in values.items()
        if value is not None
    )


def _map(number: int, column: Column, name: str, size: int) -> str:
    values = _user_params(
        fraction_group=column.fraction_group, fraction=column.fraction, sample_name=column.sample
    )
    if column.channel:
        values += _user_params(channel_id=column.label - 1, channel_name=column.channel)
    label = column.channel or "label-free"
    return f'<map id="{number}" name={quoteattr(name)} label="{label}" size="{size}">\n{values}</map>\n'


def _row(consensus: Consensus, row: int, identifications: str) -> str:
    """Numbers are written in full, so that reading them back gives the same table."""
    time, mz, elements = consensus.row_times[row], consensus.row_mz[row], consensus.elements_of(row)
    intensities = consensus.element_intensities[elements.start : elements.stop]
    lines = [
        f'<consensusElement id="{consensus.row_ids[row]}" charge="{consensus.row_charges[row]}">\n'
        f'<centroid rt="{time}" mz="{mz}" it="{sum(intensities) / len(intensities)}"/>\n'
        "<groupedElementList>\n"
    ]
    for element, intensity in zip(elements, intensities, strict=True):
        own_time = time if consensus.is_isobaric else consensus.element_times[element]
        lines.append(
            f'<element map="{consensus.element_columns[element]}" id="{row + 1}" rt="{own_time}" mz="{mz}" '
            f'it="{intensity}"/>\n'
        )
    return f"{''.join(lines)}</groupedElementList>\n{identifications}</consensusElement>\n"


def _identifications(measurement: Measurement) -> Iterator[str]:
    """Those of each row."""
    consensus, quoted = measurement.consensus, lru_cache(maxsize=1 << 16)(quoteattr)
    texts = [run.matches.texts() for run in measurement.runs]
    rows, sizes = np.concatenate(measurement.rows), sizes_of(measurement.rows)
    order = np.argsort(rows, kind="stable")
    runs = np.arange(len(sizes)).repeat(sizes)[order]
    matches = np.concatenate([np.arange(size) for size in sizes])[order]
    bounds = rows[order].searchsorted(np.arange(len(consensus.row_ids) + 1))
    for row in range(len(consensus.row_ids)):
        own, lines = slice(bounds[row], bounds[row + 1]), []
        for run, at in zip(runs[own].tolist(), matches[own].tolist(), strict=True):
            time, mz = measurement.runs[run].matches.recorded[at].tolist()
            place = "" if math.isnan(time + mz) else f' RT="{time}" MZ="{mz}"'
            lines.append(
                '<PeptideIdentification identification_run_ref="PI_0" score_type="" '
                f'higher_score_better="true"{place} spectrum_reference={quoted(texts[run].references[at])}>\n'
                f'<PeptideHit score="0" sequence={quoted(texts[run].sequences[at])} '
                f'charge="{consensus.row_charges[row]}"/>\n'
                f"{'' if consensus.is_isobaric else _user_params(map_index=run)}</PeptideIdentification>\n"
            )
        yield "".join(lines)
