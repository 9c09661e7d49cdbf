"""Explains a model on recordings."""
