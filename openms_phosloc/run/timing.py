"""The time that each stage of a run takes, for the debug log."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger(__name__)


@contextmanager
def stage(name: str) -> Iterator[None]:
    start = time.perf_counter()
    yield
    log.debug("Stage '%s' took %.2f s", name, time.perf_counter() - start)
