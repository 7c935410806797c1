"""Identification files."""
