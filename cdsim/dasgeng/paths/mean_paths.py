"""Simulated paths of the class means, with jumps or with regimes."""

from dataclasses import dataclass
from functools import singledispatch

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.compiled import kernel
from cdsim.dasgeng.parameters import HAZARD_FLOOR, JumpProcess, RegimeProcess

MeanProcess = JumpProcess | RegimeProcess


@dataclass(frozen=True, eq=False)
class MeanPaths:
    """`level` is (paths, steps + 1, classes), from the start on. `regime` is (paths, steps).

    A step's regime is 0 for low and 1 for high; a jump process has only regime 0.
    """

    level: Floats
    regime: Ints


def simulate_means(
    process: MeanProcess,
    start: Floats,
    steps: int,
    step: float,
    rng: np.random.Generator,
    paths: int = 1,
    *,
    last_regime: Floats | None = None,
    ordered: bool = True,
) -> MeanPaths:
    """Euler steps of `step` years from the levels `start`, which is (classes,).

        m' = m + kappa (theta - m) dt + shock sqrt(m dt)

    The shock is sigma Z + J for a `JumpProcess`, and sigma[r] Z for a `RegimeProcess`.
    `last_regime` holds the probabilities of the two regimes in the step before the first, by
    default the stationary ones. After each step a mean is raised to HAZARD_FLOOR and, if `ordered`,
    to the mean of the next better class (section 5.1).

    The normal shocks are drawn first, so the two processes share them on equal generators.
    """
    normals = rng.standard_normal((paths, steps, len(start))) @ symmetric_root(process.correlation)
    regime, shocks = _shocks(process, normals, rng, last_regime)
    kappa, theta = (np.array(values, float, ndmin=2) for values in (process.kappa, process.theta))
    level = _integrate(np.array(start, float), kappa, theta, regime, shocks, float(step), ordered)
    return MeanPaths(level, regime)


def symmetric_root(correlation: Floats) -> Floats:
    """The square root nearest the identity; unlike Cholesky's, a singular matrix has one too."""
    values, vectors = np.linalg.eigh(correlation)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)


@singledispatch
def _shocks(
    process: MeanProcess, normals: Floats, rng: np.random.Generator, last_regime: Floats | None
) -> tuple[Ints, Floats]:
    """Each step's regime, and the shocks that multiply sqrt(m dt)."""
    raise TypeError(f"{type(process).__name__} is not a process of the class means")


@_shocks.register
def _jump_shocks(
    process: JumpProcess, normals: Floats, rng: np.random.Generator, last_regime: Floats | None
) -> tuple[Ints, Floats]:
    jumps = rng.random(normals.shape) < process.jump_probability
    sizes = process.jump_low + (process.jump_high - process.jump_low) * rng.random(normals.shape)
    return np.zeros(normals.shape[:2], np.int64), process.sigma * normals + jumps * sizes


@_shocks.register
def _regime_shocks(
    process: RegimeProcess, normals: Floats, rng: np.random.Generator, last_regime: Floats | None
) -> tuple[Ints, Floats]:
    _, high = process.stationary if last_regime is None else last_regime
    paths, steps, _ = normals.shape
    regime = _regime_chain(rng.random((paths, steps + 1)), float(high), np.array(process.stay))
    return regime, process.sigma[regime] * normals


@kernel
def _regime_chain(uniforms: Floats, last_high: float, stay: Floats) -> Ints:
    """Regimes, (paths, steps), from uniforms whose first column draws the one before the start."""
    regime = np.empty((len(uniforms), uniforms.shape[1] - 1), np.int64)
    for path in range(len(regime)):
        high = uniforms[path, 0] < last_high
        for t in range(regime.shape[1]):
            high = uniforms[path, t + 1] < (stay[1] if high else 1 - stay[0])
            regime[path, t] = high
    return regime


@kernel
def _integrate(
    start: Floats,
    kappa: Floats,
    theta: Floats,
    regime: Ints,
    shocks: Floats,
    step: float,
    ordered: bool,
) -> Floats:
    """The levels of `simulate_means`; `kappa` and `theta` are (regimes, classes)."""
    paths, steps, classes = shocks.shape
    level = np.empty((paths, steps + 1, classes))
    for path in range(paths):
        for k in range(classes):
            level[path, 0, k] = start[k]
        for t in range(steps):
            r, least = regime[path, t], HAZARD_FLOOR
            for k in range(classes):
                mean = level[path, t, k]
                drift = kappa[r, k] * (theta[r, k] - mean) * step
                mean = max(mean + drift + shocks[path, t, k] * np.sqrt(mean * step), least)
                level[path, t + 1, k] = mean
                if ordered:
                    least = mean
    return level
