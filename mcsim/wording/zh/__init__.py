"""Simplified Chinese. Each module has PHRASES, from the English."""
