"""Matching any model's marginals to market curves."""
