import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cdsim.dasgeng.search.exceedance import Exceedance
from cdsim.dasgeng.search.significance import mean_of_defined
from tests.dasgeng import plain, small


def by_pairs(series):
    """The definition, one pair of issuers and one date at a time."""
    usable = [x for x in series.T if np.isfinite(x).sum() >= 4 and np.nanmax(x) > np.nanmin(x)]
    scores = [(x - np.nanmean(x)) / np.nanstd(x) for x in usable]
    products = np.array([a * b for i, a in enumerate(scores) for b in scores[:i]])
    return np.nanmean(products) if np.isfinite(products).any() else np.nan


def test_without_gaps_it_is_the_mean_of_pearsons_matrix():
    panel = small.panel()
    expected = plain.exceedance_curves(panel.hazard, panel.classes)
    np.testing.assert_allclose(
        Exceedance().curves(panel.hazard, panel.classes), expected, atol=5e-7
    )


@given(
    st.integers(0, 10_000),
    st.sampled_from([0, 0.1, 0.4]),
    st.sampled_from(["changes", "levels"]),
    st.sampled_from(["class", "all"]),
    st.sampled_from([1e-6, 0.01, 5]),
)
def test_it_matches_the_definition_with_gaps_and_flat_issuers(
    seed, gaps, kind, conditioning, scale
):
    rng, classes = np.random.default_rng(seed), np.repeat([1, 3], [4, 5])
    hazard = scale * np.exp(0.3 * (rng.normal(size=(50, 1)) + rng.normal(size=(50, 9))))
    hazard[:, 0] = 0.7 * scale
    hazard[:25, 5] = hazard[0, 5]
    hazard[rng.random(hazard.shape) < gaps] = np.nan
    series = np.diff(hazard, axis=0) if kind == "changes" else hazard
    expected = []
    for label in (1, 3):
        own = series[:, classes == label]
        driver = mean_of_defined(own if conditioning == "class" else series, axis=1)
        expected.append([by_pairs(own[cell]) for cell in plain.cells_of(driver)])
    found = Exceedance(kind, conditioning).curves(hazard, classes)
    np.testing.assert_allclose(found, expected, atol=2e-5)


@pytest.mark.parametrize(
    "hazard",
    [np.ones((40, 3)), np.random.default_rng(1).random((40, 1)), np.full((40, 3), np.nan)],
    ids=["flat", "one issuer", "no quotes"],
)
def test_where_nothing_can_be_correlated_every_cell_is_undefined(hazard):
    assert np.isnan(Exceedance().curves(hazard, np.ones(hazard.shape[1], int))).all()
