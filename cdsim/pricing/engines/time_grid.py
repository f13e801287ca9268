"""Expected flows as piecewise polynomials in time, and integrals against them.

Between the nodes of the credit curves an expected flow is smooth, so a few evaluations fix it
whatever the number of payment dates. The polynomials are in the square root of time, which tames
the fractional powers of time that joint defaults have near zero.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from cdsim.arrays import Bools, Floats

_DEGREE = 7
# Radau's nodes on (-1, 1]. They leave out the start, where a hazard may jump or time is zero.
_NODES = np.append(legendre.legroots([0.0] * _DEGREE + [-1.0, 1.0])[:-1].real, 1.0)
_COEFFICIENTS = np.linalg.inv(legendre.legvander(_NODES, _DEGREE))
_SLOPE_COEFFICIENTS = legendre.legder(_COEFFICIENTS)
_AT_START = (-1.0) ** np.arange(_DEGREE + 1) @ _COEFFICIENTS
_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(_DEGREE + 1)
_MOST_SPLITS = 60


@dataclass(frozen=True, eq=False)
class TimeGrid:
    """Panels between `edges`, which are square roots of years and start at zero."""

    edges: Floats

    @cached_property
    def times(self) -> Floats:
        """Where flows are evaluated, in years. The last is the end of the grid."""
        return np.concatenate([_panel_times(*panel) for panel in pairwise(self.edges)])

    def weights(self, timing: Callable[[Floats], Floats], breaks: Floats, is_rate: Bools) -> Floats:
        """(legs, times) such that the integral of timing(t) d flow(t) is weights . flow(times).

        `timing` is smooth between `breaks`. A flow is a running total that is zero just before
        time zero, or where `is_rate` its derivative.
        """
        roots = np.sqrt(breaks)
        cuts = np.union1d(self.edges, roots[roots < self.edges[-1]])
        half = np.diff(cuts)[:, None] / 2
        root = (cuts[:-1, None] + half * (_GAUSS_NODES + 1)).ravel()
        panel = np.repeat(np.searchsorted(self.edges, cuts[:-1], "right") - 1, len(_GAUSS_NODES))
        scale = 2 / np.diff(self.edges)[panel]
        basis = legendre.legvander((root - self.edges[panel]) * scale - 1, _DEGREE)
        of_rate = basis @ _COEFFICIENTS * (2 * root)[:, None]
        of_total = basis[:, :-1] @ _SLOPE_COEFFICIENTS * scale[:, None]
        value = timing(root**2) * (half * _GAUSS_WEIGHTS).ravel()
        parts = [panel == index for index in range(len(self.edges) - 1)]
        weights = np.where(
            is_rate[:, None, None],
            np.stack([value[:, part] @ of_rate[part] for part in parts], axis=1),
            np.stack([value[:, part] @ of_total[part] for part in parts], axis=1),
        )
        # A total also steps from the end of one panel to the start of the next.
        at_starts = timing(self.edges[:-1] ** 2) * ~is_rate[:, None]
        weights += at_starts[:, :, None] * _AT_START
        weights[:, :-1, -1] -= at_starts[:, 1:]
        return np.asarray(weights.reshape(len(weights), -1))


def fit_flows(
    flows_at: Callable[[Floats], Floats],
    edges: Sequence[float],
    is_rate: Bools,
    floor: float,
    tolerance: float,
) -> tuple[TimeGrid, Floats, Floats]:
    """Halve the worst panel until every flow's mean error is within `tolerance` of its size.

    `edges`, in years, start at zero and hold every kink. Flows below `floor` count as that large.
    Returns the grid, the flows on it, (flows, times), and each one's relative error.
    """

    roots = list(np.sqrt(edges))
    panels = [flows_at(_panel_times(*panel)) for panel in pairwise(roots)]
    while True:
        errors = _errors(np.array(roots), np.stack(panels, axis=1), is_rate, floor)
        if errors.sum(axis=1).max() <= tolerance or len(roots) >= len(edges) + _MOST_SPLITS:
            return TimeGrid(np.array(roots)), np.hstack(panels), errors.sum(axis=1)
        worst = int(errors.max(axis=0).argmax())
        roots.insert(worst + 1, (roots[worst] + roots[worst + 1]) / 2)
        halves = pairwise(roots[worst : worst + 3])
        panels[worst : worst + 1] = [flows_at(_panel_times(*half)) for half in halves]


def _panel_times(start: float, end: float) -> Floats:
    return np.asarray((start + (end - start) * (_NODES + 1) / 2) ** 2)


def _errors(edges: Floats, flows: Floats, is_rate: Bools, floor: float) -> Floats:
    """Each panel's part in the relative error of each flow, from (flows, panels, nodes).

    Two signs of error are the last coefficient, and the step from the panel before. Errors peak at
    a panel's start, at about the number of nodes times their size elsewhere.
    """
    share = np.diff(edges**2) / edges[-1] ** 2
    step = flows @ _AT_START - np.pad(flows[:, :-1, -1], ((0, 0), (1, 0)))
    step *= ~is_rate[:, None] / len(_NODES)
    error = np.maximum(np.abs(flows @ _COEFFICIENTS[-1]), np.abs(step))
    size = np.where(is_rate, flows.mean(axis=2) @ share, flows[:, -1, -1])
    return np.asarray(error * share / np.maximum(size, floor)[:, None])
