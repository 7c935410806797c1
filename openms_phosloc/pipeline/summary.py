"""The closing count of statuses."""

import logging
from collections import Counter

from openms_phosloc.io.identifications.hits import Identifications

log = logging.getLogger(__name__)


def log_statuses(tool: str, identifications: Identifications) -> Counter[str]:
    """Log how many hits have each `<tool>_status`, and how many identifications have no hit."""
    key = f"{tool}_status"
    counts = Counter(hit.value(key) for hit in identifications.hits)
    log.info("%s: %d hits", tool, counts.total())
    for status, count in counts.most_common():
        log.info("  %-20s %d", status, count)
    if empty := sum(not entry.hits for entry in identifications.entries):
        log.info("  %d identifications without hits, which OpenMS does not store", empty)
    return counts
