"""Lanes, the jit decorators, and the arithmetic that kernels share."""
