"""The `openms-phosloc` command: everything around the tools."""

import argparse
import io
import sys
from collections.abc import Sequence
from pathlib import Path

from openms_phosloc.output_files import make_folder
from openms_phosloc.tools import all_tools
from openms_phosloc.topp.messages import log, run_guarded
from openms_phosloc.version import __version__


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
    demo.add_argument("folder", nargs="?", type=Path, help="default: phosloc-demo, or phosloc-study")
    demo.add_argument("--study", action="store_true", help="six runs of two conditions, through PhosLocStudy")
    demo.set_defaults(job=_demo)

    design = commands.add_parser("design", help="write a design to fill in, from the names of the runs")
    design.add_argument("spectra", nargs="+", help="the spectra files of all runs")
    design.add_argument(
        "--channels", type=int, choices=range(1, 19), default=1, metavar="N", help="of a TMT or iTRAQ plex"
    )
    design.add_argument("--out", type=Path, default="design.tsv", help="default: %(default)s")
    design.set_defaults(job=_design)

    descriptors = commands.add_parser("descriptors", help="write the CTD, Galaxy, CWL and KNIME descriptors")
    descriptors.add_argument("folder", type=Path, help="laid out as the source tree is")
    descriptors.set_defaults(job=_descriptors)

    toppas = commands.add_parser("toppas", help="register the tools with an OpenMS installation")
    toppas.add_argument("folder", type=Path, help="the folder that holds TOPPAS or ExecutePipeline")
    toppas.add_argument("--registry", type=Path, help="put the tool list here, not in OpenMS's share folder")
    toppas.add_argument("--remove", action="store_true", help="undo the registration")
    toppas.set_defaults(job=_toppas)

    knime = commands.add_parser("knime", help="assemble the plugin folder for GenericKnimeNodes")
    knime.add_argument("folder", type=Path)
    knime.add_argument("--portable", action="store_true", help="do not record where the tools are installed")
    knime.add_argument("--update-site", action="store_true", help="write the tree for an update site instead")
    knime.set_defaults(job=_knime)

    snakefile = commands.add_parser("snakefile", help="print where the Snakemake workflow is installed")
    snakefile.set_defaults(job=_snakefile)

    samples = commands.add_parser("samples", help="check a Snakemake sample sheet, and print it as JSON")
    samples.add_argument("sheet", type=Path)
    samples.set_defaults(job=_samples)
    return parser


def _list_tools(_: argparse.Namespace) -> None:
    for tool in all_tools().values():
        log.info("%-21s%s", tool.name, tool.description)


def _demo(options: argparse.Namespace) -> None:
    from openms_phosloc.admin.demo import run_demo, run_study_demo

    if options.study:
        run_study_demo(options.folder or Path("phosloc-study"))
    else:
        run_demo(options.folder or Path("phosloc-demo"))


def _design(options: argparse.Namespace) -> None:
    from openms_phosloc.admin.design_template import write_design_template
    from openms_phosloc.topp.command_line import expand_wildcards

    write_design_template(expand_wildcards(options.spectra), options.channels, options.out)


def _descriptors(options: argparse.Namespace) -> None:
    from openms_phosloc.export.descriptors import generated_files, write_files

    files = generated_files(options.folder)
    write_files(options.folder, files)
    log.info("Wrote %d files under '%s'.", len(files), options.folder)


def _toppas(options: argparse.Namespace) -> None:
    from openms_phosloc.export.toppas import register, unregister

    change = unregister if options.remove else register
    change(list(all_tools().values()), options.folder, options.registry)


def _knime(options: argparse.Namespace) -> None:
    from openms_phosloc.export.descriptors import write_files
    from openms_phosloc.export.installation import installed_command
    from openms_phosloc.export.knime import payloads, plugin_source, site_files

    tools = list(all_tools().values())
    installed_in = None if options.portable else installed_command("openms-phosloc").parent
    if options.update_site:
        write_files(options.folder, site_files(tools, installed_in))
    else:
        write_files(options.folder, plugin_source(tools) | payloads(tools, installed_in))
        # The node generator fails on a lone plugin without this folder.
        make_folder(options.folder / "contributing-plugins")
    log.info("Assembled a plugin of %d nodes in '%s'.", len(tools), options.folder)


def _snakefile(_: argparse.Namespace) -> None:
    log.info("%s", Path(__file__).parents[1] / "export" / "snakemake" / "Snakefile")


def _samples(options: argparse.Namespace) -> None:
    from openms_phosloc.export.sample_sheet import as_json, read_sample_sheet

    text = as_json(read_sample_sheet(options.sheet))
    # JSON is UTF-8, whatever the locale.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    log.info("%s", text)
