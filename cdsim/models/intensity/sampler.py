"""A sampler made from a function."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cdsim.errors import InputError
from cdsim.events import DefaultTimes, paths_per_chunk

_MOST_ENTRIES_PER_PATH = 20_000_000


@dataclass(frozen=True)
class FunctionSampler:
    """`function(rng, paths)` draws a chunk, holding about `entries_per_path` values a path."""

    function: Callable[[np.random.Generator, int], DefaultTimes]
    entries_per_path: float

    def __post_init__(self) -> None:
        if self.entries_per_path > _MOST_ENTRIES_PER_PATH:
            raise InputError(
                f"One path of this model would hold about {self.entries_per_path:.2g} events, and "
                f"the limit is {_MOST_ENTRIES_PER_PATH:,}. Check that its rates are fractions a "
                "year, or use fewer names or a shorter horizon."
            )

    @property
    def chunk_paths(self) -> int:
        """How many paths to draw at once."""
        return paths_per_chunk(self.entries_per_path)

    def draw(self, rng: np.random.Generator, paths: int) -> DefaultTimes:
        """Independent paths, using no randomness but `rng`."""
        return self.function(rng, paths)
