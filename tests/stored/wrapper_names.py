"""The names by which a saved workflow refers to the wrappers' inputs and outputs.

At a release: python -m tests.stored.wrapper_names . > tests/stored/VERSION.wrapper_names.txt
"""

import sys
from pathlib import Path
from xml.etree import ElementTree

import yaml


def wrapper_names(root):
    """Lines of an engine, a tool and a name."""
    for engine, pattern, names_in in (
        ("Galaxy", "tools/galaxy/PhosLoc*.xml", galaxy_names),
        ("CWL", "tools/cwl/*.cwl", cwl_names),
        ("KNIME", "knime/**/*.ctd", knime_names),
    ):
        for path in sorted(root.glob(pattern)):
            yield from (f"{engine} {path.stem} {name}" for name in names_in(path))


def galaxy_names(path):
    tool = ElementTree.parse(path).getroot()
    yield f"id {tool.get('id')}"
    yield from galaxy_inputs(tool.find("inputs"), "")
    yield from (f"output {each.get('name')}" for each in tool.find("outputs"))


def galaxy_inputs(parent, prefix):
    for element in parent:
        name = prefix + (element.get("name") or element.get("argument", "").lstrip("-"))
        if element.tag == "param":
            yield f"input {name}"
            yield from (f"input {name}={option.get('value')}" for option in element.iter("option"))
        else:
            yield from galaxy_inputs(element, prefix if element.tag == "when" else f"{name}|")


def cwl_names(path):
    tool = yaml.safe_load(path.read_text("utf-8"))
    return [f"{kind} {name}" for kind in ("input", "output") for name in tool[f"{kind}s"]]


def knime_names(path):
    """KNIME connects ports by their number."""
    items = [each for each in ElementTree.parse(path).iter() if each.tag in ("ITEM", "ITEMLIST")]
    yield from (f"setting {item.get('name')}" for item in items)
    for kind in ("input", "output"):
        ports = [item.get("name") for item in items if item.get("type") == f"{kind}-file"]
        yield from (f"{kind} port {number} {name}" for number, name in enumerate(ports))


if __name__ == "__main__":
    print(*wrapper_names(Path(sys.argv[1])), sep="\n")
