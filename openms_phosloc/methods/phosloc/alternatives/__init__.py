"""What else a spectrum may show than one placement: two isomers, another residue, or no phosphate."""
