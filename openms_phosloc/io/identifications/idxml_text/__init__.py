"""A shortcut for large idXML files: their identifications stay text, and are written back with the edits."""
