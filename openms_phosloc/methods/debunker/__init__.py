"""DeBunker (Lu et al. 2007): whether a spectrum shows a phosphopeptide at all."""
