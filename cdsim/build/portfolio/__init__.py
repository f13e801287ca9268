"""The book, and the basis on which its losses are measured."""
