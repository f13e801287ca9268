from cdsim.build.history.panel import latest_panel, read_history


def load_panel(spec, min_observations):
    return latest_panel(spec, *read_history(spec), min_observations)
