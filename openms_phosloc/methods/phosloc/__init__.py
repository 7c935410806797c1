"""PhosLoc: site probabilities from a fragmentation model that is learned from the run."""
