"""Tells decoys by their proteins' names, for files that do not mark them."""

import re

_WORDS = "decoy|rev|reverse|reversed|xxx|shuffled?|random"
_NAME = re.compile(rf"^(\w\w\|)?({_WORDS})[_:-]|^##|_(decoy|reversed)$", re.IGNORECASE)


def is_named_as_decoy(accession: str) -> bool:
    return _NAME.search(accession) is not None
