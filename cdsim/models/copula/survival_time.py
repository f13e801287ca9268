"""The correlation of two survival times: Li (2000), equation 8."""

import numpy as np

from cdsim.arrays import Floats
from cdsim.copulas.base import Copula
from cdsim.copulas.factor_form.quadrature import legendre_panels
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.numerics import logspace

# Panels end at these integrated hazards; an obligor outlives the last with probability 5e-12.
_LEVELS = np.array([0.01, 0.1, 0.4, 1.0, 2.0, 4.0, 7.0, 11.0, 17.0, 26.0])


def survival_time_correlation(copula: Copula, curves: CreditCurves) -> float:
    """Pearson's correlation of the default times of the first two obligors and curves.

    By Hoeffding's identity, the covariance is ∫∫ C(F(s), G(t)) - F(s)G(t) ds dt. It is NaN where
    a curve's last hazard is 0, since that obligor's time has no mean.
    """
    if not curves.hazards[:2, -1].all():
        return float("nan")
    first, second = curves.take([0]), curves.take([1])
    early, early_weight = _rule(_edges(first))
    hazard = first.cumulative_hazard(early)[0]
    # Strong dependence bends C where the probabilities are equal, or where they sum to 1.
    bends = np.column_stack([hazard, -logspace.log_one_minus_exp(-np.maximum(hazard, 1e-11))])
    fixed = np.broadcast_to(_edges(second), (len(early), len(_edges(second))))
    late, late_weight = _rule(np.sort(np.hstack([fixed, _time_at(second, bends)])))
    u, v = -np.expm1(-hazard)[:, None], second.default_probability(late)[0]
    covariance = early_weight @ (late_weight * (copula.pair_cdf(u, v) - u * v)).sum(axis=1)
    return float(np.clip(covariance / np.sqrt(_variance(first) * _variance(second)), -1.0, 1.0))


def _time_at(curve: CreditCurves, hazard: Floats) -> Floats:
    rows = np.zeros(hazard.size, dtype=np.int64)
    return curve.time_to_reach(rows, np.maximum(hazard.ravel(), 1e-300)).reshape(hazard.shape)


def _edges(curve: CreditCurves) -> Floats:
    changes = np.flatnonzero(np.diff(curve.hazards[0], prepend=np.nan))
    return np.union1d(curve.starts[changes], _time_at(curve, _LEVELS))


def _rule(edges: Floats) -> tuple[Floats, Floats]:
    time, weight = legendre_panels(edges[..., :-1], edges[..., 1:])
    return time.reshape(*edges.shape[:-1], -1), weight.reshape(*edges.shape[:-1], -1)


def _variance(curve: CreditCurves) -> float:
    time, weight = _rule(_edges(curve))
    survival = weight * curve.survival(time)[0]
    return float(2.0 * survival @ time - survival.sum() ** 2)
