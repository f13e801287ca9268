"""Histories of hazards, returns and default counts, and what their fits give a model."""
