"""Quadrature over one factor, with panels only as fine as the names need.

Each panel takes an eight-point Gauss-Legendre rule. A panel is split until the joint distribution
of the defaults moves little across it, in Hellinger's metric, and no one name's conditional default
probability bends much. Every such probability is monotone in the factor, so no step can hide inside
a panel, however sharp it is.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from cdsim.arrays import Floats, Ints
from cdsim.copulas.factor_form.factors import FactorRule, Factors, Loadings
from cdsim.copulas.factor_form.noise import Noise

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_LONGEST_MOVE = 4.0  # in standard deviations of the number of defaults
_LONGEST_STRAIN = 2.5  # on the scale of `Noise.stretch`
_LEVEL_STEP, _SLOPE_STEP = 0.25, 0.05
_LEEWAY_OF_LIGHT_PANELS = 1.0 / 20.0  # the rule's error grows as the 16th power of the length
_NEGLIGIBLE_WEIGHT = 1e-14
_MOST_PARTS = 6


@dataclass(frozen=True, eq=False)
class FactorDistribution:
    """A density that is smooth between `knots`, which span it, and perhaps atoms.

    `density` may lack its constant where there are no atoms.
    """

    knots: Floats
    density: Callable[[Floats], Floats]
    atoms: Floats = field(default_factory=lambda: np.empty(0))
    masses: Floats = field(default_factory=lambda: np.empty(0))

    def by_normal_score(self) -> tuple[Floats, Floats]:
        """Rising normal scores and the quantile at each, close enough to interpolate linearly.

        Any atoms lie below the knots.
        """
        places = np.linspace(0, len(self.knots) - 1, 512 * len(self.knots))
        edges = np.interp(places, np.arange(len(self.knots)), self.knots)
        node, weight = legendre_panels(edges[:-1], edges[1:])
        mass = (weight * self.density(node)).sum(axis=1)
        mass *= max(1.0 - self.masses.sum(), 0.0) / max(mass.sum(), 1e-300)
        # Each atom spans its mass, and no mass lies between it and the next value.
        mass = np.append(np.column_stack([self.masses, 0.0 * self.masses]), mass)
        below, above = np.append(0.0, mass.cumsum()), np.append(mass[::-1].cumsum()[::-1], 0.0)
        score = np.sign(above - below) * ndtri(np.clip(np.minimum(below, above), 1e-300, 0.5))
        return score, np.append(self.atoms.repeat(2), edges)


@dataclass(frozen=True, eq=False)
class Mixing:
    """A quadrature of the common scale."""

    scale: Floats
    weight: Floats


UNMIXED = Mixing(np.ones(1), np.ones(1))


def legendre_panels(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights on each interval from `low` to `high`, along a new last axis."""
    half = (high - low)[..., None] / 2.0
    return low[..., None] + half * (_NODES + 1.0), half * _WEIGHTS


