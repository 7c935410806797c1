"""Areas of chromatographic peaks in the survey scans, followed through the runs of a fraction."""
