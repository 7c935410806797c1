"""Annotated spectra: what they show, and their figures."""
