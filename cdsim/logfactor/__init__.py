"""The log-factor model of a panel's hazards: its parameters, estimation and paths."""
