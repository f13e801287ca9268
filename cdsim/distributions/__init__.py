"""Univariate distributions for residuals and returns, one a file."""
