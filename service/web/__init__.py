"""Routes, access and pages."""
