"""Drawing several models, chunk by chunk, from equal generators."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from cdsim.events import DefaultModel, DefaultTimes, PositionLosses, Sampler, Scenarios, Valuation
from cdsim.parallel import Chunks, generator, map_chunks

Result = TypeVar("Result")
Outcome = tuple[DefaultTimes, PositionLosses]


@dataclass(frozen=True, eq=False)
class Side:
    """One side of a comparison: a model, drawn up to `horizon` years, and the value of its draws.

    Sides with the same model and horizon share one draw. A valuation may know only the first of the
    model's obligors, and the others' defaults are then left out.
    """

    model: DefaultModel
    valuation: Valuation
    horizon: float


def draw_together(
    sides: Sequence[Side], reduce: Callable[[list[Outcome]], Result], scenarios: Scenarios
) -> Iterator[Result]:
    """`reduce` of every side's outcome, for each chunk in order. The horizons are the sides'."""
    drawn = list(dict.fromkeys((side.model, side.horizon) for side in sides))
    # One model needs no aligning, and its own sampler is often many times faster.
    samplers = [model.sampler(horizon, aligned=len(drawn) > 1) for model, horizon in drawn]
    readers = [
        _Reader(drawn.index((side.model, side.horizon)), side.valuation, len(side.model.portfolio))
        for side in sides
    ]
    chunks = Chunks(scenarios.paths, min(sampler.chunk_paths for sampler in samplers))
    work = partial(_of_chunk, samplers, readers, reduce, scenarios.seed)
    return map_chunks(work, chunks, scenarios.workers, "scenarios")


@dataclass(frozen=True, eq=False)
class _Reader:
    sampler: int
    valuation: Valuation
    obligors_drawn: int

    def outcome(self, drawn: DefaultTimes, rng: np.random.Generator) -> Outcome:
        if (known := len(self.valuation.obligors)) < self.obligors_drawn:
            kept = np.flatnonzero(drawn.name < known)
            offsets = np.searchsorted(kept, drawn.offsets)
            drawn = DefaultTimes(offsets, drawn.name[kept], drawn.time[kept], drawn.weight)
        return drawn, self.valuation.losses(drawn, rng)


def _of_chunk(
    samplers: Sequence[Sampler],
    readers: Sequence[_Reader],
    reduce: Callable[[list[Outcome]], Result],
    seed: np.random.SeedSequence,
    chunk: tuple[int, int],
) -> Result:
    index, paths = chunk
    draws = [sampler.draw(generator(seed, index, "times"), paths) for sampler in samplers]
    return reduce(
        [each.outcome(draws[each.sampler], generator(seed, index, "losses")) for each in readers]
    )
