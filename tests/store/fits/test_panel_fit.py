from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pandas as pd
import pytest

from cdsim.dasgeng.fit.estimation import fit_panel
from cdsim.dasgeng.synthetic import synthetic_panel
from cdsim.market.history.panel import Exclusion
from cdsim.store.fits.panel_fit import panel_fit_tables, read_panel_fit


def plain(value):
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    return (value.shape, value.dtype, value) if isinstance(value, np.ndarray) else value


@pytest.mark.parametrize("labels", [[4], [1, 3], [1, 2, 5]])
def test_a_fit_survives_parquet_exactly(tmp_path, labels):
    panel = synthetic_panel(1, issuers=12, months=60)
    hazard = panel.hazard.copy()
    hazard[:9, :6] = hazard[30] = np.nan
    hazard[:, -1] *= np.exp(0.2 * np.arange(60))
    fit = fit_panel(
        replace(
            panel,
            hazard=hazard,
            issuers=("001690", "NA", *panel.issuers[2:]),
            classes=np.repeat(labels, 12 // len(labels)),
            excluded={"unrated": Exclusion("no rating"), "short": Exclusion("too short", 2)},
            class_basis="numbered",
            merged={6: labels[-1], 12: labels[-1]},
        )
    )
    assert fit.constrained
    for name, table in panel_fit_tables(fit).items():
        table.to_parquet(tmp_path / name, index=False)
    again = read_panel_fit(lambda name: pd.read_parquet(tmp_path / name))
    np.testing.assert_equal(plain(again), plain(fit))
