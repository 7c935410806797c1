"""From the intensities in a consensusXML file to those of protein sites."""
