"""A finished recording, opened on a timeline."""
