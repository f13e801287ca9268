"""A sampler made from a function."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cdsim.events import DefaultTimes, paths_per_chunk


@dataclass(frozen=True)
class FunctionSampler:
    """`function(rng, paths)` draws a chunk, holding about `entries_per_path` values a path."""

    function: Callable[[np.random.Generator, int], DefaultTimes]
    entries_per_path: float

    @property
    def chunk_paths(self) -> int:
        """How many paths to draw at once."""
        return paths_per_chunk(self.entries_per_path)

    def draw(self, rng: np.random.Generator, paths: int) -> DefaultTimes:
        """Independent paths, using no randomness but `rng`."""
        return self.function(rng, paths)
