"""The estimates that Das and Geng publish, converted from percent to fractions.

Source: S. R. Das and G. Geng, "Simulating Correlated Default Processes Using Copulas: A
Criterion-Based Approach", working paper, February 2003. Under the square root, percent becomes a
fraction by dividing theta by 100, and sigma and the jump sizes by 10.
"""

import numpy as np
from scipy.special import expit

from cdsim.dasgeng.parameters import JumpProcess, RegimeProcess

ISSUERS = 620
MONTHS = 168
STEP = 1 / 12
RATINGS = ("Aa", "A", "Baa", "Ba", "B", "Caa")
"""Table 1: a rating from each of the six classes."""

PD_MEAN = np.array([0.0728, 0.1701, 0.6113, 1.4855, 3.8494, 6.5389]) / 100
"""Table 2, panel A."""
PD_DEVIATION = np.array([0.1051, 0.4884, 1.6808, 2.6415, 4.6401, 4.7731]) / 100
"""Table 2, panel A: standard deviations."""

CHANGE_CORRELATION = np.array(
    [
        [1.0, 0.5537, 0.2099, 0.1766, 0.0438, -0.0379],
        [0.5537, 1.0, 0.3452, 0.2780, 0.1776, 0.0106],
        [0.2099, 0.3452, 1.0, 0.2530, 0.3494, 0.0331],
        [0.1766, 0.2780, 0.2530, 1.0, 0.3291, 0.1627],
        [0.0438, 0.1776, 0.3494, 0.3291, 1.0, 0.0760],
        [-0.0379, 0.0106, 0.0331, 0.1627, 0.0760, 1.0],
    ]
)
"""Table 2, panel C. It stands in for the residuals' correlation, which the paper does not print."""

JUMP_CLASSES = JumpProcess(
    kappa=np.array([0.4813, 0.0018, 0.6680, 0.4811, 0.4305, 2.8350]),
    theta=np.array([0.0524, 0.1336, 0.3499, 1.1550, 2.3812, 5.4848]) / 100,
    sigma=np.array([0.0487, 0.1050, 0.2518, 0.2633, 0.2872, 0.5743]) / 10,
    jump_low=np.array([-0.0707, -0.0644, 0.1241, 0.2069, 0.2684, 0.0771]) / 10,
    jump_high=np.array([0.0839, 0.1316, 0.1241, 0.2070, 0.2684, 1.1231]) / 10,
    jump_probability=np.array([0.1016, 0.0777, 0.1514, 0.0950, 0.2461, 0.4374]),
    correlation=CHANGE_CORRELATION,
)
"""Table 5."""

REGIME_THRESHOLD = 0.02
"""Table 6: the mean hazard over all issuers that divides the regimes."""
REGIME_OVERALL = RegimeProcess(
    kappa=np.array([[1.5043], [1.7746]]),
    theta=np.array([[1.68], [2.40]]) / 100,
    sigma=np.array([[0.1681], [0.2397]]) / 10,
    stay=expit(np.array([4.1286, 3.3644])),
    correlation=np.ones((1, 1)),
)
"""Table 6: the mean over all issuers."""

REGIME_CLASSES = RegimeProcess(
    kappa=np.array(
        [
            [1.3535, 0.5094, 1.5855, 1.1317, 2.2365, 6.2456],
            [0.6152, 0.1775, 1.1717, 2.8567, 2.0833, 1.8862],
        ]
    ),
    theta=np.array(
        [
            [0.0559, 0.1625, 0.5678, 1.3588, 3.6367, 6.3138],
            [0.0991, 0.3757, 0.9818, 2.2358, 5.1216, 7.8295],
        ]
    )
    / 100,
    sigma=np.array(
        [
            [0.0568, 0.1224, 0.3214, 0.2986, 0.3338, 0.6798],
            [0.1103, 0.2214, 0.3275, 0.3305, 0.3681, 0.8336],
        ]
    )
    / 10,
    stay=REGIME_OVERALL.stay,
    correlation=CHANGE_CORRELATION,
)
"""Table 7, with the chain of Table 6."""
