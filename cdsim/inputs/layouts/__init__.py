"""From a grid to dated series or to records."""
