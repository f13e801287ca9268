"""The YAML spec as frozen models, each of which builds the object that it describes."""
