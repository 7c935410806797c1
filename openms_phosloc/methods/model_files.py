"""What all model files share: JSON that names its kind and its format version."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from openms_phosloc.core.arrays import Floats
from openms_phosloc.errors import ExitCode, PhosLocError


def model_text(kind: str, version: int, content: Mapping[str, Any]) -> str:
    return json.dumps({"model": kind, "format_version": version, **content}, allow_nan=False) + "\n"


@contextmanager
def parsed_model(text: str, name: str, kind: str, newest_version: int) -> Iterator[Any]:
    """The file's content. A missing or unusable value met within the block is reported as a damaged file."""
    try:
        content = json.loads(text)
        found = content.get("model") if isinstance(content, dict) else None
        if found != kind:
            what = f"a {found} model" if isinstance(found, str) else "no model"
            raise PhosLocError(
                ExitCode.INCOMPATIBLE_INPUT, f"'{name}' is {what}, but a {kind} model is needed."
            )
        version = content["format_version"]
        if not isinstance(version, int | float) or version < 1 or version % 1:
            raise ValueError("its format_version is no positive whole number")
        if version > newest_version:
            message = (
                f"'{name}' has format version {version}, and this release reads versions "
                f"up to {newest_version}. Upgrade openms_phosloc."
            )
            raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)
        yield content
    except KeyError as error:
        raise PhosLocError(
            ExitCode.INPUT_CORRUPT, f"The model '{name}' is damaged: {error} is missing or unknown."
        ) from error
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise PhosLocError(ExitCode.INPUT_CORRUPT, f"The model '{name}' is damaged: {error}.") from error


def number_array(values: Any, shape: tuple[int, ...], low: float = -1e9, high: float = 1e9) -> Floats:
    """Raises ValueError unless the values have this shape and lie within the bounds."""
    array = np.array(values, float)
    if array.shape != shape or not ((array >= low) & (array <= high)).all():
        raise ValueError("a table has the wrong size, or a number is out of range")
    return array
