"""A synthetic transition matrix, and four obligors rated on it."""

from dataclasses import replace

import numpy as np

from cdsim.market.portfolio import Portfolio
from cdsim.models.migration.transition_matrix import TransitionMatrix

MATRIX = TransitionMatrix(
    ("A", "B", "D"), np.array([[0.8, 0.15, 0.05], [0.1, 0.7, 0.2], [0, 0, 1]])
)
RATED = replace(Portfolio.of(4), ratings=("A", "A", "B", "B"))
