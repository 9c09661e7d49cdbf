"""Records what a release promises, so that `tests/release/` can hold later commits to it.

It reaches Insula as a user would, so the same code runs against any commit.
"""
