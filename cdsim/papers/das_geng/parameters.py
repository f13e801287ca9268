"""Our estimates of the class means' processes, in the paper's units and under its names."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.special import logit

from cdsim.dasgeng.parameters import REGIMES, JumpFit, RegimeChainFit, RegimeFit
from cdsim.papers.das_geng.sample import PAPER
from cdsim.papers.published import Printed, printed

Estimates = Mapping[tuple[str, str], tuple[float, float]]
"""A value and its standard error, by the row and column of the published table."""

# The paper's hazards are in percent, and its shocks multiply their square root.
_UNITS = {"theta": 100, "sigma": 10, "jump_low": 10, "jump_high": 10}


def in_paper_units(
    fit: JumpFit | RegimeChainFit | RegimeFit, classes: Sequence[object]
) -> Estimates:
    """A parameter that is fixed or at a bound has no standard error."""
    estimates = {}
    for name, t_statistics in fit.evidence.t_statistics.items():
        values = getattr(fit.process, name) * _UNITS.get(name, 1)
        if name == "stay":
            name, values = "alpha", logit(values)
        values, errors = (
            np.reshape(x, (-1, len(classes))) for x in (values, values / t_statistics)
        )
        columns = [name] if len(values) == 1 else [f"{name} {regime}" for regime in REGIMES]
        for (regime, place), value in np.ndenumerate(values):
            error = abs(float(errors[regime, place]))
            estimates[str(classes[place]), columns[regime]] = value, error
    return estimates


def paper_log_likelihood(log_likelihood: float, steps: int) -> float:
    """The paper appears to print the negative of that of changes in percent."""
    return steps * math.log(100) - log_likelihood


def matched(source: str, estimates: Estimates) -> Iterator[tuple[Printed, str, float, float]]:
    """Each published number that we have too, with its name, our value and our error."""
    for number in printed(PAPER, source):
        if (found := estimates.get((number.row, number.column))) is not None:
            where = "" if number.row == "all" else f"class {number.row}, "
            yield number, where + number.column.replace("_", " "), *found
