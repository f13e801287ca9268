"""Arithmetic on logarithms that keeps its precision in both tails."""

import numpy as np
from numpy.typing import ArrayLike

from cdsim.arrays import Floats

# Below this, exp(x) is lost beside 1.
_NEGLIGIBLE = -37.0
_LARGEST_EXPONENT = 700.0


def log(value: ArrayLike) -> Floats:
    """The logarithm, silently minus infinity at 0."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(value))


def log_complement(probability: ArrayLike) -> Floats:
    """log(1 - p), silently minus infinity at 1."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log1p(np.negative(probability)))


def exp(value: ArrayLike) -> Floats:
    """The exponential, held below overflow."""
    return np.asarray(np.exp(np.minimum(value, _LARGEST_EXPONENT)))


def log_add(first: ArrayLike, second: ArrayLike) -> Floats:
    """log(exp(first) + exp(second)), several times faster than numpy's; one must be finite."""
    gap = np.abs(np.subtract(first, second))
    return np.asarray(np.maximum(first, second) + np.log1p(np.exp(-gap)))


def log_one_minus_exp(value: ArrayLike) -> Floats:
    """log(1 - exp(x)) for x <= 0."""
    value = np.asarray(value)
    return np.where(value > -1.0, log(-np.expm1(value)), log_complement(np.exp(value)))


def log_probability(log_hazard: ArrayLike) -> Floats:
    """log(1 - exp(-h)) from log h."""
    log_hazard = np.asarray(log_hazard)
    return np.where(log_hazard < _NEGLIGIBLE, log_hazard, log_one_minus_exp(-exp(log_hazard)))


def log_hazard(log_chance: ArrayLike) -> Floats:
    """log(-log(1 - p)) from log p: the inverse of `log_probability`."""
    log_chance = np.asarray(log_chance)
    return np.where(log_chance < _NEGLIGIBLE, log_chance, log(-log_one_minus_exp(log_chance)))


def log_polynomial(log_coefficients: Floats, log_value: Floats) -> Floats:
    """log Σ c[k] x^k for positive coefficients, by Horner's rule."""
    total = np.asarray(log_coefficients[-1])
    for log_coefficient in log_coefficients[-2::-1]:
        total = log_add(total + log_value, log_coefficient)
    return total
