"""The seam between models and measures.

Obligors default; positions lose. For each chunk of paths:

    model -> DefaultTimes -> valuation -> PositionLosses
                  `-------> DefaultEvents <-------'  -> accumulator -> summary

A model sees obligors alone. A valuation turns their defaults into each position's signed loss;
without one, the model's portfolio is one long position for each obligor. An accumulator reduces
the chunk to a small summary. So any model feeds any measure, and memory is bounded by the chunk.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Protocol, Self, TypeVar, runtime_checkable

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.compiled import kernel
from cdsim.errors import InputError
from cdsim.market.portfolio import Portfolio
from cdsim.parallel import SERIAL, Chunks, Workers, generator, map_chunks

Summary = TypeVar("Summary")

_EVENTS_PER_CHUNK = 100_000
_MOST_PATHS_PER_CHUNK = 8192
_CHUNKS_BEFORE_FIRST_CHECK = 4
_ROUNDING = 1e-12


class DefaultRates(Protocol):
    """The default rate that each default of a chunk faced, given its path's factors."""

    def given_factors(self, entry: Ints, until: Floats, share: Floats | float) -> Floats:
        """For each `entry`, the rate of an obligor like it with `share` times its probability.

        The probability runs to `until` years, within the step in which the default came.
        """


@dataclass(frozen=True, eq=False)
class DefaultTimes:
    """Who defaults by the horizon, and when, on each path of a chunk.

    Path `p` owns entries `offsets[p]:offsets[p + 1]` of `name` (a row of the portfolio, at most
    once on a path) and `time` (years), in any order. `weight` is each path's likelihood ratio
    under importance sampling, with mean 1.

    On request (see `models.abilities`), `factors` has each named factor's value, (paths,), `state`
    each obligor's hazard or rating at the horizon, (paths, obligors), and `default_rates` the rate
    that each default faced.
    """

    offsets: Ints
    name: Ints
    time: Floats
    weight: Floats | None = None
    factors: Mapping[str, Floats] | None = None
    state: Floats | Ints | None = None
    default_rates: DefaultRates | None = None

    @classmethod
    def from_dense(cls, times: Floats, horizon: float) -> Self:
        """From a (paths, names) array in which a survivor's time is beyond the horizon."""
        path, name = np.nonzero(times <= horizon)
        offsets = np.searchsorted(path, np.arange(len(times) + 1))
        return cls(offsets, np.ascontiguousarray(name), times[path, name])


@dataclass(frozen=True, eq=False)
class PositionLosses:
    """What each position loses, and when, on each path of a chunk.

    Path `p` owns entries `offsets[p]:offsets[p + 1]` of `position` (a row of the book), `time`
    (years) and `loss` (money, undiscounted, negative for a gain), in any order. An entry needs no
    default: a revaluation is one at the horizon. A position's entries on a path add up.
    """

    offsets: Ints
    position: Ints
    time: Floats
    loss: Floats

    @cached_property
    def path(self) -> Ints:
        """The path of each entry."""
        return _path_of_entries(self.offsets)

    def by_path(self, horizon: float = np.inf) -> Floats:
        """Each path's net loss up to `horizon`."""
        occupied = np.flatnonzero(np.diff(self.offsets))

        def add(loss: Floats) -> Floats:
            totals = np.zeros(len(self.offsets) - 1)
            totals[occupied] = np.add.reduceat(loss, self.offsets[occupied])
            return totals

        return _netted(add, self.loss if horizon == np.inf else self.loss * (self.time <= horizon))

    def by_cell(self, cell: Ints, cells: int) -> Floats:
        """The net loss in each of so many cells, given each entry's."""
        return _netted(lambda loss: np.asarray(np.bincount(cell, loss, cells), float), self.loss)


