"""The tables and figures of Das and Geng (2003)."""
