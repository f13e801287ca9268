"""The metric q (equation 18), and how far it can be trusted.

    q = sqrt(mean over cells of (mean simulated correlation - the data's correlation)^2)

A specification's own replications show how far one panel of the data's size lies from the mean
curve when that specification is true. Their median distance is the noise floor of q. If k of n lie
at least as far as the data, the Monte Carlo p-value is (1 + k) / (1 + n).
"""

from dataclasses import dataclass

import numpy as np

from cdsim.arrays import Bools, Floats, Ints
from cdsim.numerics.missing import mean_of_defined

SIGNIFICANCE = 0.05
"""A specification with a p-value of at most this is rejected."""
_TIE_ERRORS = 2.0


@dataclass(frozen=True, eq=False)
class Scores:
    """One entry for each specification.

    `tied` is whether its q is within two standard errors of the lowest. The error is that of the
    difference, which common random numbers make smaller than `q_se`.
    """

    q: Floats
    q_se: Floats
    p_value: Floats
    noise_floor: Floats
    tied: Bools

    @property
    def order(self) -> Ints:
        """The specifications from the lowest q up; equal ones stay in listed order."""
        return np.argsort(self.q, kind="stable")


def score(data: Floats, replicated: Floats) -> Scores:
    """From the data's (cells,) and (specifications, replications, cells).

    A replication is NaN where it lacks a cell, but each cell must be in at least two. Errors are
    by the jackknife over replications.
    """
    q, without_one, strays = map(
        np.array, zip(*(_distances(data, each) for each in replicated), strict=True)
    )
    counted = np.isfinite(strays).sum(axis=1)
    difference_error = _jackknife_error(without_one - without_one[q.argmin()])
    return Scores(
        q=q,
        q_se=_jackknife_error(without_one),
        p_value=(1 + (strays >= q[:, None]).sum(axis=1)) / (1 + counted),
        noise_floor=np.nanmedian(strays, axis=1),
        tied=q - q.min() <= _TIE_ERRORS * difference_error,
    )


def _distances(data: Floats, curves: Floats) -> tuple[Floats, Floats, Floats]:
    """Data to the mean curve; data to the mean without each replication; that one to the same."""
    defined, values = np.isfinite(curves), np.nan_to_num(curves)
    total, count = values.sum(axis=0), defined.sum(axis=0)
    others = (total - values) / (count - defined)
    return _rms(total / count - data), _rms(others - data), _rms(others - curves)


def _rms(gaps: Floats) -> Floats:
    return np.sqrt(mean_of_defined(gaps**2, axis=-1))


def _jackknife_error(without_one: Floats) -> Floats:
    return np.asarray(without_one.std(axis=1) * np.sqrt(without_one.shape[1] - 1))
