"""The `openms-phosloc` command: everything around the tools."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from openms_phosloc import __version__
from openms_phosloc.tools import all_tools
from openms_phosloc.topp.messages import log, run_guarded


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    return run_guarded(lambda _: options.job(options))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="openms-phosloc", description="Lists the tools, and sets them up.")
    parser.add_argument("--version", action="version", version=__version__)
    parser.set_defaults(job=_list_tools)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    commands.add_parser("list", help="list the tools (the default)")

    demo = commands.add_parser("demo", help="simulate a small run and take it through the tools")
    demo.add_argument("folder", nargs="?", type=Path, default="phosloc-demo", help="default: %(default)s")
    demo.set_defaults(job=_demo)
    return parser


def _list_tools(_: argparse.Namespace) -> None:
    for tool in all_tools().values():
        log.info("%-21s%s", tool.name, tool.description)


def _demo(options: argparse.Namespace) -> None:
    from openms_phosloc.demo import run_demo

    run_demo(options.folder)
