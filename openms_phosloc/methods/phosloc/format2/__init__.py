"""Scores with a model file of format 2, exactly as release 0.2.0 did. Nothing is learned in this format."""
