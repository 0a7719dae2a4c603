"""Accumulators that merge, and the measures that they give."""