@dataclass(frozen=True, eq=False)
class DefaultEvents:
    """A chunk as accumulators see it: the obligors' defaults, and the positions' losses.

    `offsets`, `name`, `time` and `weight` are those of `DefaultTimes`. `loss` is the undiscounted
    loss, in money, of each default on the model's portfolio, which is what instruments are written
    on. Measures of the book's loss read `position_losses`; `valued` is a valuation's, if any.
    """

    offsets: Ints
    name: Ints
    time: Floats
    loss: Floats
    weight: Floats | None = None
    valued: PositionLosses | None = None

    @property
    def paths(self) -> int:
        """How many paths the chunk has, with or without defaults."""
        return len(self.offsets) - 1

    @cached_property
    def path(self) -> Ints:
        """The path of each default."""
        return _path_of_entries(self.offsets)

    @cached_property
    def path_weights(self) -> Floats:
        """Each path's weight: 1 without importance sampling."""
        return np.ones(self.paths) if self.weight is None else self.weight

    @cached_property
    def position_losses(self) -> PositionLosses:
        """The valuation's losses, or else those of one long position for each obligor."""
        return self.valued or PositionLosses(self.offsets, self.name, self.time, self.loss)

    def path_losses(self, horizon: float = np.inf) -> Floats:
        """The book's net loss on each path, up to `horizon`."""
        return self.position_losses.by_path(horizon)

    @cached_property
    def in_time_order(self) -> "DefaultEvents":
        """The same events, sorted by time within each path; ties keep their order."""
        order = _time_order(self.offsets, self.time)
        return replace(self, name=self.name[order], time=self.time[order], loss=self.loss[order])


class Sampler(Protocol):
    """A model made ready for one horizon. It is picklable, and drawing does not change it."""

    @property
    def chunk_paths(self) -> int:
        """How many paths to draw at once; see `paths_per_chunk`."""

    def draw(self, rng: np.random.Generator, paths: int) -> DefaultTimes:
        """Independent paths, using no randomness but `rng`."""


class DefaultModel(Protocol):
    """A joint distribution of the default times of a portfolio's obligors."""

    @property
    def portfolio(self) -> Portfolio:
        """The names that it models."""

    def sampler(self, horizon: float, aligned: bool = False) -> Sampler:
        """Prepare to draw the defaults up to `horizon` years.

        With `aligned`, a small change to the model changes few paths drawn from the same
        generator, so that two models can share random numbers. That may be slower.
        """


@runtime_checkable
class Tiltable(Protocol):
    """A model that offers importance sampling."""

    def tilted(self, horizon: float, level: float) -> DefaultModel:
        """The same model, sampled with weights that favour losses beyond the `level` quantile."""


class Valuation(Protocol):
    """Turns obligors' defaults into positions' losses. It is picklable and holds no state.

    It cannot change who defaults, so books valued under one model and seed share their defaults.
    One that reads `factors` or `state` is run with a model that was asked to keep them.
    """

    @property
    def obligors(self) -> tuple[str, ...]:
        """The names that it expects of the model's portfolio, in order."""

    def losses(self, defaults: DefaultTimes, rng: np.random.Generator) -> PositionLosses:
        """The losses on a chunk, given as the sampler drew it, using no randomness but `rng`."""


class Accumulator(Protocol[Summary]):
    """A reduction of default events. It is picklable and holds no state."""

    def collect(self, events: DefaultEvents) -> Summary:
        """The summary of one chunk."""

    def merge(self, first: Summary, second: Summary) -> Summary:
        """The summary of earlier and later paths together. It may reuse `first`."""


