"""The toolkit that the intensity, contagion and first-passage models share."""
