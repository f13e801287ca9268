"""Copula families, one a file."""
