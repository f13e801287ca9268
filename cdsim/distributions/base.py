"""What every family of one-dimensional distributions offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy.special import ndtr

from cdsim.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Distribution(ABC):
    """One distribution for each of several series.

    Every field is a (series,) array, and broadcasts against the last axis of an argument. Each
    tail has its own functions, since a probability near 1 cannot hold the digits of its complement.
    """

    @classmethod
    @abstractmethod
    def fit(cls, samples: Floats) -> Self:
        """Maximum likelihood for each column of (dates, series), where NaN is a gap."""

    @property
    @abstractmethod
    def mean(self) -> Floats:
        """E[X]."""

    @abstractmethod
    def log_density(self, x: Floats) -> Floats:
        """The logarithm of the density at x."""

    @abstractmethod
    def cdf(self, x: Floats) -> Floats:
        """P(X <= x)."""

    @abstractmethod
    def quantile(self, probability: Floats) -> Floats:
        """The x with P(X <= x) = probability; accurate in the lower tail."""

    @abstractmethod
    def mirrored(self) -> Self:
        """The distribution of -X."""

    def survival(self, x: Floats) -> Floats:
        """P(X > x)."""
        return self.mirrored().cdf(-x)

    def upper_quantile(self, probability: Floats) -> Floats:
        """The x with P(X > x) = probability; accurate in the upper tail."""
        return -self.mirrored().quantile(probability)

    def at_score(self, score: Floats) -> Floats:
        """The quantile at Phi(score), for a standard normal score; accurate in both tails."""
        tail = ndtr(-np.abs(score))
        return np.where(score <= 0, self.quantile(tail), self.upper_quantile(tail))

    def log_likelihood(self, samples: Floats) -> Floats:
        """The sum of the log density down each column of (dates, series), gaps aside."""
        return np.asarray(np.nansum(self.log_density(samples), axis=0))

    def select(self, series: Ints | Bools | slice) -> Self:
        """The distributions of some of the series."""
        return type(self)(*(getattr(self, field.name)[series] for field in fields(self)))
