"""A page that steers a simulated player."""
