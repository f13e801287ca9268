"""The sections that name a history and say how to fit it."""
