"""Data-generating processes, one family to a file."""
