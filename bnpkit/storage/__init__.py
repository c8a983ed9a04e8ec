"""Saved results: a zip file of one JSON manifest and NumPy arrays, with no pickle."""
