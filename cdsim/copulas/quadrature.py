"""Quadrature over one factor, with panels only as fine as the names need.

Each panel takes a Gauss-Legendre rule. A panel is split until the joint law of the defaults moves
little across it, in Hellinger's metric, and no name's chance moves far as a normal score. Every
chance is monotone in the factor, so no step can hide inside a panel, however sharp it is.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from cdsim.arrays import Floats, Ints
from cdsim.copulas.factors import FactorRule, Factors, Loadings
from cdsim.copulas.noise import Noise

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_LONGEST_MOVE = 4.0  # in standard deviations of the number of defaults
_LONGEST_SCORE_MOVE = 2.5
_SATURATED = 1e-10
_LEEWAY_OF_LIGHT_PANELS = 1.0 / 20.0  # the rule's error grows as the 16th power of the length
_NEGLIGIBLE_WEIGHT = 1e-16
_MOST_PARTS = 6
_MOST_ROUNDS = 40


@dataclass(frozen=True, eq=False)
class FactorLaw:
    """A law with a density that is smooth between `knots`, which span it, and perhaps atoms.

    `density` may lack its constant where there are no atoms.
    """

    knots: Floats
    density: Callable[[Floats], Floats]
    atoms: Floats = field(default_factory=lambda: np.empty(0))
    masses: Floats = field(default_factory=lambda: np.empty(0))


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
    """Names that default below `thresholds`, (rows, names), and hang on one driver."""

    law: FactorLaw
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
        for _ in range(_MOST_ROUNDS):
            parts = self._parts(line, edge, refinement)
            if parts.max() == 1:
                break
            line, edge = _split(line, edge, parts)
        return self._nodes(line, edge)

    def _first_edges(self) -> tuple[Ints, Floats]:
        """The law's knots on each line of constant scale, and the steps of noiseless names."""
        knots, scale = self.law.knots, self.mixing.scale
        edges = np.tile(knots, (len(scale), 1))
        if (noiseless := self.loadings.own == 0).any():
            steps = np.unique(self.thresholds[:, noiseless] / self.loadings.weights[noiseless, 0])
            edges = np.sort(np.hstack([edges, np.outer(scale, steps).clip(knots[0], knots[-1])]))
        return np.repeat(np.arange(len(scale)), edges.shape[1]), edges.ravel()

    def _parts(self, line: Ints, edge: Floats, refinement: float) -> Ints:
        """Into how many parts the panel after each edge should be split."""
        at_edges = Factors(edge[:, None], self.mixing.scale[line])
        chance = self.noise.cdf(self.loadings.room(self.thresholds, at_edges))
        if not self.loadings.own.all():
            chance *= self.loadings.own > 0
        chance = chance.clip(_SATURATED, 1.0 - _SATURATED)
        move = 2.0 * np.linalg.norm(np.diff(np.arcsin(np.sqrt(chance)), axis=1), axis=2).max(axis=0)
        score_move = np.abs(np.diff(special.ndtri(chance), axis=1)).max(axis=(0, 2))
        length = np.maximum(move / _LONGEST_MOVE, score_move / _LONGEST_SCORE_MOVE)
        mass = self._weights(line, edge)[1].sum(axis=1)
        wanted = np.ceil(refinement * length * mass**_LEEWAY_OF_LIGHT_PANELS)
        return np.asarray(wanted.clip(1, _MOST_PARTS), dtype=np.int64)

    def _weights(self, line: Ints, edge: Floats) -> tuple[Floats, Floats]:
        """The nodes and weights of the panel after each edge; none between two lines."""
        node, weight = legendre_panels(edge[:-1], edge[1:])
        weight *= self.law.density(node) * (line[:-1] == line[1:])[:, None]
        totals = np.bincount(line[:-1], weight.sum(axis=1))
        share = self.mixing.weight * max(1.0 - self.law.masses.sum(), 0.0)
        return node, weight * (share / np.maximum(totals, 1e-300))[line[:-1], None]

    def _nodes(self, line: Ints, edge: Floats) -> FactorRule:
        node, weight = self._weights(line, edge)
        scale = np.repeat(self.mixing.scale[line[:-1]], len(_NODES))
        driver = np.concatenate([self.law.atoms, node.ravel()])
        scale = np.concatenate([np.ones(len(self.law.atoms)), scale])
        weight = np.concatenate([self.law.masses, weight.ravel()])
        kept = weight > _NEGLIGIBLE_WEIGHT
        return FactorRule(Factors(driver[kept, None], scale[kept]), weight[kept])


def _split(line: Ints, edge: Floats, parts: Ints) -> tuple[Ints, Floats]:
    panel = np.repeat(np.arange(len(parts)), parts)
    part = np.arange(len(panel)) - (np.cumsum(parts) - parts)[panel]
    starts = edge[panel] + (np.diff(edge) / parts)[panel] * part
    return np.append(line[panel], line[-1]), np.append(starts, edge[-1])
