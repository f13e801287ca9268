"""From a spec to the objects that it describes. `check` and `run` both build through here."""
