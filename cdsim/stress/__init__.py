"""Two jobs side by side on common random numbers: the change in each figure, and its error."""
