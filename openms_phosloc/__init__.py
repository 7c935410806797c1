"""Phosphorylation site localization for OpenMS workflows.

The public API is what `__all__` lists; every submodule is internal.
"""

__version__ = "0.1.0"
__all__ = ["PhosLocError", "localize", "plot_spectrum"]

# Not imported from typing, and the API loaded on first use, so that `--help` stays quick.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from openms_phosloc.api import localize
    from openms_phosloc.errors import PhosLocError
    from openms_phosloc.report.plotting import plot_spectrum

_MODULES = {"PhosLocError": "errors", "localize": "api", "plot_spectrum": "report.plotting"}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from importlib import import_module

    from openms_phosloc.topp.environment import use_bundled_openms_data

    use_bundled_openms_data()
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
