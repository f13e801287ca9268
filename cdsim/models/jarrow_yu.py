"""Jarrow and Yu's primary and secondary firms: Elizalde, equations 45 and 46."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from cdsim.arrays import Bools, Floats, Ints, read_only_arrays
from cdsim.copulas.base import Copula
from cdsim.errors import blame
from cdsim.events import DefaultTimes, Sampler
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.portfolio import Portfolio
from cdsim.models.abilities import Contagious
from cdsim.models.intensity.arrivals import Arrivals, first_defaults
from cdsim.models.intensity.hazard_inputs import refuse_initial_hazard, refuse_names
from cdsim.models.intensity.jumping_hazards import JumpingHazards, Jumps
from cdsim.models.intensity.sampler import FunctionSampler
from cdsim.models.intensity.thresholds import draw_thresholds
from cdsim.models.intensity.ties import exact_ties
from cdsim.models.matching.lever import Lever, own_curves
from cdsim.numerics.ornstein_uhlenbeck import decayed_span


@dataclass(frozen=True, eq=False)
@read_only_arrays
class Link:
    """Each default among the rows `primary` adds `increase` to the hazard of each `secondary`."""

    primary: Ints
    secondary: Ints
    increase: float

    def jumps(self, defaults: Arrivals) -> tuple[Ints, Ints, Floats, Floats]:
        """The fields of the `Jumps` that `defaults` bring about."""
        causes = np.flatnonzero(np.isin(defaults.name, self.primary))
        cause = np.repeat(causes, len(self.secondary))
        name = np.tile(self.secondary, len(causes))
        return defaults.path[cause], name, defaults.time[cause], np.full(len(name), self.increase)


@dataclass(frozen=True, eq=False)
class JarrowYu(Contagious):
    """A primary firm defaults on its own curve, and for ever raises its secondaries' hazards.

        h_i(t) = curve_i(t) + Σ_j a_ij 1{τ_j <= t}

    τ_j is the default time of primary j, and a_ij the `increase`, a fraction a year, summed over
    the links from j to i. No firm has both roles, so the primaries' times are drawn first.
    `thresholds` may tie the default thresholds.

    Source: Jarrow and Yu (2001), Counterparty risk and the pricing of defaultable securities.
    """

    portfolio: Portfolio
    links: Sequence[Link]
    thresholds: Copula | None = None

    def __post_init__(self) -> None:
        self.portfolio.require_curves()
        refuse_initial_hazard(self.portfolio, "jarrow_yu")
        with blame("links"):
            refuse_names(
                self.portfolio,
                self._among([link.primary for link in self.links])
                & self._among([link.secondary for link in self.links]),
                "The links make {names} both primary and secondary, but in this model contagion "
                "runs one way only. Give each name one role, or use davis_lo.",
            )

    def exact_survival(self, times: Floats) -> Floats | None:
        """S_i(t) Π_j E[exp(-a_ij (t - τ_j)⁺)] for curves S, if the thresholds are independent.

        τ_j is the default time of primary j, and a_ij the sum of the increases that it brings i.
        """
        if self.thresholds is not None:
            return None
        curves, size = self.portfolio.curves, len(self.portfolio)
        felt = [link.increase * np.bincount(link.secondary, minlength=size) for link in self.links]
        causes = np.array([self._among([link.primary]) for link in self.links])
        patterns, pattern = np.unique(np.column_stack(felt), axis=0, return_inverse=True)
        spared = np.ones((len(patterns), len(times)))
        for row, increase in enumerate(each @ causes for each in patterns):
            if len(primary := np.flatnonzero(increase)):
                spared[row] = _spared(curves.take(primary), increase[primary], times).prod(axis=0)
        return np.asarray(curves.survival(times) * spared[pattern.ravel()])

    def lever(self) -> Lever:
        """Matching leaves the increases alone, and the own curves make up the rest."""
        remedy = "Lower the `increase` of the links to those names"
        return own_curves(self, "additive", remedy, months=24)

    @exact_ties
    def sampler(self, horizon: float, aligned: bool = False) -> Sampler:
        """Always on common random numbers: its only draws are one threshold for each obligor."""
        probability = self.portfolio.curves.default_probability(horizon)
        jumps = sum(probability[link.primary].sum() * len(link.secondary) for link in self.links)
        return FunctionSampler(partial(self._draw, horizon), len(probability) / 2 + jumps)

    def _among(self, rows: list[Ints]) -> Bools:
        return np.isin(np.arange(len(self.portfolio)), np.concatenate(rows))

    def _draw(self, horizon: float, rng: np.random.Generator, paths: int) -> DefaultTimes:
        curves, names = self.portfolio.curves, len(self.portfolio)
        thresholds = draw_thresholds(self.thresholds, rng, paths, names)
        path, name = np.nonzero(thresholds < curves.cumulative_hazard(horizon))
        unaided = Arrivals(path, name, curves.time_to_reach(name, thresholds[path, name]))
        fields = zip(*(link.jumps(unaided) for link in self.links), strict=True)
        jumps = Jumps(*map(np.concatenate, fields))
        hazards = JumpingHazards(curves, excess=np.zeros(names), mean_reversion=np.zeros(names))
        return first_defaults(hazards.defaults(jumps, thresholds, horizon), paths, names, horizon)


def _spared(curves: CreditCurves, increase: Floats, times: Floats) -> Floats:
    """E[exp(-a (t - τ)⁺)] = S(t) + ∫ h(u) S(u) exp(-a (t - u)) du, by pieces: (curves, times)."""
    total, rate = curves.survival(times), increase[:, np.newaxis]
    ends = np.append(curves.starts[1:], np.inf)
    for piece, (start, end) in enumerate(zip(curves.starts, ends, strict=True)):
        hazard, span = curves.hazards[:, [piece]], np.clip(times - start, 0.0, end - start)
        decay = np.minimum(hazard, rate) * span + rate * np.maximum(times - end, 0.0)
        density = hazard * curves.survival([start])
        total += density * np.exp(-decay) * decayed_span(np.abs(hazard - rate), span)
    return total
