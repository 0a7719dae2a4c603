"""Figures of samples that are drawn again: their options, and their drawing."""
