"""Recognizes what an instrument writes, which has to be converted before any tool can read it."""

from pathlib import Path

_THERMO_SIGNATURE = b"\x01\xa1F\0i\0n\0n"
_FILE_ENDINGS = {
    ".wiff": "SCIEX",
    ".wiff2": "SCIEX",
    ".wiff.scan": "SCIEX",
    ".tdf": "Bruker",
    ".tdf_bin": "Bruker",
    ".baf": "Bruker",
    ".yep": "Bruker",
    ".lcd": "Shimadzu",
    ".raw": "Thermo",
}
_FOLDER_ENDINGS = {".d": "Bruker or Agilent", ".raw": "Waters"}
_FOLDER_ENTRIES = {
    "analysis.tdf": "Bruker",
    "analysis.baf": "Bruker",
    "AcqData": "Agilent",
    "_FUNC001.DAT": "Waters",
}


def vendor_format(path: Path) -> str:
    """Such as "a Thermo raw file", or empty. The content counts too, since workflow engines rename files."""
    if path.is_dir():
        by_content = (vendor for entry, vendor in _FOLDER_ENTRIES.items() if (path / entry).exists())
        vendor = next(by_content, _FOLDER_ENDINGS.get(path.suffix.lower()))
        return f"a raw data folder from {vendor}" if vendor else ""
    with path.open("rb") as file:
        head = file.read(len(_THERMO_SIGNATURE))
    if head == _THERMO_SIGNATURE:
        return "a Thermo raw file"
    vendor = next((vendor for end, vendor in _FILE_ENDINGS.items() if path.name.lower().endswith(end)), "")
    return f"a {vendor} raw file" if vendor else ""


def conversion_advice(path: Path, found: str) -> str:
    other = " ThermoRawFileParser does the same on any system." if "Thermo" in found else ""
    return (
        "Convert it to mzML first, with ProteoWizard: "
        f'msconvert "{path}" --mzML --filter "peakPicking vendor msLevel=1-".{other} '
        "If the search ran on a converted file, give that one."
    )
