"""Fitted models as flat tables, and back."""
