"""A grid of cells, and their texts as words, numbers and dates."""
