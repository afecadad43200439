"""The files that are not text, one module a format."""
