"""Measures of loss and of the timing of defaults."""
