import numpy as np
import pytest

from cdsim.forecasting.random_walk import RandomWalk
from tests.forecasting.histories import history_of, walking_hazards

SEED = np.random.SeedSequence(1)


def test_each_step_is_one_past_date_less_the_means():
    panel = history_of(walking_hazards(1)).as_of(None, 36)
    paths = RandomWalk(panel).hazard_paths(SEED, 50, 3)
    past = np.diff(np.log(panel.hazard), axis=0)
    steps = np.diff(np.log(paths), axis=1).reshape(-1, 1, 8)
    assert np.abs(steps - (past - past.mean(axis=0))).max(axis=2).min(axis=1).max() < 1e-5
    assert paths[:, 0] == pytest.approx(np.tile(panel.hazard[-1], (50, 1)), rel=1e-5)


def test_a_name_with_gaps_keeps_its_spread_and_its_tie_to_the_others():
    hazard = walking_hazards(2, dates=600, names=30)
    hazard[:540, 0] = hazard[-2:, 0] = hazard[300] = np.nan
    panel = history_of(hazard).as_of(None, 36)
    column = panel.issuers.index("N00")
    paths = RandomWalk(panel).hazard_paths(SEED, 5000, 1)
    moves = np.log(paths[:, 1] / paths[:, 0])
    assert paths[0, 0, column] == pytest.approx(hazard[-3, 0], rel=1e-5)
    assert moves[:, column].std() == pytest.approx(0.1, rel=0.1)
    assert np.corrcoef(moves.T)[column].mean() == pytest.approx(0.06**2 / 0.1**2, abs=0.08)
