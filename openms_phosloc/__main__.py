"""`python -m openms_phosloc TOOL ...` runs a tool. Anything else goes to the `openms-phosloc` command."""

import atexit
import sys

from openms_phosloc.tools import all_tools
from openms_phosloc.topp.console import discard_further_output


def main(arguments: list[str]) -> int:
    if arguments and (tool := all_tools().get(arguments[0])):
        return tool.main(arguments[1:])
    from openms_phosloc.admin import command

    return command.main(arguments)


if __name__ == "__main__":
    atexit.register(discard_further_output)
    sys.exit(main(sys.argv[1:]))
