"""Curves, panels and portfolios: what the models are fitted to and run on."""
