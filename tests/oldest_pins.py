"""Print pip constraints that pin each of cdsim's dependencies to its lower bound."""

import tomllib
from pathlib import Path


def oldest_pins():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["cluster"]
    return [requirement.replace(">=", "==") for requirement in requirements]


if __name__ == "__main__":
    print("\n".join(oldest_pins()))
