"""Reads and writes mzIdentML."""
