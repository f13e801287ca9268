"""Transition rates Q whose exponential is, or is near, a transition matrix P.

Both are (states, states), with default last. Rates are for one period of P.
"""

import warnings

import numpy as np
from scipy.linalg import expm, logm
from scipy.optimize import least_squares

from cdsim.arrays import Floats

_SMALL_ERROR, _SMALL_DEFAULT_ERROR = 5e-3, 5e-4
_LEAST_SCALE = 1e-3
_DEFAULT_WEIGHT = 10.0
_MOST_STEPS = 60


def repaired_logarithm(matrix: Floats) -> Floats | None:
    """The real logarithm with negative rates set to 0; None if there is no real logarithm.

    This is the diagonal adjustment of Israel, Rosenthal and Wei (2001).
    """
    with warnings.catch_warnings(action="ignore"):
        rates = np.real(logm(matrix))
        if not np.allclose(expm(rates), matrix, rtol=0, atol=1e-6):
            return None
    return _balanced(rates)


def reproduces(rates: Floats, matrix: Floats) -> bool:
    """Whether exp(Q) is within 0.005 of P, and within 5 bp plus 1% of its default probabilities."""
    error = np.abs(expm(rates) - matrix)
    defaults_hold = (error[:, -1] <= _SMALL_DEFAULT_ERROR + 0.01 * matrix[:, -1]).all()
    return bool(error.max() <= _SMALL_ERROR and defaults_hold)


def fitted_rates(matrix: Floats) -> Floats:
    """The rates, none negative, that minimise the sum of (w (exp(Q) - P))^2.

    Rounding swamps the small eigenvalues of a long matrix, and with them its logarithm, so the
    error is measured on P itself. The weight w is 1 / sqrt(P + 0.001), and ten times that for
    default. The start is Jarrow, Lando and Turnbull's (1997) rule of at most one move a period.
    """
    free = ~np.eye(len(matrix), dtype=np.bool_)
    free[-1] = False
    weights = 1 / np.sqrt(matrix + _LEAST_SCALE)
    weights[:, -1] *= _DEFAULT_WEIGHT
    stay = np.clip(matrix.diagonal(), 1e-3, 1 - 1e-9)[:, None]

    def rates(point: Floats) -> Floats:
        full = np.zeros_like(matrix)
        full[free] = point
        return _balanced(full)

    def errors(point: Floats) -> Floats:
        return np.asarray(weights * (expm(rates(point)) - matrix))[:-1].ravel()

    start = (matrix * np.log(stay) / (stay - 1))[free]
    best = least_squares(errors, start, bounds=(0, np.inf), x_scale="jac", max_nfev=_MOST_STEPS)
    return rates(best.x)


def _balanced(rates: Floats) -> Floats:
    moves = np.maximum(rates, 0.0)
    np.fill_diagonal(moves, 0.0)
    moves[-1] = 0.0
    return np.asarray(moves - np.diag(moves.sum(axis=1)))
