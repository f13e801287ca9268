"""Importance sampling over several steps, each of which has its own factors.

Large losses come of a bad run of steps or of one very bad step. So half of the paths spread a
`Tilt`'s shift evenly over the K steps, 1 / sqrt(K) of it in each, and the others put all of it in
one step, chosen at random. The weight is the ratio of the plain density to that of this mixture.
"""

import numpy as np

from cdsim.arrays import Floats
from cdsim.models.copula.tilt import Tilt

_EVEN_SHARE = 0.5


def tilted_steps(
    tilt: Tilt, rng: np.random.Generator, paths: int, steps: int
) -> tuple[Floats, Floats]:
    """Scores, (steps, paths, scores), and each path's likelihood ratio."""
    shift = tilt.shifts[np.searchsorted(tilt.shares.cumsum()[:-1], rng.random(paths))]
    is_even, worst = rng.random((paths, 1)) < _EVEN_SHARE, rng.integers(steps, size=paths)
    scores = rng.standard_normal((steps, *shift.shape)) + is_even * shift / np.sqrt(steps)
    scores[worst, np.arange(paths)] += ~is_even * shift
    even = np.exp(tilt.log_ratios(scores.sum(axis=0) / np.sqrt(steps)))
    single = np.exp(tilt.log_ratios(scores)).mean(axis=0)
    return scores, 1.0 / ((_EVEN_SHARE * even + (1.0 - _EVEN_SHARE) * single) @ tilt.shares)
