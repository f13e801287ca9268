"""Basic affine processes: their survival functions in closed form, and their paths.

    dX = mean_reversion * (level - X) dt + volatility * D(X) dW + jumps

D(X) is sqrt(X) or 1. Jumps arrive at `jump_rate` and are exponential with mean `jump_mean`.
Source: Elizalde, equations 20 to 24.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from cdsim.arrays import Floats, read_only_arrays
from cdsim.numerics.ornstein_uhlenbeck import decayed_span, ou_step

# Andersen's switch between his two distributions, on the ratio of variance to squared mean.
_SWITCH = 1.5


@dataclass(frozen=True, eq=False)
@read_only_arrays
class AffineFactor(ABC):
    """Independent processes of one kind. Each field has an entry for each; rates are annual."""

    mean_reversion: Floats
    level: Floats
    start: Floats
    volatility: Floats
    jump_rate: Floats
    jump_mean: Floats

    @classmethod
    def of(
        cls,
        mean_reversion: ArrayLike,
        level: ArrayLike,
        start: ArrayLike | None = None,
        volatility: ArrayLike = 0.0,
        jump_rate: ArrayLike = 0.0,
        jump_mean: ArrayLike = 0.0,
    ) -> Self:
        """From numbers or arrays, broadcast together. It starts at its level by default."""
        start = level if start is None else start
        fields = (mean_reversion, level, start, volatility, jump_rate, jump_mean)
        arrays = np.broadcast_arrays(*(np.atleast_1d(field) for field in fields))
        return cls(*(array.astype(np.float64) for array in arrays))

    def scaled(self, loading: Floats | float) -> Self:
        """The process times `loading`, which is of the same kind."""
        return self.of(
            self.mean_reversion,
            self.level * loading,
            self.start * loading,
            self.volatility * self._volatility_scale(loading),
            self.jump_rate,
            self.jump_mean * loading,
        )

    def log_survival(self, time: ArrayLike) -> Floats:
        """log E[exp(-integral of X from 0 to time)], shaped (processes, *time.shape)."""
        ahead = np.asarray(time, dtype=np.float64)[..., np.newaxis]
        return np.moveaxis(self._log_survival(ahead), -1, 0)

    def mean(self, time: float) -> Floats:
        """E[X(time)]."""
        from_jumps = self.jump_rate * self.jump_mean * decayed_span(self.mean_reversion, time)
        return self._reverted(self.start, time) + from_jumps

    def gaussian_variance(self, time: float) -> Floats:
        """The variance of the part of X(time) that can take it below zero."""
        return np.zeros_like(self.level)

    def increments(self, rng: np.random.Generator, grid: Floats, paths: int) -> Iterator[Floats]:
        """The integrals of `steps` alone."""
        return (integral for integral, _ in self.steps(rng, grid, paths))

    def steps(
        self, rng: np.random.Generator, grid: Floats, paths: int
    ) -> Iterator[tuple[Floats, Floats]]:
        """The integral of X over each step of `grid`, and X at its end: (paths, processes).

        The weights on a step's two ends make its mean exact however fast the reversion. The
        draws used do not depend on the level or the start.
        """
        value = np.tile(self.start, (paths, 1))
        for span in np.diff(grid):
            moved = self._step(value, span, rng.standard_normal(value.shape))
            weight = decayed_span(self.mean_reversion, span) / (1.0 + self._decay(span))
            integral = self.level * span + weight * (value + moved - 2.0 * self.level)
            if self.jump_rate.any():
                self._add_jumps(rng, span, moved, integral)
            value = moved
            yield integral, value

    def _add_jumps(
        self, rng: np.random.Generator, span: float, value: Floats, integral: Floats
    ) -> None:
        counts = rng.poisson(self.jump_rate * span * len(value))
        process = np.repeat(np.arange(len(counts)), counts)
        where = rng.integers(len(value), size=len(process)), process
        size = self.jump_mean[process] * rng.standard_exponential(len(process))
        rate, remaining = self.mean_reversion[process], span * rng.random(len(process))
        np.add.at(value, where, size * np.exp(-rate * remaining))
        np.add.at(integral, where, size * decayed_span(rate, remaining))

    def _decay(self, span: float) -> Floats:
        return np.exp(-self.mean_reversion * span)

    def _reverted(self, value: Floats, span: float) -> Floats:
        return self.level + (value - self.level) * self._decay(span)

    def _riccati(self, time: Floats, variance: Floats | float) -> Floats:
        """The log survival where the diffusion's variance is `variance` * X.

        The slope on X is g / (1 - bend * g), with g = `decayed_span`(root, t). So written, the
        solution neither overflows for fast reversion nor cancels for small volatility.
        """
        root = np.sqrt(self.mean_reversion**2 + 2.0 * variance)
        bend = _ratio(variance, root + self.mean_reversion)
        span = decayed_span(root, time)

        def integral(tilt: Floats) -> Floats:
            """Of g / (1 + tilt * g) over time."""
            return _ratio(time - _ratio(np.log1p(tilt * span), tilt, span), root + tilt)

        return -(
            self.start * span / (1.0 - bend * span)
            + self.mean_reversion * self.level * integral(-bend)
            + self.jump_rate * self.jump_mean * integral(self.jump_mean - bend)
        )

    @abstractmethod
    def _volatility_scale(self, loading: Floats | float) -> Floats | float: ...

    @abstractmethod
    def _log_survival(self, time: Floats) -> Floats: ...

    @abstractmethod
    def _step(self, value: Floats, span: float, normal: Floats) -> Floats: ...


class SquareRootFactor(AffineFactor):
    """Cox, Ingersoll and Ross's process, with jumps. It is never negative."""

    def _volatility_scale(self, loading: Floats | float) -> Floats | float:
        return np.sqrt(loading)

    def _log_survival(self, time: Floats) -> Floats:
        return self._riccati(time, self.volatility**2)

    def _step(self, value: Floats, span: float, normal: Floats) -> Floats:
        """Andersen's quadratic-exponential step, which needs no Feller condition."""
        mean = self._reverted(value, span)
        spread = self.volatility**2 * decayed_span(self.mean_reversion, span)
        dispersion = _ratio(0.5 * spread * (mean + value * self._decay(span)), mean**2)
        mild = np.minimum(dispersion, _SWITCH)
        width = mild / (2.0 - mild + np.sqrt(4.0 - 2.0 * mild))
        multiple = (1.0 + np.sqrt(width) * normal) ** 2 / (1.0 + width)
        near_zero = dispersion > _SWITCH
        scale = 0.5 * (dispersion[near_zero] + 1.0)
        multiple[near_zero] = scale * np.maximum(-np.log(scale) - log_ndtr(-normal[near_zero]), 0)
        return np.asarray(mean * multiple)


class GaussianFactor(AffineFactor):
    """Vasicek's process, with jumps. It can be negative."""

    def gaussian_variance(self, time: float) -> Floats:
        return ou_step(self.mean_reversion, self.volatility, time)[1] ** 2

    def _volatility_scale(self, loading: Floats | float) -> Floats | float:
        return loading

    def _log_survival(self, time: Floats) -> Floats:
        rate, age = self.mean_reversion, self.mean_reversion * time
        exact = _ratio(time - 2 * decayed_span(rate, time) + decayed_span(2 * rate, time), rate**2)
        series = time**3 * (1 / 3 - age / 4 + 7 * age**2 / 60)
        variance = self.volatility**2 * np.where(age < 1e-3, series, exact)
        return np.asarray(self._riccati(time, 0.0) + 0.5 * variance)

    def _step(self, value: Floats, span: float, normal: Floats) -> Floats:
        return self._reverted(value, span) + np.sqrt(self.gaussian_variance(span)) * normal


def _ratio(top: Floats | float, bottom: Floats, limit: Floats | float = 0.0) -> Floats:
    """top / bottom, and `limit` where the bottom is zero."""
    zero = bottom == 0
    return np.where(zero, limit, top / np.where(zero, 1.0, bottom))
