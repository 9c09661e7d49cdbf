"""Insula's recordings: their bytes, and the writer."""
