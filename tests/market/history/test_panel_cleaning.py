import numpy as np
import pytest

from cdsim.errors import CdsimWarning, InputError
from cdsim.market.history.panel_cleaning import SampledHistory, clean_panel


def history(levels, dates=48):
    """Synthetic hazards that wander about each name's level."""
    noise = np.random.default_rng(1).uniform(0.95, 1.05, (dates, len(levels)))
    days = (np.datetime64("1980-01") + np.arange(dates)).astype("datetime64[D]")
    return SampledHistory(days, tuple(levels), noise * list(levels.values()), 1 / 12)


def test_every_name_is_kept_or_has_its_reason():
    names = ["c", "b", "a", "short", "gappy", "stale", "empty", "unrated", "barred"]
    data = history(dict.fromkeys(names, 0.01), dates=80)
    data.hazard[35:, 3] = data.hazard[::2, 4] = data.hazard[:, 6] = np.nan
    data.hazard[30:, 5] = 0.01
    data.hazard[:2, :3] = data.hazard[10, 0] = np.nan
    classes = {name: 2 for name in names if name != "unrated"}
    panel = clean_panel(data, classes, 36, {"barred": "as asked"})
    assert panel.issuers == ("a", "b", "c")
    np.testing.assert_array_equal(panel.hazard, data.hazard[2:, [2, 1, 0]])
    np.testing.assert_array_equal(panel.dates, data.dates[2:])
    assert {name: (out.reason, out.issuer_class) for name, out in panel.excluded.items()} == {
        "short": ("short history: 35 observations, where 36 are needed", 2),
        "gappy": ("short history: only 0 of 40 observations follow another", 2),
        "stale": ("stale: unchanged on 49 of 79 dates", 2),
        "empty": ("no quotes", 2),
        "unrated": ("unrated", None),
        "barred": ("as asked", 2),
    }


def test_300_of_500_changes_at_zero_warn_of_stale_data():
    data = history(dict.fromkeys("abcs", 0.01), dates=501)
    data.hazard[200:, 3] = 0.01
    with pytest.warns(CdsimWarning, match="stale data.*'s'"):
        panel = clean_panel(data, 1, 36, {})
    assert panel.excluded["s"].reason == "stale: unchanged on 300 of 500 dates"


def test_quantile_classes_go_by_median_hazard():
    data = history({"f": 0.001, "e": 0.002, "d": 0.004, "c": 0.01, "b": 0.02, "a": 0.04})
    data.hazard[0, 0] = 5.0
    panel = clean_panel(data, 2, 36, {})
    assert (panel.issuers, panel.classes.tolist()) == (tuple("defabc"), [1, 1, 1, 2, 2, 2])


@pytest.mark.parametrize(("level", "target"), [(0.002, 1), (0.05, 5)])
def test_a_small_class_joins_the_neighbour_nearer_in_hazard(level, target):
    levels = dict.fromkeys("abc", 0.001) | {"m": level, "n": level} | dict.fromkeys("xyz", 0.1)
    classes = dict(zip(levels, [1, 1, 1, 3, 3, 5, 5, 5], strict=True))
    with pytest.warns(CdsimWarning, match=f"Class 3 .* merged into class {target}"):
        panel = clean_panel(history(levels), classes, 36, {"n": "as asked"})
    assert panel.classes[panel.issuers.index("m")] == panel.excluded["n"].issuer_class == target
    assert panel.class_labels.tolist() == [1, 5]


def test_a_panel_with_nobody_left_says_why():
    with pytest.raises(InputError, match="Left out: 2 short history, 1 unrated"):
        clean_panel(history(dict.fromkeys("abc", 0.01), dates=10), {"a": 1, "b": 1}, 36, {})
