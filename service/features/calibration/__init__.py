"""A participant's own models: collected live, trained in another process, and kept."""
