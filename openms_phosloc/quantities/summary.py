"""What the log says of a study's quantities, and of all that was left out of them."""

import logging
from collections import defaultdict

import numpy as np

from openms_phosloc.io.consensus import Consensus
from openms_phosloc.quantities.intensities import Quantities
from openms_phosloc.quantities.row_matches import RowMatches

log = logging.getLogger(__name__)

_MANY_WITHOUT_ROW = 0.25
_MANY_LEFT_OUT = 0.1
_LEAST_FOR_MEDIAN = 20
_EQUAL_MEDIANS = 1e-4


def log_quantities(quantities: Quantities) -> None:
    quantified = _log_completeness(quantities)
    _log_combined_intensities(quantities)
    _warn_of_consensus(quantities.consensus, quantified, len(quantities.collected.sites))


def _log_completeness(quantities: Quantities) -> int:
    """Returns how many sites have an intensity."""
    names = quantities.samples.names
    is_measured = [quantities.is_measured(site) for site in range(len(quantities.collected.sites))]
    values = [each.sum() for each in is_measured]
    quantified = int(np.count_nonzero(values))
    log.info(
        "%d of the %d sites have an intensity, %d of them in all %d samples.",
        *(quantified, len(values), values.count(len(names)), len(names)),
    )
    if quantified and (is_empty := ~np.any(is_measured, axis=0) & ~quantities.is_unused).any():
        log.warning("No site has an intensity in these samples: %s.", ", ".join(np.array(names)[is_empty]))
    return quantified


def _log_combined_intensities(quantities: Quantities) -> None:
    signals = quantities.signals
    if not quantities.consensus.is_isobaric and (joined := sum(len(signal.rows) > 1 for signal in signals)):
        log.info("The rows of %d peaks were split by differing placements, and have been joined.", joined)
    if shared := len({peak for signal in signals for peak in signal.shared_peaks}):
        log.info("%d peaks hold two isomers. They are not divided, and are marked as shared.", shared)
    if repeated := quantities.repeated_samples:
        log.info("A sample in several channels or fraction groups gets their mean: %s.", ", ".join(repeated))


def _warn_of_consensus(consensus: Consensus, quantified: int, sites: int) -> None:
    if quantified < sites and consensus.unidentified_rows:
        log.warning(
            "%d rows of '%s' have no identification, and count only where a match fits just one of them. If "
            "they come from ProteomicsLFQ 2.6, run it with -protein_inference bayesian, which keeps proteins "
            "that have a single peptide.",
            *(len(consensus.unidentified_rows), consensus.path),
        )
    elif sites and not quantified:
        log.warning("No row of '%s' belongs to a site, so all intensities are empty.", consensus.path)
    if _has_equal_medians(consensus):
        log.warning(
            "The runs in '%s' were scaled to equal medians, which shifts all fold changes if many sites move "
            "one way. ProteomicsLFQ does so unless it is given -out_msstats.",
            consensus.path,
        )


def log_matches_without_row(consensus: Consensus, matches: RowMatches) -> None:
    if lost := matches.without_row.total():
        run, most = matches.without_row.most_common(1)[0]
        is_much = any(n > _MANY_WITHOUT_ROW * matches.used[each] for each, n in matches.without_row.items())
        log.log(
            logging.WARNING if is_much else logging.INFO,
            "%d of %d matches found no row in '%s' and so have no intensity, %d of them in the run '%s'.",
            *(lost, matches.used.total(), consensus.path, most, consensus.runs[run]),
        )


def log_losses(consensus: Consensus, matches: RowMatches, peaks: int, left_out: int) -> None:
    """`left_out` of the `peaks` with a used match count for no site."""
    if contested := matches.contested_rows:
        log.log(
            logging.WARNING if contested > _MANY_LEFT_OUT * len(consensus.row_ids) else logging.INFO,
            "%d rows are left out because another peptide has at least as many spectra there.",
            contested,
        )
    if left_out:
        log.log(
            logging.WARNING if left_out > _MANY_LEFT_OUT * peaks else logging.INFO,
            "%d of %d peaks are left out because it is not known which isomer they belong to.",
            *(left_out, peaks),
        )


def _has_equal_medians(consensus: Consensus) -> bool:
    if consensus.is_isobaric:
        return False
    columns, intensities = np.asarray(consensus.element_columns), np.asarray(consensus.element_intensities)
    medians = defaultdict[int | None, list[float]](list)
    for number, column in enumerate(consensus.columns):
        if len(own := intensities[columns == number]) >= _LEAST_FOR_MEDIAN:
            medians[column.fraction].append(float(np.median(own)))
    compared = [each for each in medians.values() if len(each) > 1]
    return bool(compared) and all(max(each) - min(each) <= _EQUAL_MEDIANS * max(each) for each in compared)
