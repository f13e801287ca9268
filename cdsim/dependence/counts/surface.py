"""Searches over the likelihood of default counts.

Large cohorts fix the differences between ratings far more closely than their common level, so the
likelihood is a narrow ridge. Each search therefore runs in coordinates in which the Hessian is the
identity, and is run again in fresh ones until it no longer gains.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from scipy.special import ndtri

from cdsim.arrays import Floats
from cdsim.dependence.counts.likelihood import Likelihood, log_likelihood
from cdsim.errors import RunError
from cdsim.market.history.default_counts import DefaultCounts

MOST_CORRELATION = 0.95
STEEPEST = float(np.sqrt(MOST_CORRELATION / (1.0 - MOST_CORRELATION)))

_FARTHEST_LEVEL = 40.0
_LEAST_CURVATURE = 4.0
_REACH = 6.0  # standard errors, in one round
_MOST_ROUNDS = 60
_NEGLIGIBLE = 1e-5  # of log-likelihood

_Objective = Callable[[Floats], tuple[float, Floats]]


@dataclass(frozen=True, eq=False)
class Surface:
    """The log-likelihood at a point: each rating's level, then one slope or one for each."""

    counts: DefaultCounts
    by_rating: bool
    _last: dict[bytes, Likelihood] = field(default_factory=dict)

    @property
    def rough_pd(self) -> Floats:
        """The pooled default rates, with half a default for a rating that has none."""
        half = 0.5 / self.counts.obligors.sum(axis=0)
        return np.asarray(np.clip(self.counts.pooled_rate, half, 1.0 - half))

    @property
    def faint_slope(self) -> Floats:
        """About the slope at which the factor moves a year's count as much as chance does."""
        cohort, pd = self.counts.obligors.mean(axis=0), self.rough_pd
        faint = 0.4 / np.sqrt(1.0 + cohort * pd * (1.0 - pd))
        return np.asarray(faint if self.by_rating else faint.min(keepdims=True))

    def point(self, pd: Floats, slope: Floats) -> Floats:
        """The point with those PDs and slopes."""
        return np.append(ndtri(pd) * np.hypot(1.0, slope), slope)

    def at(self, point: Floats) -> Likelihood:
        """The last one is kept, since an optimiser asks for the value and the gradient in turn."""
        if (key := point.tobytes()) not in self._last:
            spread = self._spread
            value, gradient, hessian = log_likelihood(self.counts, *np.split(spread @ point, 2))
            self._last.clear()
            self._last[key] = Likelihood(value, gradient @ spread, spread.T @ hessian @ spread)
        return self._last[key]

    def peak(self) -> Floats:
        """The maximum. Independence is always a stationary point, so it is tried apart."""
        faint = self.faint_slope
        independent = self.point(self.rough_pd, 0.0 * faint)
        least = self.at(independent).value + _NEGLIGIBLE
        # A climb may land on independence by too long a step, so a failed one starts again nearer.
        for slope in (np.full_like(faint, 0.25), 0.3 * faint):
            point = self._climb(lambda x: self.at(x)[:2], None, self.point(self.rough_pd, slope))
            if point is None:
                raise RunError("The fit to the default counts did not converge.")
            if self.at(point).value > least:
                return point
        return independent

    def greatest(
        self, quantity: Callable[[Floats], float], floor: float, starts: Sequence[Floats]
    ) -> float:
        """The greatest `quantity` at which the log-likelihood is at least `floor`."""

        def objective(point: Floats) -> tuple[float, Floats]:
            nudges = 1e-6 * np.eye(len(point))
            changes = [quantity(point + each) - quantity(point - each) for each in nudges]
            return quantity(point), np.array(changes) / 2e-6

        points = [self._climb(objective, floor, start) for start in starts]
        if found := [quantity(point) for point in points if point is not None]:
            return max(found)
        raise RunError("A profile interval of the default counts did not converge.")

    def _climb(self, objective: _Objective, floor: float | None, point: Floats) -> Floats | None:
        for _ in range(_MOST_ROUNDS):
            start, (point, gain) = point, self._round(objective, floor, point)
            is_inside = floor is None or self.at(point).value > floor - 100 * _NEGLIGIBLE
            if is_inside and abs(gain) < (_NEGLIGIBLE if floor is None else 100 * _NEGLIGIBLE):
                return point
            if not is_inside and point[len(self.counts.ratings) :].max() < 1e-6:
                point = (start + point) / 2.0  # No gradient leads back from independence.
        return None

    def _round(
        self, objective: _Objective, floor: float | None, start: Floats
    ) -> tuple[Floats, float]:
        """Sequential quadratic programming: its end, and its gain in units of log-likelihood."""
        curvatures, axes = np.linalg.eigh(self.at(start).hessian)
        basis = axes / np.sqrt(np.maximum(np.abs(curvatures), _LEAST_CURVATURE))
        (base, gradient), (low, high) = objective(start), self._bounds
        unit = 1.0 if floor is None else float(np.linalg.norm(gradient @ basis)) / 2.0

        def moved(step: Floats) -> Floats:
            return np.asarray(start + basis @ step)

        limits: list[Any] = [scipy.optimize.LinearConstraint(basis, low - start, high - start)]
        if floor is not None:
            limits.append(
                {
                    "type": "ineq",
                    "fun": lambda step: self.at(moved(step)).value - floor,
                    "jac": lambda step: self.at(moved(step)).gradient @ basis,
                }
            )
        reach = _REACH + np.linalg.norm(self.at(start).gradient @ basis)
        options: Any = {"ftol": _NEGLIGIBLE / 10, "maxiter": 20}

        def loss(step: Floats, /, *_: object, **__: object) -> tuple[float, Floats]:
            value, rise = objective(moved(step))
            return (base - value) / unit, -rise @ basis / unit

        found = scipy.optimize.minimize(
            loss,
            np.zeros(len(start)),
            jac=True,
            method="SLSQP",
            bounds=scipy.optimize.Bounds(-reach, reach),
            constraints=limits,
            options=options,
        )
        return np.clip(moved(found.x), low, high), -float(found.fun)

    @cached_property
    def _spread(self) -> Floats:
        """The matrix that gives each rating its level and its slope."""
        size = len(self.counts.ratings)
        slopes = np.eye(size) if self.by_rating else np.ones((size, 1))
        return np.asarray(scipy.linalg.block_diag(np.eye(size), slopes))

    @cached_property
    def _bounds(self) -> tuple[Floats, Floats]:
        is_level = np.arange(self._spread.shape[1]) < len(self.counts.ratings)
        return np.where(is_level, -_FARTHEST_LEVEL, 0.0), np.where(
            is_level, _FARTHEST_LEVEL, STEEPEST
        )
