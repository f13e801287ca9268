"""What is shown of a run's tables, as plain text that a run folder keeps.

A run that reuses its stages reads this back, and so has no need to load pandas.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

from cdsim.report.view import View
from cdsim.store.run_folder import RunFolder


@dataclass(frozen=True)
class Tile:
    """One specification."""

    text: str
    background: str
    ink: str
    is_lowest: bool
    is_rejected: bool


@dataclass(frozen=True)
class HeatMap:
    """The specifications of one mean model: marginals by copula."""

    title: str
    copulas: list[str]
    rows: dict[str, list[Tile]]


@dataclass(frozen=True)
class Shown:
    """A stage's summary has `views` alone. In the report they lead, and `topics` has the rest."""

    views: Sequence[View]
    topics: Mapping[str, Sequence[View]] = field(default_factory=dict)
    maps: Sequence[HeatMap] = ()

    def as_json(self) -> str:
        """The text of the file that keeps it."""
        return json.dumps(self, default=vars) + "\n"

    @classmethod
    def kept_in(cls, run: RunFolder, name: str) -> Self:
        """What the run keeps for a stage, or for `report`."""
        (file,) = run.manifest.views[name].files
        kept = json.loads((run.path / file).read_bytes())
        for each in kept["maps"]:
            each["rows"] = {
                label: [Tile(**tile) for tile in tiles] for label, tiles in each["rows"].items()
            }
        return cls(
            [View(**view) for view in kept["views"]],
            {key: [View(**view) for view in views] for key, views in kept["topics"].items()},
            [HeatMap(**each) for each in kept["maps"]],
        )
