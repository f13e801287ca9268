"""The default correlation of two names by quadrature, as a check that owes nothing to `copulas`."""

import math

from scipy.integrate import quad
from scipy.special import stdtr, stdtrit


def exact_default_correlation(
    first: float, second: float, correlation: float, dof: float = math.inf
) -> float:
    """Of two names with those default probabilities, under a t copula; the normal one by default.

    Given that one latent variable is x, the other is t with dof + 1 degrees of freedom about
    correlation * x. The joint probability is the integral of that over the first's defaults.
    """
    threshold = stdtrit(dof, second)

    def conditional(uniform: float) -> float:
        x = stdtrit(dof, uniform)
        scale = math.sqrt((1 - correlation**2) * (1 + (x**2 - 1) / (dof + 1)))
        return float(stdtr(dof + 1, (threshold - correlation * x) / scale))

    joint = min(first, second) if correlation == 1 else float(quad(conditional, 0, first)[0])
    return (joint - first * second) / math.sqrt(first * (1 - first) * second * (1 - second))
