"""TOPP's command-line grammar, which argparse cannot express: `-1` is a value, and nothing is abbreviated."""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.topp.parameters import Kind, Parameter

ACTIONS = (
    Parameter("ini", Kind.INPUT_FILE, "Take parameters from this INI, CTD or JSON file"),
    Parameter("instance", Kind.INT, "Section of the INI file to use", default=1, minimum=1, advanced=True),
    Parameter("write_ini", Kind.OUTPUT_FILE, "Write the defaults, merged with -ini; - is standard output"),
    Parameter("write_ctd", Kind.STRING, "Write <tool>.ctd into this folder", advanced=True),
    Parameter("write_cwl", Kind.STRING, "Write <tool>.cwl into this folder", advanced=True),
    Parameter("-help", Kind.FLAG, "Show the usual options"),
    Parameter("-helphelp", Kind.FLAG, "Show all options"),
    Parameter("-version", Kind.FLAG, "Show the version"),
)
"""The options that only a command line has."""


class CommandLine(NamedTuple):
    values: dict[str, Any]
    repeated: list[str]


def parse(parameters: Sequence[Parameter], words: Sequence[str]) -> CommandLine:
    """The unchecked values by name. Of a repeated option the last counts, as in OpenMS 3.6."""
    declared = {parameter.name: parameter for parameter in parameters}
    given = CommandLine({}, [])
    for name, following in _grouped(words):
        if name not in declared:
            raise _unknown(name, list(declared))
        if name in given.values:
            given.repeated.append(name)
        given.values[name] = _value(declared[name], following)
    return given


def _grouped(words: Sequence[str]) -> list[tuple[str, list[str]]]:
    groups: list[tuple[str, list[str]]] = []
    for word in words:
        if word.startswith("-") and word[1:].removeprefix("-")[:1].isalpha():
            groups.append((word[1:], []))
        elif groups:
            groups[-1][1].append(word)
        else:
            raise PhosLocError(ExitCode.BAD_PARAMETER, f"'{word}' follows no option. See --help.")
    return groups


def _value(parameter: Parameter, words: list[str]) -> Any:
    if parameter.kind is Kind.INPUT_FILE:
        words = expand_wildcards(words)
    if parameter.is_list:
        return words
    if parameter.kind is Kind.FLAG:
        if not words:
            return True
        problem = f"is a flag and takes no value, but '{words[0]}' follows it"
    elif len(words) == 1:
        return words[0]
    elif words and parameter.kind is Kind.INPUT_FILE and all(map(os.path.exists, words)):
        problem = f"takes one file, but got {len(words)}, such as '{words[0]}' and '{words[1]}'"
    elif words:
        problem = f"takes one value, but '{words[1]}' follows '{words[0]}'. Quote a value that has spaces"
    else:
        problem = "needs a value"
    raise PhosLocError(ExitCode.BAD_PARAMETER, f"-{parameter.name} {problem}.")


def expand_wildcards(words: Sequence[str]) -> list[str]:
    """With the files that * and ? stand for. The shells of Windows leave that to the program."""
    return [name for word in words for name in _expanded(word)]


def _expanded(word: str) -> list[str]:
    if not {"*", "?"} & set(word) or os.path.lexists(word):
        return [word]
    from glob import glob

    return sorted(glob(word.replace("[", "[[]"))) or [word]  # noqa: PTH207 - the pattern may be absolute


def _unknown(name: str, known: list[str]) -> PhosLocError:
    from openms_phosloc.topp.settings import hint

    advice = hint(name, known, prefix="-") or " See --help."
    return PhosLocError(ExitCode.BAD_PARAMETER, f"Unknown option '-{name}'.{advice}")
