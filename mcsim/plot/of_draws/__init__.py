"""Figures of the kept replications: their options, and their drawing."""
