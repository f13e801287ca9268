"""Defaults that are simultaneous in a model get one time, to the last bit.

A shared shock or a perfect correlation reaches each obligor's time by different arithmetic.
Rounding would then decide who was first, and so whether a seller of protection pays.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from cdsim.copulas.correlation import Correlation, MatrixCorrelation
from cdsim.copulas.elliptical import EllipticalCopula
from cdsim.copulas.factor_form.factors import FactorCopula
from cdsim.copulas.marshall_olkin import MarshallOlkinCopula
from cdsim.copulas.mixture import MixtureCopula
from cdsim.events import DefaultEvents, DefaultTimes, Sampler

_Method = TypeVar("_Method", bound=Callable[..., Sampler])

# Half a minute in a year, and a floor in years: above the errors of the tables and root finders.
_RELATIVE_GAP, _LEAST_GAP = 1e-6, 1e-11


def exact_ties(sampler: _Method) -> _Method:
    """For a model's `sampler`: join its ties, if a copula or correlation of the model has any."""

    @wraps(sampler)
    def joining(model: Any, horizon: float, aligned: bool = False) -> Sampler:
        plain = sampler(model, horizon, aligned)
        return _Joined(plain) if any(map(_can_tie, vars(model).values())) else plain

    return cast(_Method, joining)


def _can_tie(part: object) -> bool:
    """Whether it is a copula or a correlation under which one draw can settle two obligors."""
    match part:
        case MarshallOlkinCopula() | MixtureCopula():
            return True
        case EllipticalCopula():
            return _can_tie(part.correlation)
        case MatrixCorrelation():
            return bool(part.root.shape[1] < part.size or part.root.diagonal().min() < 1e-6)
        case FactorCopula() | Correlation():
            return part.loadings is not None and int((part.loadings.own == 0).sum()) > 1
    return False


@dataclass(frozen=True, eq=False)
class _Joined:
    """Gives the defaults of one instant the earliest of their times."""

    plain: Sampler

    @property
    def chunk_paths(self) -> int:
        return self.plain.chunk_paths

    def draw(self, rng: np.random.Generator, paths: int) -> DefaultTimes:
        drawn = self.plain.draw(rng, paths)
        entries = np.arange(len(drawn.time))
        # Each entry's position stands in for its obligor, so that sorting tells where it came from.
        ordered = DefaultEvents(drawn.offsets, entries, drawn.time, drawn.time).in_time_order
        is_new = np.diff(ordered.time, prepend=-np.inf) > _RELATIVE_GAP * ordered.time + _LEAST_GAP
        is_new[drawn.offsets[:-1][np.diff(drawn.offsets) > 0]] = True
        time = np.empty_like(drawn.time)
        time[ordered.name] = ordered.time[np.maximum.accumulate(entries * is_new)]
        return replace(drawn, time=time)
