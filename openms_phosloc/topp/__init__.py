"""The conventions of a TOPP tool. Knows nothing of phosphates and imports nothing heavy."""
