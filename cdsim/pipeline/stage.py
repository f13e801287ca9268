"""What a stage is given and what it hands back."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cdsim.parallel import Workers
from cdsim.spec.root import Spec


@dataclass(frozen=True)
class StageContext:
    """`seed` is the stage's own stream; `table` reads a table of an earlier stage by its name."""

    spec: Spec
    seed: np.random.SeedSequence
    workers: Workers
    table: Callable[[str], pd.DataFrame]


@dataclass(frozen=True)
class StageResult:
    """Flat tables by name, a few sentences for the summary, and plain facts for the manifest.

    A table too large for memory is an iterator of its pieces.
    """

    tables: Mapping[str, pd.DataFrame | Iterator[pd.DataFrame]]
    notes: Sequence[str] = ()
    facts: Mapping[str, str | float | bool] = field(default_factory=dict)
