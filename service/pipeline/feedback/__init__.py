"""Protocols as they run: their blocks, the reward within them, and what each block came to."""
