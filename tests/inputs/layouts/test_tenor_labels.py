"""Tenors and horizons are not issuers, wherever a file puts them. All data here is synthetic."""

import numpy as np
import pandas as pd
import pytest

from cdsim.build.history.returns import read_returns_file
from cdsim.errors import Doubt, InputError
from cdsim.spec.history.panel import PanelSpec
from cdsim.spec.history.returns import ReturnsSpec
from tests.build.panels import load_panel

DATES = pd.date_range("2020-01-31", periods=8, freq="ME").strftime("%Y-%m-%d")
PAIRS = [(name, tenor) for name in ("Alder", "Birch", "Cedar") for tenor in ("1Y", "5Y")]


def table(labels, headers=("issuer",)):
    values = np.random.default_rng(0).uniform(80, 120, (len(DATES), len(labels))).round(2)
    rows = [label if isinstance(label, tuple) else (label,) for label in labels]
    columns = pd.MultiIndex.from_tuples(rows, names=headers)
    return pd.DataFrame(values, pd.Index(DATES, name="date"), columns)


def wide(frame):
    return frame.rename_axis(None).to_csv()


def across(frame):
    return frame.T.to_csv()


def long(frame):
    return frame.melt(ignore_index=False).to_csv()


def panel(path, values="cds_spread", **keys):
    return load_panel(
        PanelSpec(path=path, values=values, unit="bp", classes={"quantiles": 1}, **keys), 4
    )


def returns(path, **keys):
    return read_returns_file(ReturnsSpec(path=path, values="prices", **keys))


@pytest.mark.parametrize("layout", [wide, across, long])
@pytest.mark.parametrize(
    ("labels", "headers"),
    [
        ([f"{name} SNR {tenor}$ - MID" for name, tenor in PAIRS], ["issuer"]),
        (["3M CO 6M", "3M CO 10Y", "IBM"], ["issuer"]),
        (["5 yr Alder", "10 yr Alder"], ["issuer"]),
        (["Alder 1Y (AL1)", "Alder 5Y (AL5)"], ["issuer"]),
        (["JPM1Y", "JPM5Y"], ["issuer"]),
        (["pd_12m", "pd_60m"], ["issuer"]),
        (["1-month", "6-month", "1-year"], ["issuer"]),
        (["Year 1", "Year 2"], ["issuer"]),
        (["3M", "6M"], ["bucket"]),
        (["1", "2", "3"], ["horizon"]),
        (PAIRS, ["issuer", "tenor"]),
        (PAIRS, ["issuer", "bucket"]),
        ([(name, tenor[0]) for name, tenor in PAIRS], ["issuer", "Horizon (years)"]),
    ],
)
def test_one_issuer_at_several_tenors_is_refused(saved, layout, labels, headers):
    path = saved(layout(table(labels, headers)))
    for load in (panel, returns):
        with pytest.raises(InputError, match=r"tenors or horizons|one tenor"):
            load(path)


@pytest.mark.parametrize("layout", [wide, across, long])
@pytest.mark.parametrize(
    "names",
    [
        ["3M", "IBM", "KO"],
        ["3D", "3M", "IBM"],
        ["3M CO 5Y", "3D SYSTEMS 5Y", "IBM 60M"],
        ["4G425M", "4G12Y", "FF667M", "FF668M"],
    ],
)
def test_names_that_look_like_tenors_are_read(saved, no_warnings, layout, names):
    path = saved(layout(table(names)))
    assert sorted(panel(path).issuers) == list(returns(path).names) == sorted(names)


def test_the_advice_on_names_works(saved, no_warnings):
    names = [" ".join(pair) for pair in PAIRS]
    path = saved(wide(table(names)))
    assert list(panel(path, exclude=names[::2]).issuers) == names[1::2]
    assert list(returns(path, names=names[1::2]).names) == names[1::2]


@pytest.mark.parametrize("layout", [wide, across])
def test_the_advice_on_a_header_row_works(saved, no_warnings, layout):
    frame = table(PAIRS, ["issuer", "tenor"])
    prices = returns(saved(layout(frame)), columns={"value": "5Y"})
    assert prices.names == ("Alder", "Birch", "Cedar")
    assert prices.values.tolist() == frame.to_numpy()[:, 1::2].tolist()


@pytest.mark.parametrize("header", [",A,,B,\n,1Y,5Y,1Y,5Y", ",1Y,,5Y,\n,A,B,A,B"])
def test_a_label_over_a_block_serves_the_block(saved, header):
    path = saved(f"{header}\n2024-01-31,1,2,2,4\n2024-02-29,5,6,6,8\n")
    with pytest.raises(InputError, match="tenors or horizons '1Y', '5Y'"):
        returns(path)
    assert returns(path, columns={"value": "5Y"}).values.tolist() == [[2, 4], [6, 8]]


def test_codes_do_not_hide_the_tenors_in_names(saved):
    path = saved(wide(table([("Alder 1Y", "X1"), ("Alder 5Y", "X2")], ["Name", "Code"])))
    with pytest.raises(InputError, match="'X1', 'X2' are tenors"):
        panel(path, columns={"issuer": "Code"})


@pytest.mark.parametrize("layout", [wide, across, long])
def test_issuers_at_different_tenors_are_a_doubt(saved, layout):
    frame = table([("A", "5Y"), ("B", "5Y"), ("C", "10Y")], ["issuer", "tenor"])
    with pytest.warns(Doubt, match="different tenors"):
        panel(saved(layout(frame)))


@pytest.mark.parametrize("layout", [wide, across, long])
def test_a_horizon_other_than_pd_horizon_is_a_doubt(saved, layout):
    frame = table([(name, "60") for name in "ABC"], ["issuer", "horizon_months"])
    with pytest.warns(Doubt, match="Set it to 5 "):
        panel(saved(layout(frame)), "pd")
