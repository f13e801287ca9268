"""Factors first, then names: how a model's factors are named, conditioned on and weighted.

A model's common variables are functions of independent standard normal *scores* z. A named factor
is a unit vector a times z, so it is a standard normal too. Whatever acts on the factors is a
change in how z is drawn, and leaves alone how obligors are drawn given z:

- Conditioning on A z = v moves each draw to z + A⁺(v - A z), where A⁺ is the pseudo-inverse. That
  has exactly the conditional distribution, and two scenarios share their random numbers.
- Importance sampling shifts z and weights each path. The two can be used together.
- A model with steps draws z as the standardised sum of its shocks, and then the shocks given z.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Protocol, Self

import numpy as np

from cdsim.arrays import Floats, read_only_arrays
from cdsim.errors import InputError, some_of, suggestion

_FARTHEST = 7.0  # standard deviations: a probability of 1e-12, where the copulas' tables end


class WeightedScores(Protocol):
    """Another distribution of the scores, for importance sampling."""

    def draw(self, rng: np.random.Generator, paths: int) -> tuple[Floats, Floats]:
        """Scores, (paths, scores), and each path's likelihood ratio."""


class FactorDraw(NamedTuple):
    """Scores, (paths, scores), with each path's weight, if any, and each factor by name."""

    scores: Floats
    weight: Floats | None
    named: dict[str, Floats]


@dataclass(frozen=True, eq=False)
@read_only_arrays
class NamedFactors:
    """Factor k is `rows[k]` times the scores. Those in `values` are fixed at them."""

    names: tuple[str, ...]
    rows: Floats
    values: Mapping[str, float] = field(default_factory=dict)

    def given(self, values: Mapping[str, float]) -> Self:
        """The same factors with `values` fixed, if they can be."""
        for name, value in values.items():
            if name not in self.names:
                raise InputError(
                    f"The model has no factor {name!r}.{suggestion(name, self.names)} Use "
                    f"{some_of(self.names, limit=12)}."
                )
            if self.names.count(name) > 1:
                raise InputError(f"Two factors are called {name!r}. Rename the sector or column.")
            if not abs(value) <= _FARTHEST:
                raise InputError(
                    f"The factor {name!r} is in standard deviations. Give a value from "
                    f"-{_FARTHEST:g} to {_FARTHEST:g}, not {value:g}."
                )
        fixed = replace(self, values=dict(values))
        if not np.allclose(fixed.fixed_rows @ fixed.mean, list(values.values()), atol=1e-6):
            raise InputError(
                f"The factors {some_of(list(values))} are perfectly correlated, and cannot take "
                "those values together. Leave one out."
            )
        return fixed

    @cached_property
    def fixed_rows(self) -> Floats:
        """A: (fixed factors, scores)."""
        return self.rows[[self.names.index(name) for name in self.values]]

    @property
    def mean(self) -> Floats:
        """The mean of the scores given the values."""
        return self.moved(np.zeros(self.rows.shape[1]))

    def moved(self, scores: Floats) -> Floats:
        """Unconditioned scores, (..., scores), made into conditioned ones."""
        gap = np.array(list(self.values.values())) - scores @ self.fixed_rows.T
        return np.asarray(scores + gap @ self._inverse.T)

    def draw(
        self, rng: np.random.Generator, paths: int, tilt: WeightedScores | None = None
    ) -> FactorDraw:
        """The factors of so many paths, given the values and under a `tilt` if there is one."""
        scores, weight = tilt.draw(rng, paths) if tilt else (self._plain(rng, paths), None)
        scores = self.moved(scores)
        return FactorDraw(scores, weight, dict(zip(self.names, self.rows @ scores.T, strict=True)))

    def _plain(self, rng: np.random.Generator, paths: int) -> Floats:
        """The first factor's main score is drawn first, so that models of any kind share it."""
        scores = np.empty((paths, self.rows.shape[1]))
        order = np.argsort(-np.abs(self.rows[0]), kind="stable")
        scores[:, order] = rng.standard_normal(scores.shape[::-1]).T
        return scores

    @cached_property
    def _inverse(self) -> Floats:
        return np.asarray(np.linalg.pinv(self.fixed_rows, 1e-9), dtype=np.float64)


def shocks_given(
    rng: np.random.Generator, total: Floats, spans: Floats, reach: float
) -> Iterator[Floats]:
    """Each step's standard normal shocks, given their standardised sum `total`, (paths, scores).

    The shocks are the standardised increments of a Brownian motion W over `spans`, in years, and
    `total` is W(reach) / sqrt(reach). So step k has weight w = overlap / sqrt(span * reach) in it.
    With R of the sum left to explain and variance r, the shock is normal with mean w R / r and
    variance 1 - w² / r: a Brownian bridge. The steps may stop short of `reach` or go beyond it.
    """
    overlaps = np.clip(reach - (np.cumsum(spans) - spans), 0.0, spans)
    left, variance = total, 1.0
    for span, overlap in zip(spans, overlaps, strict=True):
        shock = rng.standard_normal(total.shape)
        if overlap > 0 and variance > 1e-12:
            weight = overlap / np.sqrt(span * reach)
            after = max(variance - weight**2, 0.0)
            shock = weight / variance * left + np.sqrt(after / variance) * shock
            left, variance = left - weight * shock, after
        yield shock


class Condition(NamedTuple):
    """Values of some factors, in standard deviations, over `horizon` years."""

    values: Mapping[str, float]
    horizon: float


@dataclass(frozen=True, eq=False, kw_only=True)
class FactorModel:
    """The base of a model that `HasFactors`. Its sampler heeds `condition` if there is one."""

    condition: Condition | None = None

    def _named_factors(self) -> NamedFactors | None:
        """The factors before any conditioning, or None if these parameters have none."""
        raise NotImplementedError

    @property
    def factor_names(self) -> tuple[str, ...]:
        """The factors that can be conditioned on."""
        factors = self._named_factors()
        return () if factors is None else factors.names

    def conditioned(self, values: Mapping[str, float], horizon: float) -> Self:
        """The model given those values as well as any earlier ones; see `HasFactors`."""
        earlier = self.condition or Condition({}, horizon)
        if not 0.0 < horizon < np.inf or (earlier.values and earlier.horizon != horizon):
            raise InputError(f"Give all factors one positive horizon, not {horizon:g} years.")
        model = replace(self, condition=Condition({**earlier.values, **values}, horizon))
        _ = model._factors  # so that bad values are refused here and not in a sampler
        return model

    @property
    def _is_stressed(self) -> bool:
        return bool(self.condition and self.condition.values)

    @cached_property
    def _factors(self) -> NamedFactors | None:
        """The factors under the condition, or None without one."""
        if self.condition is None:
            return None
        if (factors := self._named_factors()) is None:
            raise InputError(
                "This model has no named factors. Give it one correlation that is not negative, "
                "sectors or loadings, or a double-t or Archimedean copula."
            )
        return factors.given(self.condition.values)


@dataclass(frozen=True, eq=False, kw_only=True)
class StateModel:
    """The base of a model that `HasState`. Its sampler heeds `keeps_state`."""

    keeps_state: bool = False

    @property
    def state_names(self) -> tuple[str, ...]:
        """Empty, where the state is a hazard."""
        return ()

    def with_state(self) -> Self:
        """The model whose draws hold each obligor's state at the horizon; see `HasState`."""
        return replace(self, keeps_state=True)
