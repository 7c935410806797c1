"""One module per tool: its parameters and its run function. Importing them loads nothing heavy."""

from importlib import import_module

from openms_phosloc.topp.tool import Tool

LOCALIZERS = {
    "PhosLoc": "phosloc",
    "PhosLocAscore": "ascore",
    "PhosLocPhosphoScore": "phosphoscore",
    "PhosLocPhosSA": "phossa",
}
"""Each localizer's module, which also has `method(settings)`."""

_MODULES = ("study", *LOCALIZERS.values(), "validate", "rescore", "precursor", "sites", "quantify", "report")


def all_tools() -> dict[str, Tool]:
    """Every tool by its name."""
    tools = [import_module(f"{__name__}.{module}").TOOL for module in _MODULES]
    return {tool.name: tool for tool in tools}
