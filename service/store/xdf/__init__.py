"""Insula's recordings: their bytes, the writer, and the scanner that reads them."""
