"""Reporter ions of TMT and iTRAQ."""
