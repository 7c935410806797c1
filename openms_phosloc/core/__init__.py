"""Peptides, spectra and the lattice: arrays in, arrays out."""
