"""How much the error of a simulated match adds to that of a figure simulated from it."""

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.models.matching.solver import Match

# The solver's steps are not quite Newton's, which costs its average about this much in variance.
_INEFFICIENCY = 1.25


def error_multiple(match: Match, paths: int, rows: Ints, weights: Floats, time: float) -> float:
    """What multiplies the standard error of a figure on the obligors at `rows`, from `paths` paths.

    It is that for their expected loss by `time`, with `weights` their losses at default. One path
    of the match gives obligor i's default probability p_i with standard deviation s_i. Taking those
    errors as perfectly correlated, which is the worst case, a path of the match has the variance
    V = (Σ w_i s_i)², and a path of defaults has D = Σ w_i² (p_i (1 - p_i) - s_i²) more. So

        multiple² = 1 + (paths / paths of the match) V / (V + D)
    """
    if match.achieved.is_exact:
        return 1.0
    knot = min(int(np.searchsorted(match.knots, time)), len(match.knots) - 1)
    survival = np.clip(match.achieved.probability[rows, knot], 0.0, 1.0)
    deviation = match.achieved.std_error[rows, knot] * np.sqrt(match.paths)
    common = float(weights @ deviation) ** 2
    own = float(weights**2 @ np.maximum(survival * (1.0 - survival) - deviation**2, 0.0))
    share = common / (common + own) if common > 0 else 0.0
    return float(np.sqrt(1.0 + _INEFFICIENCY * share * paths / match.paths))
