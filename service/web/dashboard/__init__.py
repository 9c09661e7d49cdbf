"""The clinician's dashboard. Its files are in `static/`."""
