"""The spec of each default model, one a file."""
