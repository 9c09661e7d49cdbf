"""Live signals in: LSL outlets as they appear, and devices on the ingest socket."""
