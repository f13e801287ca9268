"""Sparse draws, whose cost grows with the events that happen and not with the obligors."""

from dataclasses import dataclass

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.compiled import inlined, kernel
from cdsim.events import DefaultTimes

# A unit exponential exceeds this with a probability of 4e-18.
_CERTAIN = 40.0


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Events as parallel arrays: which path, whom it befalls, and when."""

    path: Ints
    name: Ints
    time: Floats


def credit_events(rng: np.random.Generator, rates: Floats, horizon: float, paths: int) -> Arrivals:
    """The arrivals of independent Poisson processes; `name` is the index into `rates`.

    This is the recursion of Duffie and Singleton's section 3.1: draw the wait for the next event
    from the total rate, then its identity in proportion to the rates.
    """
    return Arrivals(*_next_events(rng, np.cumsum(rates), float(horizon), paths))


def thresholds_below(
    rng: np.random.Generator, caps: Floats, trials: int
) -> tuple[Ints, Ints, Floats]:
    """Of independent unit exponentials, (trials, obligors), those below their obligor's cap.

    Returns the trial, the obligor and the value of each, in order of trial and obligor.
    """
    return _walk(rng, np.cumsum(np.minimum(caps, _CERTAIN)), trials)


def names_hit(rng: np.random.Generator, path: Ints, time: Floats, chance: Floats) -> Arrivals:
    """The obligors that each event hits, each independently with its probability, `chance`."""
    with np.errstate(divide="ignore"):
        event, name, _ = thresholds_below(rng, -np.log1p(-chance), len(path))
    return Arrivals(path[event], name, time[event])


def first_defaults(causes: list[Arrivals], paths: int, names: int, horizon: float) -> DefaultTimes:
    """Each obligor's earliest arrival on each path, from any cause, if it is by the horizon."""
    path = np.concatenate([cause.path for cause in causes])
    name = np.concatenate([cause.name for cause in causes])
    time = np.concatenate([cause.time for cause in causes])
    kept = np.flatnonzero(time <= horizon)
    order = kept[np.argsort(path[kept], kind="stable")]
    return DefaultTimes(*_earliest(path[order], name[order], time[order], paths, names))


@inlined
def lengthened(first: Ints, second: Ints, values: Floats, size: int) -> tuple[Ints, Ints, Floats]:
    """A kernel's three output arrays, lengthened to hold at least `size` entries."""
    extra = max(size, 2 * len(values)) - len(values)
    blank = np.empty(extra, dtype=np.int64)
    return (
        np.concatenate((first, blank)),
        np.concatenate((second, blank)),
        np.concatenate((values, np.empty(extra))),
    )


@inlined
def first_above(ends: Floats, point: float) -> int:
    """The first of `ends`, which do not decrease, that exceeds `point`; the last if none does."""
    first, span = 0, len(ends)
    while span > 1:
        half = span // 2
        first += half if ends[first + half - 1] <= point else 0
        span -= half
    return first


@kernel
def _next_events(
    rng: np.random.Generator, ends: Floats, horizon: float, paths: int
) -> tuple[Ints, Ints, Floats]:
    """The path, source and time of each arrival; `ends` is the running sum of the rates."""
    path, source, time = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
    total, count = ends[-1], 0
    for row in range(paths):
        now = rng.standard_exponential() / total
        while now <= horizon:
            if count == len(time):
                path, source, time = lengthened(path, source, time, count + 1)
            path[count], time[count] = row, now
            source[count] = first_above(ends, rng.random() * total)
            count += 1
            now += rng.standard_exponential() / total
    return path[:count], source[:count], time[:count]


@kernel
def _walk(rng: np.random.Generator, ends: Floats, trials: int) -> tuple[Ints, Ints, Floats]:
    """Lay the caps end to end and stride along them by unit exponentials.

    A stride passes every obligor whose threshold exceeds its cap. Since the distribution has no
    memory, the distance into the obligor where it lands is that obligor's threshold.
    """
    trial, name, value = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
    count = 0
    for row in range(trials):
        point = rng.standard_exponential()
        while point < ends[-1]:
            if count == len(value):
                trial, name, value = lengthened(trial, name, value, count + 1)
            landed = first_above(ends, point)
            trial[count], name[count] = row, landed
            value[count] = point - (ends[landed - 1] if landed else 0.0)
            count += 1
            point = ends[landed] + rng.standard_exponential()
    return trial[:count], name[:count], value[:count]


@kernel
def _earliest(
    path: Ints, name: Ints, time: Floats, paths: int, names: int
) -> tuple[Ints, Ints, Floats]:
    """Compact entries that are sorted by path, in place, to one for each path and obligor."""
    offsets = np.zeros(paths + 1, dtype=np.int64)
    slot_after = np.zeros(names, dtype=np.int64)
    entry = count = 0
    for row in range(paths):
        while entry < len(path) and path[entry] == row:
            slot = slot_after[name[entry]] - 1
            if slot >= offsets[row]:
                time[slot] = min(time[slot], time[entry])
            else:
                name[count], time[count] = name[entry], time[entry]
                count += 1
                slot_after[name[entry]] = count
            entry += 1
        offsets[row + 1] = count
    return offsets, name[:count], time[:count]
