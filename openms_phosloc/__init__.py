"""Phosphorylation site localization for OpenMS workflows."""

__version__ = "0.1.0"
