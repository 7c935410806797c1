"""From a command line to a finished run: settings, descriptors, checks, and the tool's own function."""

import logging
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from openms_phosloc.output_files import StagedOutputs, is_standard_output
from openms_phosloc.topp.command_line import ACTIONS, parse
from openms_phosloc.topp.declaration import ToolDeclaration
from openms_phosloc.topp.environment import import_pyopenms, rare_cycle_collection, usable_threads
from openms_phosloc.topp.ini import ctd_text, ini_text
from openms_phosloc.topp.ini_reader import read_values, user_defaults
from openms_phosloc.topp.messages import Messages, log, run_guarded
from openms_phosloc.topp.parameters import Kind, Settings
from openms_phosloc.topp.ports import check_log_apart, check_ports, paths_of
from openms_phosloc.topp.progress import progress_shown_on
from openms_phosloc.topp.settings import check_together, require_given, resolve


def execute(tool: ToolDeclaration, words: Sequence[str]) -> int:
    return run_guarded(lambda messages: _execute(tool, words, messages))


def _execute(tool: ToolDeclaration, words: Sequence[str], messages: Messages) -> None:
    given, repeated = parse((*tool.all_parameters, *ACTIONS), words)
    for name in repeated:
        log.warning("-%s is given more than once; the last one counts.", name)
    actions = resolve(ACTIONS, {action.name: given.pop(action.name, None) for action in ACTIONS})
    if resolve(tool.all_parameters, given)["debug"] > 0:
        log.setLevel(logging.DEBUG)
    from_file = read_values(tool, actions["ini"], actions["instance"]) if actions["ini"] else {}
    if actions["write_ini"] or actions["write_ctd"] or actions["write_cwl"]:
        _write_descriptors(tool, actions, from_file)
        return
    settings = resolve(tool.all_parameters, user_defaults(tool) | from_file | given)
    settings["threads"] = usable_threads(settings["threads"])
    if settings["debug"] > 0:
        log.setLevel(logging.DEBUG)
    if settings["log"]:
        check_log_apart((*tool.parameters, *ACTIONS), settings | actions, settings["log"])
        messages.also_to(settings["log"])
    check_together(tool.parameters, settings, given)
    _run(tool, settings, messages)


def _write_descriptors(tool: ToolDeclaration, actions: Settings, values: dict[str, Any]) -> None:
    with StagedOutputs() as outputs:
        if actions["write_ini"] == "-":
            sys.stdout.buffer.write(ini_text(tool, values, actions["instance"]).encode())
            sys.stdout.flush()
        elif actions["write_ini"]:
            outputs.write_text(actions["write_ini"], ini_text(tool, values, actions["instance"]))
        if actions["write_ctd"]:
            outputs.write_text(Path(actions["write_ctd"], f"{tool.name}.ctd"), ctd_text(tool))
        if actions["write_cwl"]:
            from openms_phosloc.topp.cwl import cwl_text

            outputs.write_text(Path(actions["write_cwl"], f"{tool.name}.cwl"), cwl_text(tool))


def _run(tool: ToolDeclaration, settings: Settings, messages: Messages) -> None:
    require_given(tool.parameters, settings)
    check_ports(tool.parameters, settings)
    outputs = [path for p in tool.parameters if p.kind is Kind.OUTPUT_FILE for path in paths_of(p, settings)]
    if any(map(is_standard_output, outputs)):
        messages.information = sys.stderr
    log.debug("Settings: %s", settings)
    started = time.perf_counter()
    with (
        rare_cycle_collection(),
        progress_shown_on(None if settings["no_progress"] else messages.information),
    ):
        import_pyopenms()
        tool.run(settings)
    log.info("%s took %.2f s.", tool.name, time.perf_counter() - started)
