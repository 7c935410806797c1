"""The HTML report, and the plot of an annotated spectrum."""
