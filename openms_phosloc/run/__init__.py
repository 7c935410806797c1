"""Identifications paired with their spectra, tolerances and worker processes."""
