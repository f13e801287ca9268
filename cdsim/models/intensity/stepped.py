"""Defaults under any simulated hazards that are constant within each of some equal steps.

With h[s] the hazard of step s, a fraction a year, and dt the step in years, the integral is

    H(t) = dt * sum_s h[s] * clip(t / dt - s, 0, 1)

and an obligor defaults when H reaches its threshold (Elizalde, equation 31). A model's kernel can
follow that without keeping its paths, in one number for each obligor, its balance. A survivor's
balance is (threshold - H) / dt, which is positive, and a defaulter's is -(default time) / dt.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable

import numpy as np

from cdsim.arrays import Floats, Ints, Singles
from cdsim.compiled import inlined, kernel
from cdsim.events import DefaultTimes

_ROUNDING = 1e-9


def steps_to(horizon: float, step: float) -> int:
    """How many steps begin before the horizon."""
    return max(math.ceil(horizon / step - _ROUNDING), 1)


def step_at(horizon: float, step: float) -> int:
    """The step whose hazard holds from the horizon on, counted from 0."""
    return math.floor(horizon / step + _ROUNDING)


@inlined
def next_balance(balance: np.float32, hazard: np.float32, steps_done: np.float32) -> np.float32:
    """The balance after one more step at `hazard`."""
    later = balance - hazard if balance > hazard else -(steps_done + balance / hazard)
    return later if balance > 0 else balance


def default_times(balance: Singles, rows: Ints, step: float, horizon: float) -> DefaultTimes:
    """From final balances, (paths, obligors); `rows` is the book's row for each column."""
    entry = np.flatnonzero(balance <= 0)
    time = balance.ravel()[entry].astype(np.float64) * -step
    path, column = np.divmod(entry[time <= horizon], len(rows))
    offsets = np.searchsorted(path, np.arange(len(balance) + 1))
    return DefaultTimes(offsets, rows[column], time[time <= horizon])


def integrate_steps(hazards: Iterable[Singles], step: float, times: Floats) -> Floats:
    """H at increasing `times`, (paths, obligors, times), from each step's (paths, obligors).

    `hazards` must cover the last time, and may reuse one array. One array of them all is quickest.
    """
    ends = np.array([steps_to(time, step) - 1 for time in times])
    if isinstance(hazards, np.ndarray):
        by_path = np.require(hazards.transpose(1, 0, 2), np.float32, ["C", "W"])
        return _integrate_paths(by_path, step, ends, times / step - ends)
    shares, last_steps, done = times / step - ends, ends.tolist(), 0
    total: Floats = np.empty(0)
    found: Floats = np.empty(0)
    for number, hazard in enumerate(hazards):
        if number == 0:
            total, found = np.zeros(hazard.shape), np.empty((len(times), *hazard.shape))
        after = bisect_right(last_steps, number)
        _add_step(hazard, step, shares[done:after], total, found[done:after])
        done = after
    return np.moveaxis(found, 0, -1)


@kernel
def _add_step(hazard: Singles, step: float, shares: Floats, total: Floats, found: Floats) -> None:
    """Write H at those `shares` of a step into `found`, and add the step to `total`."""
    rates, sums = hazard.ravel(), total.ravel()
    for k in range(len(shares)):
        row = found[k].ravel()
        for j in range(len(rates)):
            row[j] = (sums[j] + rates[j] * shares[k]) * step
    for j in range(len(rates)):
        sums[j] += rates[j]


@kernel
def _integrate_paths(hazards: Singles, step: float, ends: Ints, shares: Floats) -> Floats:
    """From (paths, steps, obligors); time k lies `shares[k]` of the way through step `ends[k]`."""
    paths, _, obligors = hazards.shape
    found, total = np.empty((paths, obligors, len(ends))), np.empty(obligors)
    for path in range(paths):
        total[:], done = 0.0, 0
        for k in range(len(ends)):
            for number in range(done, ends[k]):
                for j in range(obligors):
                    total[j] += hazards[path, number, j]
            done = ends[k]
            for j in range(obligors):
                found[path, j, k] = (total[j] + hazards[path, done, j] * shares[k]) * step
    return found
