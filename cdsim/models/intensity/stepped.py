"""Defaults under any simulated hazards that are constant within each of some equal steps.

With h[s] the hazard of step s, a fraction a year, and dt the step in years, the integral is

    H(t) = dt * sum_s h[s] * clip(t / dt - s, 0, 1)

and an obligor defaults when H reaches its threshold (Elizalde, equation 31). A model's kernel can
follow that without keeping its paths, in one number for each obligor, its balance. A survivor's
balance is (threshold - H) / dt, which is positive, and a defaulter's is -(default time) / dt.
"""

import math
from collections.abc import Iterable

import numpy as np

from cdsim.arrays import Floats, Ints, Singles
from cdsim.compiled import inlined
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

    `hazards` must cover the last time, and may reuse one array.
    """
    ends = np.array([steps_to(time, step) - 1 for time in times])
    found: list[Floats] = []
    total = np.zeros(())
    for number, hazard in enumerate(hazards):
        rate = hazard.astype(np.float64)
        found += [total + rate * (time / step - number) for time in times[ends == number]]
        total = np.add(rate, total, out=rate)
    return np.stack(found, axis=-1) * step
