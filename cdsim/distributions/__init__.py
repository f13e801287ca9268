"""Univariate laws for residuals and returns, one a file."""
