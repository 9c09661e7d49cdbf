"""The page on which a browser becomes a device."""
