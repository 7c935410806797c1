"""Finds the commands of this installation."""

import os
import shutil
import sysconfig
from pathlib import Path

from openms_phosloc.errors import ExitCode, PhosLocError


def installed_command(name: str) -> Path:
    """The script that pip made, which names its own Python and so runs from anywhere."""
    schemes = (sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user"))
    folders = [*(sysconfig.get_path("scripts", scheme) for scheme in schemes), *os.get_exec_path()]
    if found := shutil.which(name, path=os.pathsep.join(folders)):
        return Path(found).absolute()
    message = f"The command {name} is not installed. Install openms_phosloc again with pip."
    raise PhosLocError(ExitCode.INPUT_NOT_FOUND, message)
