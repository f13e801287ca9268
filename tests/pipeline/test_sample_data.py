from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cdsim.dasgeng import published
from cdsim.dasgeng.parameters import HAZARD_FLOOR
from cdsim.dasgeng.synthetic import SAMPLE_TRUTH, draw_synthetic
from cdsim.pipeline.sample_data import SEED, write_sample

DATA = Path(__file__).parents[2] / "data"


def test_the_committed_files_are_what_the_generator_draws(tmp_path):
    write_sample(tmp_path)
    for name in [path.name for path in tmp_path.glob("*.csv")]:
        committed, drawn = pd.read_csv(DATA / name), pd.read_csv(tmp_path / name)
        pd.testing.assert_frame_equal(committed, drawn, rtol=2e-5, atol=0)
    assert (DATA / "README.md").read_text() == (tmp_path / "README.md").read_text()


def test_the_sample_has_both_regimes_and_the_spread_of_table_2():
    sample = draw_synthetic(SEED, SAMPLE_TRUTH, issuers=620, months=168)
    panel = sample.panel
    assert 0.25 <= sample.regime.mean() <= 0.75
    assert np.mean(panel.hazard == HAZARD_FLOOR) < 1e-4
    classes = [-np.expm1(-panel.hazard[:, panel.members(label)]) for label in panel.class_labels]
    assert [each.mean() for each in classes] == pytest.approx(published.PD_MEAN, rel=0.3)
    assert [each.std() for each in classes] == pytest.approx(published.PD_DEVIATION, rel=0.3)
