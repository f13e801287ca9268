"""The one-year matrix and forward curves, in percent, of CreditMetrics (1997)."""

import numpy as np

from cdsim.market.curves.rating_curves import ForwardZeroCurve
from cdsim.models.migration.transition_matrix import TransitionMatrix

STATES = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC", "D")
ROWS = np.array(
    [
        [90.81, 8.33, 0.68, 0.06, 0.12, 0, 0, 0],
        [0.7, 90.65, 7.79, 0.64, 0.06, 0.14, 0.02, 0],
        [0.09, 2.27, 91.05, 5.52, 0.74, 0.26, 0.01, 0.06],
        [0.02, 0.33, 5.95, 86.93, 5.3, 1.17, 0.12, 0.18],
        [0.03, 0.14, 0.67, 7.73, 80.53, 8.84, 1, 1.06],
        [0, 0.11, 0.24, 0.43, 6.48, 83.46, 4.07, 5.2],
        [0.22, 0, 0.22, 1.3, 2.38, 11.24, 64.86, 19.79],
        [0, 0, 0, 0, 0, 0, 0, 100],
    ]
)
RATES = np.array(
    [
        [3.6, 4.17, 4.73, 5.12],
        [3.65, 4.22, 4.78, 5.17],
        [3.72, 4.32, 4.93, 5.32],
        [4.1, 4.67, 5.25, 5.63],
        [5.55, 6.02, 6.78, 7.27],
        [6.05, 7.02, 8.03, 8.52],
        [15.05, 15.02, 14.03, 13.52],
    ]
)
MATRIX = TransitionMatrix(STATES, ROWS / ROWS.sum(axis=1, keepdims=True))
CURVES = [ForwardZeroCurve(np.arange(1.0, 5), rates / 100) for rates in RATES]
