"""From recordings to a model folder. Nothing here is imported by the live path."""
