"""The sections that describe the book and its curves."""
