"""Each obligor's probability of survival, under any model.

A model gives its marginals in the best of three ways that it can:

1. by a formula, if it is `KnowsSurvival`;
2. as the mean of exp(-integrated hazard) over simulated paths, if it is `HasHazardPaths`;
3. as the share of simulated paths without a default, which any model can.

A formula is exact for the model's sampler, or its docstring states how the two differ.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cdsim.arrays import Floats, read_only_arrays
from cdsim.errors import InputError
from cdsim.events import DefaultModel, paths_per_chunk
from cdsim.models.abilities import HasHazardPaths, HazardDraws, KnowsSurvival
from cdsim.parallel import generator

_PATHS = 20_000
_VALUES_PER_EVENT = 8  # so that a chunk of hazards takes a few megabytes

_Sums = Iterator[tuple[Floats, Floats]]
"""For each chunk, the sums over paths of an estimate of default probability and of its square."""


@dataclass(frozen=True, eq=False)
@read_only_arrays
class Survival:
    """P(no default by t) and its standard error, both (obligors, times). An exact one has 0."""

    probability: Floats
    std_error: Floats
    is_exact: bool


def survival(
    model: DefaultModel,
    times: ArrayLike,
    paths: int = _PATHS,
    seed: np.random.SeedSequence | None = None,
) -> Survival:
    """Each obligor's survival to each of `times`, in years and in any order.

    The latest time is taken as the horizon. `paths` and `seed` serve only a model without a
    formula, and the result depends on them alone.
    """
    if (exact := exact_survival(model, times)) is not None:
        return Survival(exact, np.zeros_like(exact), is_exact=True)
    if paths < 2:
        raise InputError(f"Simulated survival needs at least 2 paths, not {paths}.")
    dates, columns = _dates(times)
    seed = seed or np.random.SeedSequence(0)
    draw = model.integrated_hazards(dates) if isinstance(model, HasHazardPaths) else None
    total, squares = np.zeros((2, len(model.portfolio), len(dates)))
    for first, second in (
        _counted(model, dates, paths, seed)
        if draw is None
        else _averaged(draw, total.size, paths, seed)
    ):
        total += first
        squares += second
    mean = total / paths
    error = np.sqrt(np.maximum(squares / paths - mean**2, 0.0) / (paths - 1))
    return Survival(_at(1.0 - mean, columns, 1.0), _at(error, columns, 0.0), is_exact=False)


def exact_survival(model: DefaultModel, times: ArrayLike) -> Floats | None:
    """The probabilities of `survival` if they need no simulation, or else None."""
    dates, columns = _dates(times)
    if not len(dates):
        return np.ones((len(model.portfolio), len(columns)))
    exact = model.exact_survival(dates) if isinstance(model, KnowsSurvival) else None
    return None if exact is None else _at(exact, columns, 1.0)


def _dates(times: ArrayLike) -> tuple[Floats, list[int]]:
    """The distinct positive times, and the place of each of `times` among 0 and those."""
    asked = np.ravel(np.asarray(times, dtype=np.float64))
    if not (np.isfinite(asked) & (asked >= 0)).all():
        raise InputError("Survival needs times in years from today, finite and not negative.")
    dates = np.unique(asked[asked > 0])
    return dates, np.searchsorted(dates, asked, side="right").tolist()


def _at(values: Floats, columns: list[int], today: float) -> Floats:
    return np.insert(values, 0, today, axis=1)[:, columns]


def _chunks(
    paths: int, size: int, seed: np.random.SeedSequence
) -> Iterator[tuple[np.random.Generator, int]]:
    for index, start in enumerate(range(0, paths, size)):
        yield generator(seed, index, "survival"), min(size, paths - start)


def _averaged(draw: HazardDraws, values: int, paths: int, seed: np.random.SeedSequence) -> _Sums:
    for rng, count in _chunks(paths, paths_per_chunk(values / _VALUES_PER_EVENT), seed):
        probability = -np.expm1(-draw(rng, count))
        yield probability.sum(axis=0), np.square(probability).sum(axis=0)


def _counted(model: DefaultModel, dates: Floats, paths: int, seed: np.random.SeedSequence) -> _Sums:
    sampler, shape = model.sampler(float(dates[-1])), (len(model.portfolio), len(dates))
    for rng, count in _chunks(paths, sampler.chunk_paths, seed):
        drawn = sampler.draw(rng, count)
        cell = drawn.name * len(dates) + np.searchsorted(dates[:-1], drawn.time)
        by_path = np.ones(count) if drawn.weight is None else drawn.weight
        weight = np.repeat(by_path, np.diff(drawn.offsets))
        first, second = (
            np.bincount(cell, each, shape[0] * shape[1]).reshape(shape).cumsum(axis=1, dtype=float)
            for each in (weight, weight**2)
        )
        yield first, second
