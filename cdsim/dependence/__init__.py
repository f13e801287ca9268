"""Rank correlation and the fitting of copulas."""
