"""Results as the flat tables of a run folder."""
