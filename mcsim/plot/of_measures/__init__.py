"""Figures of the summary: their options, and their drawing."""
