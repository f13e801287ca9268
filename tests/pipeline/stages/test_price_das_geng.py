"""Prices under Das and Geng's model, against the hazard paths themselves."""

import numpy as np
import pandas as pd
import pytest

from cdsim.dasgeng.paths.hazard_model import HazardModel, Start
from cdsim.dasgeng.specification import Specification
from cdsim.store.fits.copula_fit import read_residual_copulas
from cdsim.store.fits.panel_fit import read_panel_fit
from tests.dasgeng import small

ISSUER = small.panel().issuers[-1]
SPEC = f"""
panel: {{path: panel.csv, values: pd, unit: fraction}}
model: {{kind: das_geng, specification: regime/normal/normal}}
simulation: {{paths: 20000}}
discount: {{rate: 0}}
instruments:
  - {{id: first, kind: nth_to_default, rank: 1, maturity: 2, coupon_bp: 0}}
  - {{id: face, kind: bond, issuer: {ISSUER}, maturity: 2}}
  - {{id: market, kind: bond, issuer: {ISSUER}, maturity: 2, recovery_of: market_value}}
"""


@pytest.fixture
def price(run_spec, tmp_path):
    """On hazards raised so far that the recovery conventions differ plainly."""
    panel = small.panel()
    index = pd.MultiIndex.from_arrays([panel.issuers, panel.classes], names=["issuer", "rating"])
    scale = np.where(np.array(panel.issuers) == ISSUER, 0.4 / panel.hazard[:, -1].mean(), 1.0)
    chances = -np.expm1(-scale * panel.hazard)
    pd.DataFrame(chances.T, index, panel.dates.astype(str)).to_csv(tmp_path / "panel.csv")
    return lambda *overrides: run_spec(SPEC, *overrides, command="price")


def test_prices_and_spread_sensitivities_follow_from_the_hazards(price):
    folder = price("pricing.sensitivities={spread_bp: 120, by_name: false}")
    fit, copulas = read_panel_fit(folder.table), read_residual_copulas(folder.table)
    model = HazardModel.of(
        fit, copulas, Specification("regime", "normal", "normal"), Start.last(fit)
    )
    integral = model.paths(small.SEED, 4000, 24).hazard[:, :-1].sum(axis=1, dtype=float) / 12

    def values(integral):
        own = integral[:, fit.panel.issuers.index(ISSUER)]
        first = -0.6 * np.expm1(-integral.sum(axis=1))
        return np.array([first, 0.4 + 0.6 * np.exp(-own), np.exp(-0.6 * own)])

    swap, bonds = folder.table("prices"), folder.table("bond_prices")
    prices = np.vstack([swap[["upfront", "upfront_se"]], bonds[["price", "price_se"]]])
    changes = folder.table("sensitivities").query("risk == 'spread'")
    for (found, error), paths in [
        (prices.T, values(integral)),
        (
            changes[["value_change", "value_change_se"]].T.to_numpy(),
            values(integral + 0.04) - values(integral),
        ),
    ]:
        error = np.hypot(error, paths.std(axis=1) / np.sqrt(4000))
        assert np.all(abs(found - paths.mean(axis=1)) < 4 * error)
    assert bonds["price"][0] - bonds["price"][1] > 4 * bonds["price_se"].sum()
    assert any("of the panel" in each and "no risk premium" in each for each in folder.warnings)


def test_a_comparison_prices_each_specification_and_gives_the_ranges(price):
    other, few = "jump/gumbel/student_t", "simulation={paths: 1e9, target_error: 0.02}"
    folder = price(f"model.compare=[{other}]", few, "panel.values=hazard")
    assert not any("no risk premium" in each for each in folder.warnings)
    table = folder.table("price_comparison").set_index(["instrument", "specification"])
    alone = price(f"model.specification={other}", few, "panel.values=hazard").table("bond_prices")
    for bond in alone.itertuples():
        row = table.loc[bond.instrument, other]
        assert abs(row["price"] - bond.price) < 4 * np.hypot(row["price_se"], bond.price_se)
    ranges = folder.table("price_range")
    assert ranges["measure"].tolist() == [
        "par_spread_bp",
        "upfront",
        *["price", "yield_spread_bp"] * 2,
    ]
    for row in ranges.itertuples():
        figures = table.loc[row.instrument][row.measure]
        assert (row.low, row.high) == (figures.min(), figures.max())
        assert (row.lowest, row.highest) == (figures.idxmin(), figures.idxmax())
        assert row.low < row.high
