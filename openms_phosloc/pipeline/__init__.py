"""The steps that the tools share: read, pair, score, annotate, write."""