@dataclass(frozen=True, eq=False)
class OneFactor:
    """Names that default below `thresholds`, (rows, names), and hang on one driver.

    The driver is integrated along a line for each value of the `mixing` scale.
    """

    law: FactorDistribution
    noise: Noise
    loadings: Loadings
    thresholds: Floats
    mixing: Mixing = UNMIXED

    def rule(self, refinement: float) -> FactorRule:
        """Nodes for every row of thresholds at once; `refinement` multiplies their density."""
        if not self.loadings.weights.any():
            drivers = np.zeros((len(self.mixing.scale), 1))
            return FactorRule(Factors(drivers, self.mixing.scale), self.mixing.weight)
        line, edge = self._first_edges()
        while True:
            node, weight = self._panels(line, edge)
            length = self._lengths(line, edge)
            parts = np.ceil(refinement * length * weight.sum(axis=1) ** _LEEWAY_OF_LIGHT_PANELS)
            if parts.max() <= 1:
                break
            line, edge = _split(line, edge, parts.clip(1, _MOST_PARTS).astype(np.int64))
        # Where no probability moves, one node does for the whole panel.
        still = length == 0
        weight[still, 3] = weight[still].sum(axis=1)
        weight[still, :3] = weight[still, 4:] = 0.0
        return self._with_atoms(node, self.mixing.scale[line[:-1]], weight)

    def _first_edges(self) -> tuple[Ints, Floats]:
        """The distribution's knots on each line, and the steps of names that have no noise."""
        knots, scale, weights = self.law.knots, self.mixing.scale, self.loadings.weights[:, 0]
        edges = np.tile(knots, (len(scale), 1))
        if (noiseless := self.loadings.own == 0).any():
            steps = np.unique(self.thresholds[:, noiseless] / weights[noiseless])
            edges = np.sort(np.hstack([edges, np.outer(scale, steps).clip(knots[0], knots[-1])]))
        return np.repeat(np.arange(len(scale)), edges.shape[1]), edges.ravel()

    @cached_property
    def _kinds(self) -> tuple[Floats, Floats, Floats]:
        """One of each kind of name with nearly the same threshold for its noise.

        That threshold is `level · scale - slope · driver`.

        Returns the levels, the slopes and how many each row has of each kind, (rows, kinds).
        """
        own = self.loadings.own
        row, name = np.nonzero(np.isfinite(self.thresholds) & (own > 0))
        level = self.thresholds[row, name] / own[name]
        slope = self.loadings.weights[name, 0] / own[name]
        key = np.round(level / _LEVEL_STEP) + 1j * np.round(slope / _SLOPE_STEP)
        _, first, kind = np.unique(key, return_index=True, return_inverse=True)
        counts = np.zeros((len(self.thresholds), len(first)))
        np.add.at(counts, (row, kind), 1.0)
        return level[first], slope[first], counts

    def _lengths(self, line: Ints, edge: Floats) -> Floats:
        """How far the probabilities move over the panel after each edge; 1 is the most allowed."""
        level, slope, counts = self._kinds
        threshold = level[:, None] * self.mixing.scale[line] - slope[:, None] * edge
        strain = np.abs(np.diff(self.noise.stretch(threshold))).max(axis=0, initial=0.0)
        turn = np.diff(np.arcsin(np.sqrt(self.noise.cdf(threshold))))
        move = 2.0 * np.sqrt((counts @ np.square(turn)).max(axis=0)) * (strain > 0)
        return np.asarray(np.maximum(move / _LONGEST_MOVE, strain / _LONGEST_STRAIN))

    def _panels(self, line: Ints, edge: Floats) -> tuple[Floats, Floats]:
        """The nodes and weights of the panel after each edge; it has no weight between lines."""
        node, weight = legendre_panels(edge[:-1], edge[1:])
        weight *= self.law.density(node) * (line[:-1] == line[1:])[:, None]
        totals = np.bincount(line[:-1], weight.sum(axis=1))
        share = self.mixing.weight * max(1.0 - self.law.masses.sum(), 0.0)
        return node, weight * (share / np.maximum(totals, 1e-300))[line[:-1], None]

    def _with_atoms(self, node: Floats, scale: Floats, weight: Floats) -> FactorRule:
        driver = np.concatenate([self.law.atoms, node.ravel()])
        scale = np.concatenate([np.ones(len(self.law.atoms)), np.repeat(scale, len(_NODES))])
        weight = np.concatenate([self.law.masses, weight.ravel()])
        kept = weight > _NEGLIGIBLE_WEIGHT
        return FactorRule(
            Factors(driver[kept, None], scale[kept]), weight[kept] / weight[kept].sum()
        )


def _split(line: Ints, edge: Floats, parts: Ints) -> tuple[Ints, Floats]:
    panel = np.repeat(np.arange(len(parts)), parts)
    part = np.arange(len(panel)) - (np.cumsum(parts) - parts)[panel]
    starts = edge[panel] + (np.diff(edge) / parts)[panel] * part
    return np.append(line[panel], line[-1]), np.append(starts, edge[-1])
