"""Das and Geng (2003): two-stage estimation, hazard paths and the search."""
