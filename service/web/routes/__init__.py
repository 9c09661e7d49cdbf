"""Each module here defines `router`, and the application includes it."""
