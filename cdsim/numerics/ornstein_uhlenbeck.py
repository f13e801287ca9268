"""The exact step of an Ornstein-Uhlenbeck process, dx = -k x dt + volatility dW."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from cdsim.arrays import Floats


def decayed_span(rate: ArrayLike, span: ArrayLike) -> Floats:
    """The integral of exp(-rate * t) from 0 to `span`, for a rate of 0 too."""
    return np.asarray(span * exprel(-np.multiply(rate, span)))


def ou_step(rate: Floats, volatility: Floats, span: Floats | float) -> tuple[Floats, Floats]:
    """The decay and the standard deviation in x(t + span) = decay x(t) + deviation * normal.

        decay = exp(-k span),    deviation = volatility * sqrt((1 - exp(-2 k span)) / (2 k))

    k is `rate`, a year, and may be 0. The arguments broadcast. Source: Glasserman (2004), Monte
    Carlo Methods in Financial Engineering, section 3.3.1.
    """
    return np.exp(-rate * span), volatility * np.sqrt(decayed_span(2.0 * rate, span))
