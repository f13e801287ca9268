"""Class means with jumps, by maximum likelihood (Das and Geng, equations 10 to 12)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from cdsim.arrays import Floats
from cdsim.dasgeng.fit.class_means import Steps, known_steps, residual_correlation
from cdsim.dasgeng.fit.likelihood import Maximum, maximise
from cdsim.dasgeng.parameters import Evidence, JumpFit, JumpProcess, MeanSeries
from cdsim.distributions.normal import standard_log_density

PARAMETERS = ("kappa", "theta", "sigma", "jump_low", "jump_high", "jump_probability")

# The half-width of the jumps, in sigmas, at which they count as being of one size.
_NARROWEST = 1e-3
# Jumps are the rarer part of the mixture; otherwise the two parts could swap roles.
_PROBABILITY_BOUNDS = (1e-4, 0.5)
# In units of the noise. With no lower bound, the likelihood is infinite at any one observation.
_SIGMA_BOUNDS = (0.05, 20.0)
# In units of the noise. It keeps trial steps where the gradient's logarithms hold their digits.
_LARGEST_DRIFT = 1e4
_BOUND_REMARKS = (
    "theta is at a bound",
    "kappa is at a bound",
    "sigma is at a bound",
    "the jump size is at a bound",
    "jumps are of one size",
    "the jump probability is at a bound",
)


def fit_jump(series: MeanSeries) -> JumpFit:
    """Maximum likelihood for each series' `JumpProcess`, from several starting points.

    A step's residual x = (dm - kappa (theta - m) dt) / sqrt(m dt) is normal, plus with probability
    q a uniform jump on [a, b]. With phi and Phi the normal density and distribution function, its
    density is

        (1 - q) phi(x / sigma) / sigma + q [Phi((x - a) / sigma) - Phi((x - b) / sigma)] / (b - a)

    Each series is fitted on its own. The correlation is that of the residuals, jumps included.
    """
    problems = [_Problem(steps) for steps in known_steps(series)]
    fits = [(problem, problem.solve()) for problem in problems]
    estimates = np.column_stack([problem.parameters(best.point) for problem, best in fits])
    t_statistics = np.column_stack([best.t_statistics(each.parameters) for each, best in fits])
    residuals = np.array([each.steps.spread_out(each.residuals(best.point)) for each, best in fits])
    correlation = residual_correlation(residuals, np.ones(residuals.shape[1]))
    evidence = Evidence(
        dict(zip(PARAMETERS, t_statistics, strict=True)),
        np.array([best.log_likelihood + problem.log_jacobian for problem, best in fits]),
        tuple("; ".join(np.compress(best.at_bound, _BOUND_REMARKS)) for _, best in fits),
    )
    fields = dict(zip(PARAMETERS, estimates, strict=True))
    return JumpFit(JumpProcess(**fields, correlation=correlation), evidence)


def smeared_log_density(score: Floats, half_width: float) -> Floats:
    """The log density of a standard normal plus a uniform on +-half_width (equation 12).

    The difference of the two normal distribution functions is taken in the lower tail and in
    logarithms, so it holds far from the centre and as the width nears zero.
    """
    near, far = log_ndtr(half_width - np.abs(score)), log_ndtr(-half_width - np.abs(score))
    return np.asarray(near + np.log(-np.expm1(far - near) / (2 * half_width)))


@dataclass(frozen=True, eq=False)
class _Problem:
    """The likelihood of one series, in coordinates that are free of its units.

    A point is (kappa theta, kappa, log sigma, the jumps' centre, log(1 + u^2), q), where u is the
    jumps' half-width in sigmas. The likelihood is flat in u at zero, but not in u^2.
    """

    steps: Steps

    @cached_property
    def _drift_units(self) -> Floats:
        return np.asarray(self.steps.scale / np.sqrt((self.steps.design**2).mean(axis=0)))

    @cached_property
    def _design(self) -> Floats:
        return self.steps.design * self._drift_units / self.steps.scale

    @cached_property
    def _response(self) -> Floats:
        return self.steps.response / self.steps.scale

    @property
    def log_jacobian(self) -> float:
        return self.steps.log_jacobian - len(self._response) * float(np.log(self.steps.scale))

    def solve(self) -> Maximum:
        reach = 2 * np.abs(self._response).max()
        bounds = np.array(
            [
                (0.0, _LARGEST_DRIFT),
                np.minimum(self.steps.kappa_bounds / self._drift_units[1], _LARGEST_DRIFT),
                np.log(_SIGMA_BOUNDS),
                (-reach, reach),
                np.log1p(np.square([_NARROWEST, reach / _SIGMA_BOUNDS[0]])),
                _PROBABILITY_BOUNDS,
            ]
        )
        return maximise(self.log_likelihood, self._starts(bounds), bounds)

    def parameters(self, point: Floats) -> Floats:
        """The values of PARAMETERS, in the data's units."""
        pull, kappa = point[:2] * self._drift_units
        sigma, centre = np.exp(point[2]) * self.steps.scale, point[3] * self.steps.scale
        half_width = _half_width(point)
        reach = sigma * half_width if half_width > 1.001 * _NARROWEST else 0.0
        return np.array([kappa, pull / kappa, sigma, centre - reach, centre + reach, point[5]])

    def residuals(self, point: Floats) -> Floats:
        return self._response - self._design @ point[:2]

    def log_likelihood(self, point: Floats) -> tuple[float, Floats]:
        sigma, half_width, probability = np.exp(point[2]), _half_width(point), point[5]
        calm_score = self.residuals(point) / sigma
        jump_score = calm_score - point[3] / sigma
        log_calm = standard_log_density(calm_score) + np.log1p(-probability)
        log_jump = smeared_log_density(jump_score, half_width) + np.log(probability)
        log_total = np.logaddexp(log_calm, log_jump)

        # Each part's share of the density, and its derivative in its score over the density.
        jumped = np.exp(log_jump - log_total)
        edge = np.log(probability / (2 * half_width)) - log_total
        upper = np.exp(standard_log_density(jump_score + half_width) + edge)
        lower = np.exp(standard_log_density(jump_score - half_width) + edge)
        calm_slope, jump_slope = (jumped - 1) * calm_score, upper - lower
        count, jumps = len(jumped), jumped.sum()
        by_width = (upper + lower).sum() - jumps / half_width
        gradient = [
            *(-(calm_slope + jump_slope) @ self._design / sigma),
            -calm_slope @ calm_score - jump_slope @ jump_score - count,
            -jump_slope.sum() / sigma,
            by_width * (1 + half_width**2) / (2 * half_width),
            jumps / probability - (count - jumps) / (1 - probability),
        ]
        return float(log_total.sum() - count * point[2]), np.array(gradient)

    def _starts(self, bounds: Floats) -> Iterator[Floats]:
        """Jumps that are rare or frequent, and that go up, down or either way."""
        drift = np.clip(np.linalg.lstsq(self._design, self._response)[0], *bounds[:2].T)
        residuals = self.residuals(drift)
        least, most = residuals.min(), residuals.max()
        for sigma, low, high, probability in [
            (0.8, least, most, 0.05),
            (0.4, least / 2, most / 2, 0.4),
            (0.8, most / 4, most / 2, 0.2),
            (0.8, least / 2, least / 4, 0.2),
            (0.9, 0.8 * most, most, 0.01),
            (0.9, least, 0.8 * least, 0.01),
        ]:
            width = np.log1p(((high - low) / (2 * sigma)) ** 2)
            yield np.array([*drift, np.log(sigma), (low + high) / 2, width, probability])


def _half_width(point: Floats) -> float:
    return float(np.sqrt(max(np.expm1(point[4]), _NARROWEST**2)))
