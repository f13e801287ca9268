"""The copula of a book's names, and their correlation."""
