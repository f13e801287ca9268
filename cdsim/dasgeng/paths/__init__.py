"""Simulated paths of the class means and of the issuers' hazards."""
