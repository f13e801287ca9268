from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cdsim.dasgeng.fit.estimation import fit_panel
from cdsim.dasgeng.synthetic import synthetic_panel
from cdsim.errors import InputError
from cdsim.market.history.panel import Exclusion


@pytest.fixture
def troubled():
    """Four issuers of the third class: explosive, short, stale, and on a straight line."""
    panel = synthetic_panel(1, issuers=60, months=100)
    first, time = panel.members(3).start, np.arange(100)
    hazard = panel.hazard.copy()
    explosive, short, stale, straight = hazard.T[first : first + 4]
    explosive[:] = 1e-4 * np.exp(np.random.default_rng(1).normal(0.05, 0.005, 100).cumsum())
    short[::2] = np.nan
    stale[:] = stale[time // 3 * 3]
    straight[:] = 0.02 - 0.01 * 0.99**time
    panel = replace(panel, hazard=hazard, excluded={"unrated": Exclusion("no rating")})
    return panel, panel.issuers[first:][:4]


def test_every_name_is_fitted_constrained_or_excluded_with_a_reason(troubled):
    panel, (explosive, short, stale, straight) = troubled
    fit = fit_panel(panel)
    assert sorted([*fit.panel.issuers, *fit.panel.excluded]) == [*panel.issuers, "unrated"]
    assert "does not revert" in fit.constrained[explosive]
    for name, words in {short: "only 0 of", stale: "unchanged", straight: "formula"}.items():
        assert words in fit.panel.excluded[name].reason
        assert fit.panel.excluded[name].issuer_class == 3
    assert fit.residuals.shape == (99, 57)


def test_dropping_is_the_same_as_never_having_had_the_name(troubled):
    panel, (explosive, *_) = troubled
    fit = fit_panel(panel, unfit_issuers="drop")
    assert not fit.constrained
    assert "does not revert" in fit.panel.excluded[explosive].reason
    np.testing.assert_array_equal(fit_panel(fit.panel).residuals, fit.residuals)


def test_a_panel_with_nothing_to_fit_is_refused():
    with pytest.raises(InputError, match=r"no issuer is left.*only 7 of its quotes"):
        fit_panel(synthetic_panel(1, issuers=12, months=8))


def test_the_fit_does_not_depend_on_units():
    panel = synthetic_panel(2, issuers=24, months=100)
    plain, small = fit_panel(panel), fit_panel(replace(panel, hazard=panel.hazard * 1e-4))
    np.testing.assert_allclose(small.issuers.kappa, plain.issuers.kappa, rtol=1e-8)
    np.testing.assert_allclose(small.residuals, plain.residuals, atol=1e-8)
    np.testing.assert_allclose(small.marginals.distances, plain.marginals.distances, rtol=1e-5)


@settings(max_examples=8)
@given(
    seed=st.integers(0, 10**6),
    months=st.integers(24, 60),
    missing=st.floats(0, 0.15),
    wildness=st.floats(0, 1),
)
def test_a_short_ragged_or_wild_panel_gives_a_usable_model(seed, months, missing, wildness):
    rng = np.random.default_rng(seed)
    panel = synthetic_panel(seed, issuers=12, months=months)
    hazard = panel.hazard * np.exp(wildness * rng.standard_normal((months, 12)).cumsum(axis=0))
    hazard[rng.random(hazard.shape) < missing] = np.nan
    fit = fit_panel(replace(panel, hazard=hazard))
    for process in (fit.jump.process, fit.regime.process, fit.issuers):
        assert all(np.isfinite(values).all() for values in vars(process).values())
        assert (process.sigma > 0).all()
        assert ((process.kappa > 0) & (process.kappa * panel.step < 2)).all()
    assert np.isfinite(fit.marginals.distances).all()
