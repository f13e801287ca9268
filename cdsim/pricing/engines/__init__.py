"""The Monte Carlo and the semi-analytic engine."""
