"""Rating transition matrices: their order of states, their generators and their roots."""
