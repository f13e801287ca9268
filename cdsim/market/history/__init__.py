"""Histories of hazards and of returns."""
