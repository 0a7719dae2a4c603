"""Estimators and tests, one family to a file."""
