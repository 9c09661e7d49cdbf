"""Protocols in a running service: the clinic's library of them, and each person's run."""
