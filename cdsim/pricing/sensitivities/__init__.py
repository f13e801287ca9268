"""Moves of the market, and their effect on prices under each engine."""
