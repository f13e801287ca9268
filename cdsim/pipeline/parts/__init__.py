"""Optional parts of a stage, each with its own tables and sentences."""
