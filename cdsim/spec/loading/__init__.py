"""From YAML text to a checked spec, with errors that name the line."""
