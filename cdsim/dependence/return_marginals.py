"""Each name's t marginal, and the returns as uniforms (Mashal, Naldi and Zeevi, 3.4)."""

import numpy as np

from cdsim.arrays import Floats
from cdsim.distributions.samples import varies
from cdsim.distributions.student_t import StudentT

_EDGE = 1e-15


def fit_t_marginals(returns: Floats) -> StudentT:
    """The t distribution of each column of `returns[dates, names]`; NaN if it does not vary."""
    parameters = np.full((3, returns.shape[1]), np.nan)
    if (varying := varies(returns)).any():
        fit = StudentT.fit(returns[:, varying])
        parameters[:, varying] = fit.location, fit.scale, fit.dof
    return StudentT(*parameters)


def t_uniforms(laws: StudentT, returns: Floats) -> Floats:
    """Each return's probability under its distribution, kept clear of 0 and 1."""
    return np.clip(laws.cdf(returns), _EDGE, 1.0 - _EDGE)


def refitted_t_uniforms(laws: StudentT, uniforms: Floats) -> Floats:
    """What true uniforms look like once `laws` have been estimated from the returns they imply."""
    returns = laws.quantile(uniforms)
    return t_uniforms(fit_t_marginals(returns), returns)
