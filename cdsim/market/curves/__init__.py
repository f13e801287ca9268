"""Credit and discount curves, and the quotes that they are built from."""
