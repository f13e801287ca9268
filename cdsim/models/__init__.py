"""Default models, one a file."""
