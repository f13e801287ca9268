"""Each obligor's probability of survival, under any model.

A model gives its marginals in the best of four ways that it can:

1. by a formula, if it is `KnowsSurvival`;
2. by an estimate of its own, if it is `EstimatesDefaults`;
3. as the mean of exp(-integrated hazard) over simulated paths, if it is `HasHazardPaths`;
4. as the share of simulated paths without a default, which any model can.

A formula is exact for the model's sampler, or its docstring states how the two differ.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from cdsim.arrays import Floats, read_only_arrays
from cdsim.errors import InputError
from cdsim.events import DefaultModel, Sampler, paths_per_chunk
from cdsim.models.abilities import (
    DefaultSums,
    EstimatesDefaults,
    HasHazardPaths,
    HazardDraws,
    KnowsSurvival,
)
from cdsim.parallel import SERIAL, Workers, generator, map_chunks

_PATHS = 20_000
_VALUES_PER_CHUNK = 200_000  # so that a chunk of hazards stays in the cache


@dataclass(frozen=True, eq=False)
@read_only_arrays
class Survival:
    """P(no default by t) and its standard error, both (obligors, times). An exact one has 0."""

    probability: Floats
    std_error: Floats
    is_exact: bool
    is_counted: bool = False


def survival(
    model: DefaultModel,
    times: ArrayLike,
    paths: int = _PATHS,
    seed: np.random.SeedSequence | None = None,
    workers: Workers = SERIAL,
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
    sums, size, is_counted = _estimator(model, dates)
    chunks = list(enumerate(np.diff([*range(0, paths, size), paths]).tolist()))
    total, squares = np.zeros((2, len(model.portfolio), len(dates)))
    quiet = replace(workers, progress=None)
    for first, second in map_chunks(partial(_of_chunk, sums, seed), chunks, quiet):
        total += first
        squares += second
    mean = total / paths
    error = np.sqrt(np.maximum(squares / paths - mean**2, 0.0) / (paths - 1))
    return Survival(_at(1.0 - mean, columns, 1.0), _at(error, columns, 0.0), False, is_counted)


def exact_survival(model: DefaultModel, times: ArrayLike) -> Floats | None:
    """The probabilities of `survival` if they need no simulation, or else None."""
    dates, columns = _dates(times)
    if not len(dates):
        return np.ones((len(model.portfolio), len(columns)))
    exact = model.exact_survival(dates) if isinstance(model, KnowsSurvival) else None
    return None if exact is None else _at(exact, columns, 1.0)


def hazard_chunk_paths(model: DefaultModel, times: int) -> int:
    """How many paths of integrated hazards to draw at once, at so many times."""
    most = getattr(model, "hazards_per_chunk", None) or _VALUES_PER_CHUNK
    return int(2 ** int(np.log2(np.clip(most / (len(model.portfolio) * times), 1, 8192))))


def _dates(times: ArrayLike) -> tuple[Floats, list[int]]:
    """The distinct positive times, and the place of each of `times` among 0 and those."""
    asked = np.ravel(np.asarray(times, dtype=np.float64))
    if not (np.isfinite(asked) & (asked >= 0)).all():
        raise InputError("Survival needs times in years from today, finite and not negative.")
    dates = np.unique(asked[asked > 0])
    return dates, np.searchsorted(dates, asked, side="right").tolist()


def _at(values: Floats, columns: list[int], today: float) -> Floats:
    return np.insert(values, 0, today, axis=1)[:, columns]


def _estimator(model: DefaultModel, dates: Floats) -> tuple[DefaultSums, int, bool]:
    """The best estimate of default probabilities, its paths in a chunk, and whether it counts."""
    obligors = len(model.portfolio)
    if isinstance(model, EstimatesDefaults) and (sums := model.default_sums(dates)):
        return sums, paths_per_chunk(obligors / 4), False
    if isinstance(model, HasHazardPaths) and (draw := model.integrated_hazards(dates)):
        size = hazard_chunk_paths(model, len(dates))
        return partial(_averaged, draw), size, False
    sampler = model.sampler(float(dates[-1]))
    return partial(_counted, sampler, obligors, dates), sampler.chunk_paths, True


def _of_chunk(
    sums: DefaultSums, seed: np.random.SeedSequence, chunk: tuple[int, int]
) -> tuple[Floats, Floats]:
    return sums(generator(seed, chunk[0], "survival"), chunk[1])


def _averaged(draw: HazardDraws, rng: np.random.Generator, paths: int) -> tuple[Floats, Floats]:
    less_one = np.negative(draw(rng, paths))
    np.expm1(less_one, out=less_one)
    return -less_one.sum(axis=0), np.einsum("pnk,pnk->nk", less_one, less_one)


def _counted(
    sampler: Sampler, obligors: int, dates: Floats, rng: np.random.Generator, paths: int
) -> tuple[Floats, Floats]:
    drawn, shape = sampler.draw(rng, paths), (obligors, len(dates))
    cell = drawn.name * len(dates) + np.searchsorted(dates[:-1], drawn.time)
    by_path = np.ones(paths) if drawn.weight is None else drawn.weight
    weight = np.repeat(by_path, np.diff(drawn.offsets))
    first, second = (
        np.bincount(cell, each, shape[0] * shape[1]).reshape(shape).cumsum(axis=1, dtype=float)
        for each in (weight, weight**2)
    )
    return first, second
