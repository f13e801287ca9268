"""Default probabilities and asset correlation from yearly counts of defaults."""
