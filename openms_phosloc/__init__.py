"""Phosphorylation site localization for OpenMS workflows.

The public API is what `__all__` lists; every submodule is internal.
"""

from openms_phosloc.version import __version__ as __version__

__all__ = ["PhosLocError", "localize", "plot_spectrum", "run_study"]

# Not imported from typing, and the API loaded on first use, so that `--help` stays quick.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from openms_phosloc.api.localize import localize
    from openms_phosloc.api.plot import plot_spectrum
    from openms_phosloc.api.study import run_study
    from openms_phosloc.errors import PhosLocError

_MODULES = {
    "PhosLocError": "errors",
    "run_study": "api.study",
    "localize": "api.localize",
    "plot_spectrum": "api.plot",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from importlib import import_module

    from openms_phosloc.topp.environment import use_bundled_openms_data

    use_bundled_openms_data()
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
