"""Prepares the process for a run. Environment variables only count before NumPy and pyOpenMS are imported."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from openms_phosloc.signals import stop_postponed

_THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


@contextmanager
def single_threaded_libraries() -> Iterator[None]:
    """Work is spread over processes, so threads inside libraries would exceed -threads."""
    earlier = {name: os.environ[name] for name in _THREAD_LIMITS if name in os.environ}
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
    try:
        yield
    finally:
        for name in _THREAD_LIMITS:
            os.environ.pop(name, None)
        os.environ.update(earlier)


@contextmanager
def rare_cycle_collection() -> Iterator[None]:
    """The many small records of a run hold no cycles, yet the collector would walk them again and again."""
    earlier = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*earlier)


def use_bundled_openms_data() -> None:
    """Workflow engines point OPENMS_DATA_PATH at their own OpenMS, whose data pyOpenMS may not parse."""
    if "pyopenms" in sys.modules or "OPENMS_DATA_PATH" not in os.environ:
        return
    package = find_spec("pyopenms")
    if package and package.origin and (bundled := Path(package.origin).parent / "share" / "OpenMS").is_dir():
        os.environ["OPENMS_DATA_PATH"] = str(bundled)


def import_pyopenms() -> None:
    """A stop signal in the midst of this would abort the process, and leave its temporary files."""
    with stop_postponed():
        import numpy  # noqa: F401
        import pyopenms  # noqa: F401


def usable_threads(wanted: int) -> int:
    """0 means every core. More workers than cores would only cost memory."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(wanted or cores, cores)
