"""The result tables of MaxQuant, FragPipe, Sage, Percolator and mokapot, and mzTab."""
