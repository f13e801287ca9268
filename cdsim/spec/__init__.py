"""The schema of the YAML spec. It only describes: `cdsim.build` builds."""
