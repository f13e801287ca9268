from datetime import date

import numpy as np
import pytest
from pydantic import ValidationError

from cdsim.errors import CdsimWarning, InputError
from cdsim.spec.history.panel import PanelSpec
from tests.build.panels import load_panel

DATES = ["2024-01-31", "2024-02-29", "2024-03-28", "2024-04-30"]
QUOTES = {"C": [3, 4, 5, 6], "A": [1, 2, 3, 4], "B": [2, 3, 4, 5], "D": [9, 8, 7, 6]}


def long_file(cell="{}", header="value", ratings=("BBB", "BB", "BB", "B")):
    rows = [
        f"{day},{name},{rating},{cell.format(value)}"
        for name, values in QUOTES.items()
        for day, value, rating in zip(DATES, values, ratings, strict=True)
    ]
    return "\n".join([f"date,issuer,rating,{header}", *rows])


@pytest.fixture
def load(tmp_path):
    def load_text(text=None, ratings=None, **keys):
        (tmp_path / "panel.csv").write_text(text or long_file())
        if ratings:
            (tmp_path / "ratings.csv").write_text(ratings)
        keys = {"path": "panel.csv", "values": "pd", "unit": "percent"} | keys
        spec = PanelSpec.model_validate(keys, context={"folder": tmp_path})
        return load_panel(spec, 2)

    return load_text


@pytest.mark.parametrize(
    ("keys", "hazard"),
    [
        ({}, -np.log(0.99)),
        ({"pd_horizon": 5}, -np.log(0.99) / 5),
        ({"unit": "bp"}, -np.log(0.9999)),
        ({"values": "hazard"}, 0.01),
        ({"values": "cds_spread"}, 0.01 / 0.6),
        ({"values": "cds_spread", "recovery": 0.75}, 0.04),
    ],
)
def test_values_become_hazards(load, keys, hazard):
    panel = load(**keys)
    assert (panel.issuers, panel.step) == (tuple("ABCD"), 1 / 12)
    assert panel.hazard[0, 0] == pytest.approx(hazard, rel=1e-12)


def test_a_pd_of_80_percent_is_a_hazard_above_one(load):
    assert load(long_file().replace("A,BBB,1", "A,BBB,80")).hazard[0, 0] == pytest.approx(1.609438)


def test_row_order_does_not_matter(load):
    header, *rows = long_file().split("\n")
    first, second = load(), load("\n".join([header, *reversed(rows)]))
    assert (first.issuers, first.classes.tolist()) == (second.issuers, second.classes.tolist())
    np.testing.assert_array_equal(first.hazard, second.hazard)


def test_a_percent_sign_is_checked_against_unit(load):
    np.testing.assert_array_equal(load(long_file("{}%")).hazard, load().hazard)
    for unit in ("fraction", "bp"):
        with pytest.raises(InputError, match=r"line 2, column 4: '3%'.*`unit: percent`"):
            load(long_file("{}%"), unit=unit)


@pytest.mark.parametrize(
    ("text", "keys", "message", "key"),
    [
        (None, {"unit": "fraction"}, "'C' on 2024-01-31, 3 as fraction.*Was percent meant", "unit"),
        (long_file().replace("D,B,6", "D,B,100"), {}, "'D' on 2024-04-30.*certain default", None),
        (long_file().replace("D,B,6", "D,B,-6"), {}, "'D' on 2024-04-30.*negative", None),
        (None, {"exclude": ["A", "DD"]}, "'DD' is not a name.*Did you mean 'D'", "exclude.1"),
        (None, {"start": date(2025, 1, 1)}, "from 2024-01-31 to 2024-04-30", "start"),
        (None, {"frequency": "weekly"}, "frequency: monthly", "frequency"),
        (long_file().replace("rating", "note"), {}, "no rating column", "classes"),
        (None, {"classes": {"column": "ratng"}}, "Did you mean 'rating'", "classes.column"),
        (
            None,
            {"classes": {"path": "ratings.csv"}, "ratings": "issuer,rating\nX,AA\n"},
            "rates none of the panel's names",
            "classes",
        ),
    ],
)
def test_faults_name_their_cause_and_key(load, text, keys, message, key):
    with pytest.raises(InputError, match=message) as fault:
        load(text, **keys)
    assert fault.value.key == key


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (None, {"values": "cds_spread", "unit": "fraction"}, "implausible. Check `unit`"),
        (long_file("0.0{}"), {"values": "cds_spread", "unit": "bp"}, "implausible"),
        (long_file(header="PD (%)"), {"unit": "bp"}, "which is percent, but `unit` is bp"),
        (long_file(header="spread"), {}, "says 'spread', but `values` is pd"),
    ],
)
def test_implausible_units_are_said(load, text, keys, message):
    with pytest.warns(CdsimWarning, match=message):
        load(text, **keys)


