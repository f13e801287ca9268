"""What a stage is given and what it hands back.

A stage is a module with two functions. `run(context)` does the work. `check(setup)` builds all
that `run` would build without a fit, so that `cdsim check` meets the same refusals. A stage
that `compiles_ahead` in the plan also has `compile_ahead()`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cdsim.build.setup import Setup
from cdsim.events import Scenarios
from cdsim.parallel import Workers
from cdsim.spec.root import Spec


@dataclass(frozen=True)
class StageContext:
    """`setup` is shared by the stages of a run, and `seed` is the stage's own stream.

    `earlier` gives one of the stage's own tables as earlier runs left it, newest first, for a stage
    that can reuse a part of its work.
    """

    setup: Setup
    seed: np.random.SeedSequence
    earlier: Callable[[str], Iterator[pd.DataFrame]] = lambda table: iter(())

    @property
    def spec(self) -> Spec:
        """The run's spec."""
        return self.setup.spec

    @property
    def workers(self) -> Workers:
        """Where chunks run."""
        return self.setup.workers

    def table(self, name: str) -> pd.DataFrame:
        """A table of an earlier stage."""
        assert self.setup.table is not None
        return self.setup.table(name)

    def scenarios(self, horizon: float, aligned: bool = False) -> Scenarios:
        """The spec's paths up to `horizon`; with `aligned`, as common random numbers."""
        model = self.setup.built.model
        chunk = model.sampler(horizon, aligned=True).chunk_paths if aligned else None
        paths = self.spec.simulation.paths
        return Scenarios(horizon, paths, self.seed, self.workers, aligned, chunk)


@dataclass(frozen=True)
class StageResult:
    """Flat tables by name, a few sentences for the summary, and plain facts for the manifest.

    A table too large for memory is an iterator of its pieces.
    """

    tables: Mapping[str, pd.DataFrame | Iterator[pd.DataFrame]]
    notes: Sequence[str] = ()
    facts: Mapping[str, str | float | bool] = field(default_factory=dict)
