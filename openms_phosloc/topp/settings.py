"""Turns given values, typed or as text, into checked settings."""

import math
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.files import native_name
from openms_phosloc.topp.parameters import Kind, Parameter


def resolve(parameters: Sequence[Parameter], values: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults, overlaid with the checked `values`. None means not given, even if it is required."""
    declared = {parameter.name: parameter for parameter in parameters}
    settings = {name: parameter.initial for name, parameter in declared.items()}
    for name, value in values.items():
        if name not in declared:
            raise PhosLocError(ExitCode.BAD_PARAMETER, f"Unknown parameter '{name}'.{hint(name, declared)}")
        if value is not None:
            settings[name] = _checked(declared[name], value)
    return settings


def require_given(parameters: Sequence[Parameter], settings: Mapping[str, Any]) -> None:
    missing = [f"-{p.name}" for p in parameters if p.required and settings[p.name] in ("", [])]
    if missing:
        raise PhosLocError(ExitCode.MISSING_PARAMETER, f"Required, but not given: {', '.join(missing)}.")


def check_together(
    parameters: Sequence[Parameter], settings: Mapping[str, Any], typed: Collection[str]
) -> None:
    """`typed` leaves out the names from a parameter file, which lists untouched defaults as well."""
    for parameter in parameters:
        if parameter.check:
            parameter.check(settings, typed)


def hint(name: str, known: Iterable[str], prefix: str = "") -> str:
    """A sentence that offers the closest known name, if one is close."""
    from difflib import get_close_matches

    close = get_close_matches(name, list(known), n=1, cutoff=0.7)
    return f" Did you mean '{prefix}{close[0]}'?" if close else ""


def _checked(parameter: Parameter, value: Any) -> Any:
    is_many = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    items = list(value) if is_many and getattr(value, "ndim", None) != 0 else [value]
    if parameter.is_list:
        return [_checked_item(parameter, item) for item in items if item != ""]
    if len(items) != 1:
        raise _refusal(parameter, f"one value, not {len(items)}")
    return _checked_item(parameter, items[0])


def _checked_item(parameter: Parameter, value: Any) -> Any:
    if parameter.kind is Kind.FLAG:
        word = str(value).strip().lower()
        if word not in ("true", "false"):
            raise _refusal(parameter, f"true or false, not {value!r}")
        return word == "true"
    if parameter.kind in (Kind.INT, Kind.DOUBLE):
        return _in_range(parameter, _number(parameter, value))
    if isinstance(value, os.PathLike):
        value = os.fsdecode(value)
    if not isinstance(value, str) or "\0" in value:
        raise _refusal(parameter, f"{'a file name' if parameter.is_port else 'text'}, not {value!r}")
    if not parameter.choices:
        return native_name(value) if parameter.is_port else value
    for choice in parameter.choices:
        if choice.lower() == value.strip().lower():
            return choice
    raise _refusal(parameter, f"one of {', '.join(parameter.choices)}, not {value!r}")


def _number(parameter: Parameter, value: Any) -> float:
    whole = parameter.kind is Kind.INT
    is_numeric = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if is_numeric or isinstance(value, str):
        try:
            number = int(value) if whole else float(value)
            if math.isfinite(number):
                return number
        except (ValueError, OverflowError):
            pass
    wanted = (
        "a whole number" if whole else "a number with a decimal point" if "," in str(value) else "a number"
    )
    raise _refusal(parameter, f"{wanted}, not {value!r}")


def _in_range(parameter: Parameter, number: float) -> float:
    if parameter.minimum is not None and number < parameter.minimum:
        raise _refusal(parameter, f"at least {parameter.minimum}, not {number}")
    if parameter.maximum is not None and number > parameter.maximum:
        raise _refusal(parameter, f"at most {parameter.maximum}, not {number}")
    return number


def _refusal(parameter: Parameter, wanted: str) -> PhosLocError:
    return PhosLocError(ExitCode.BAD_PARAMETER, f"-{parameter.name} takes {wanted}.")