@pytest.mark.parametrize("spread", ["0", "-999"])
def test_a_spread_of_zero_or_less_is_a_missing_quote(load, spread):
    with pytest.warns(CdsimWarning, match="missing quotes: 1, of 'D'"):
        panel = load(long_file().replace("D,B,6", f"D,B,{spread}"), values="cds_spread")
    assert np.argwhere(np.isnan(panel.hazard)).tolist() == [[3, 3]]


def test_an_excluded_name_is_not_checked(load):
    panel = load(long_file().replace("D,B,6", "D,B,100"), exclude=["D"])
    assert panel.issuers == tuple("ABC")
    assert panel.excluded["D"].reason == "excluded by the spec"


def test_the_window_sets_the_dates_and_the_rating(load):
    assert set(load().classes) == {3}
    assert set(load(long_file(ratings=("", "NR", "A", "B"))).classes) == {2}
    panel = load(start=date(2024, 2, 29), end=date(2024, 3, 28))
    assert (panel.dates.astype(str).tolist(), set(panel.classes)) == (DATES[1:3], {4})


def test_quarterly_steps(load):
    panel = load(frequency="quarterly")
    assert (panel.dates.astype(str).tolist(), panel.step) == (DATES[2:], 0.25)


@pytest.mark.parametrize(
    "text",
    [
        "issuer,grade,2024-01-31,2024-02-29\nA,Aa1,1,2\nB,AA,2,3\nC,AAA,3,4\nD,NR,4,5\n",
        "Name,A,B,C,D\nRating,1,1,1,\n2024-01-31,1,2,3,4\n2024-02-29,2,3,4,5\n",
    ],
)
def test_ratings_beside_a_wide_panel(load, text):
    panel = load(text)
    assert (panel.issuers, set(panel.classes)) == (tuple("ABC"), {1})
    assert panel.excluded["D"].reason == "unrated"


def test_a_ratings_file_is_joined_by_name_and_a_mismatch_is_said(load):
    ratings = "rating,issuer\nB,C\nB,D Inc\nB,A\nB,B\n"
    with pytest.warns(CdsimWarning, match="rates 'D Inc', which the panel lacks.*not list 'D'"):
        panel = load(ratings=ratings, classes={"path": "ratings.csv"})
    assert (panel.issuers, set(panel.classes), list(panel.excluded)) == (tuple("ABC"), {5}, ["D"])


@pytest.mark.parametrize(
    "keys",
    [
        {"recovery": 0.3},
        {"values": "hazard", "pd_horizon": 2},
        {"classes": {"quantiles": 2, "column": "rating"}},
        {"classes": {"sheet": "Ratings"}},
        {"start": date(2024, 2, 1), "end": date(2024, 1, 1)},
    ],
)
def test_keys_that_could_have_no_effect_are_refused(load, keys):
    with pytest.raises(ValidationError):
        load(**keys)


def test_the_spec_survives_being_written_out(tmp_path):
    spec = PanelSpec(path=tmp_path, values="pd", unit="bp", classes={"quantiles": 2}, exclude=["1"])
    assert PanelSpec.model_validate(spec.model_dump(mode="json", exclude_none=True)) == spec
