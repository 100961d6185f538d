"""Draws the conformance cases from NumPy, SciPy and JAX."""
