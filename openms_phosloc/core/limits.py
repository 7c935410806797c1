"""Bounds on one match, far above real use. Past them a hit gets the status `over_limit`."""

MAX_LENGTH = 200
MAX_SITES = 20
MAX_PEAKS = 100_000
MAX_MZ = 30_000.0
