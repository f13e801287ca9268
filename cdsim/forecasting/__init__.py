"""Judging a panel model: its simulated hazards beside the observed ones."""
