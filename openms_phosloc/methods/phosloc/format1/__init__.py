"""Scores with a model file of format 1, exactly as release 0.1.0 did. Nothing is learned in this format."""
