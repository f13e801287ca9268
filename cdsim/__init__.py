"""Correlated credit defaults: from a credit history to a validated model to a price."""

__version__ = "0.1.0"