@dataclass(frozen=True)
class Together:
    """Several accumulators over the same paths."""

    parts: Mapping[str, Accumulator[Any]]

    def collect(self, events: DefaultEvents) -> dict[str, Any]:
        """Each part's summary, by its key."""
        return {key: part.collect(events) for key, part in self.parts.items()}

    def merge(self, first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
        """Each part's summaries, merged."""
        return {key: part.merge(first[key], second[key]) for key, part in self.parts.items()}


@dataclass(frozen=True)
class Scenarios:
    """Which paths to draw, and where.

    To run two models on common random numbers, set `aligned` and give both one `chunk_paths`.
    """

    horizon: float
    paths: int
    seed: np.random.SeedSequence
    workers: Workers = SERIAL
    aligned: bool = False
    chunk_paths: int | None = None


def paths_per_chunk(entries_per_path: float) -> int:
    """A chunk size for paths that each hold about so many events or array entries."""
    fitting = _EVENTS_PER_CHUNK / max(entries_per_path, 1.0)
    return min(_MOST_PATHS_PER_CHUNK, 2 ** int(np.log2(max(fitting, 1.0))))


def accumulate(
    model: DefaultModel,
    accumulator: Accumulator[Summary],
    scenarios: Scenarios,
    enough: Callable[[Summary], bool] | None = None,
    valuation: Valuation | None = None,
) -> Summary:
    """Draw the scenarios chunk by chunk and reduce them. The result depends on the seed alone.

    `enough` ends the run early. It is asked each time the number of paths has grown by half.
    With a `valuation`, losses are those of its positions.
    """
    collect, chunks = _plan(model, accumulator.collect, scenarios, valuation)
    total: list[Summary] = []
    done = 0
    while done < len(chunks):
        stop = len(chunks) if enough is None else max(_CHUNKS_BEFORE_FIRST_CHECK, done * 3 // 2)
        batch = replace(chunks, first=done, stop=stop)
        for summary in map_chunks(collect, batch, scenarios.workers, "scenarios"):
            total = [accumulator.merge(total[0], summary) if total else summary]
        done = stop
        if enough is not None and enough(total[0]):
            break
    return total[0]


def draw_events(
    model: DefaultModel, scenarios: Scenarios, valuation: Valuation | None = None
) -> Iterator[DefaultEvents]:
    """The very chunks that `accumulate` reduces, one at a time."""
    draw, chunks = _plan(model, lambda events: events, scenarios, valuation)
    return map_chunks(draw, chunks, replace(SERIAL, progress=scenarios.workers.progress), "events")


def _plan(
    model: DefaultModel,
    reduce: Callable[[DefaultEvents], Summary],
    scenarios: Scenarios,
    valuation: Valuation | None,
) -> tuple[Callable[[tuple[int, int]], Summary], Chunks]:
    if valuation is not None and valuation.obligors != model.portfolio.names:
        raise InputError(
            "The positions are not on the model's obligors. Build them on the names of its "
            "portfolio, in the same order."
        )
    sampler = model.sampler(scenarios.horizon, scenarios.aligned)
    chunks = Chunks(scenarios.paths, scenarios.chunk_paths or sampler.chunk_paths)
    return partial(_collect, sampler, model.portfolio, valuation, reduce, scenarios.seed), chunks


def _collect(
    sampler: Sampler,
    portfolio: Portfolio,
    valuation: Valuation | None,
    reduce: Callable[[DefaultEvents], Summary],
    seed: np.random.SeedSequence,
    chunk: tuple[int, int],
) -> Summary:
    index, paths = chunk
    times = sampler.draw(generator(seed, index, "times"), paths)
    loss = portfolio.draw_losses(times.name, generator(seed, index, "losses"))
    valued = None
    if valuation is not None:
        valued = valuation.losses(times, generator(seed, index, "losses"))
    return reduce(DefaultEvents(times.offsets, times.name, times.time, loss, times.weight, valued))


def _path_of_entries(offsets: Ints) -> Ints:
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def _netted(add: Callable[[Floats], Floats], loss: Floats) -> Floats:
    """Sums in which losses and gains that cancel but for rounding come to exactly zero."""
    totals = add(loss)
    if loss.min(initial=0.0) < 0:
        totals[np.abs(totals) < _ROUNDING * add(np.abs(loss))] = 0.0
    return totals


@kernel
def _time_order(offsets: Ints, time: Floats) -> Ints:
    """Sort short paths by counting ranks, which has no branch to mispredict; long ones by Shell."""
    order = np.arange(len(time))
    for path in range(len(offsets) - 1):
        first, after = offsets[path], offsets[path + 1]
        if after - first <= 128:
            for own in range(np.uint64(first), np.uint64(after)):
                rank = first
                for other in range(np.uint64(first), np.uint64(after)):
                    rank += (time[other] < time[own]) | ((time[other] == time[own]) & (other < own))
                order[rank] = own
            continue
        gap = 1
        while 9 * gap < after - first:
            gap = 3 * gap + 1
        while gap > 0:
            for entry in range(first + gap, after):
                moving, slot = order[entry], entry
                while slot - gap >= first:
                    before = order[slot - gap]
                    if (time[before], before) < (time[moving], moving):
                        break
                    order[slot] = before
                    slot -= gap
                order[slot] = moving
            gap //= 3
    return order
