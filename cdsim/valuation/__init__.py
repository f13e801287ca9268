"""Positions on obligors, and what each loses on a simulated path."""
