"""Users' files, read into domain objects."""
