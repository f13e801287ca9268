"""From the spec's `scenarios` to the books and models that are compared."""
