"""From the arguments of an API function to checked settings. Each refusal names its argument."""

import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyopenms as oms

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.identifications.files import Loaded
from openms_phosloc.io.spectra.source import Source
from openms_phosloc.topp.command_line import expand_wildcards
from openms_phosloc.topp.environment import usable_threads
from openms_phosloc.topp.parameters import Parameter, Settings
from openms_phosloc.topp.ports import check_ports
from openms_phosloc.topp.settings import check_together, resolve

File = str | os.PathLike[str]
Spectra: TypeAlias = File | oms.MSExperiment | Sequence[File | oms.MSExperiment]

_ARGUMENTS = {"in": "spectra", "id": "identifications"}
"""The argument that stands for each of these ports."""


class Inputs(NamedTuple):
    settings: Settings
    sources: list[Source]
    loaded: Loaded | None
    """None if the identifications are a file."""


def checked_inputs(
    parameters: Sequence[Parameter],
    spectra: Spectra,
    identifications: File | Loaded,
    options: Mapping[str, Any],
    force: bool,
    threads: int = 1,
) -> Inputs:
    sources = _sources(spectra)
    loaded = None if _is_file_name(identifications) else _pair(identifications)
    files = {"in": [each.name for each in sources if each.is_file], "id": "" if loaded else identifications}
    return Inputs(checked_settings(parameters, files, options, force, threads), sources, loaded)


def checked_settings(
    parameters: Sequence[Parameter],
    files: Mapping[str, Any],
    options: Mapping[str, Any],
    force: bool,
    threads: int,
) -> Settings:
    """`files` are those of the ports -in and -id."""
    if not is_whole_number(threads) or threads < 0:
        raise refusal("threads", "a whole number, 0 or more", threads)
    check_switch("force", force)
    for port, argument in _ARGUMENTS.items():
        if port in options:
            raise PhosLocError(ExitCode.BAD_PARAMETER, f"'{port}' is no option here. Give it as {argument}.")
    settings = resolve(parameters, {**options, **files})
    settings |= {"threads": usable_threads(int(threads)), "force": bool(force)}
    check_together(parameters, settings, {name for name, value in options.items() if value is not None})
    try:
        check_ports(parameters, settings)
    except PhosLocError as error:
        named = [argument for port, argument in _ARGUMENTS.items() if f"-{port}" in _words(error.message)]
        raise PhosLocError(error.exit_code, f"{', '.join(named)}: " * bool(named) + error.message) from None
    return settings


def file_names(argument: str, given: Any) -> list[str]:
    """One file or several, with wildcards expanded as on the command line."""
    files = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not files or not all(map(_is_file_name, files)):
        raise refusal(argument, "a file or a list of files", given)
    return expand_wildcards([os.fspath(each) for each in files])


def refusal(argument: str, wanted: str, value: object) -> PhosLocError:
    shown = repr(value) if len(repr(value)) <= 40 else f"this {type(value).__name__}"
    return PhosLocError(ExitCode.BAD_PARAMETER, f"{argument} takes {wanted}, not {shown}.")


def is_whole_number(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def check_switch(argument: str, value: object) -> None:
    if not isinstance(value, Integral | np.bool_) or value not in (False, True):
        raise refusal(argument, "True or False", value)


def _words(message: str) -> set[str]:
    return {word.strip("()") for word in message.split()}


def _is_file_name(value: Any) -> bool:
    name = os.fspath(value) if isinstance(value, os.PathLike) else value
    return isinstance(name, str) and name != "" and "\0" not in name


def _sources(spectra: Any) -> list[Source]:
    sources = []
    for each in spectra if isinstance(spectra, list | tuple) else [spectra]:
        if isinstance(each, oms.MSExperiment):
            sources.append(Source(each.getLoadedFilePath() or "the MSExperiment", each))
        elif _is_file_name(each):
            sources.append(Source(os.fspath(each), os.fspath(each)))
        else:
            raise refusal("spectra", "a file or an MSExperiment, or a list of them", each)
    if not sources:
        raise PhosLocError(ExitCode.MISSING_PARAMETER, "No spectra were given.")
    return sources


def _pair(given: Any) -> Loaded:
    def is_list_of(kind: type, value: object) -> bool:
        return isinstance(value, list) and all(isinstance(each, kind) for each in value)

    if isinstance(given, tuple | list) and len(given) == 2:
        proteins, peptides = given
        if is_list_of(oms.ProteinIdentification, proteins) and (
            isinstance(peptides, oms.PeptideIdentificationList)
            or is_list_of(oms.PeptideIdentification, list(peptides) if type(peptides) is tuple else peptides)
        ):
            return proteins, peptides
    wanted = "a file, or the pair (protein identifications, peptide identifications) that pyOpenMS loads"
    raise refusal("identifications", wanted, given)
