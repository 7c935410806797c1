"""Measures the identified peptides in the spectra, label-free or by isobaric reporter ions."""
