import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import kstest

from cdsim.errors import CdsimWarning, InputError
from cdsim.logfactor.synthetic import Truth, draw_synthetic, synthetic_panel
from cdsim.market.portfolio import Portfolio
from cdsim.models import abilities
from cdsim.models.intensity.added_hazard import with_added_hazard
from cdsim.models.log_factor import LogFactorPanelModel
from cdsim.models.marginals import survival
from cdsim.models.panel_model import PanelModel

SEED = np.random.SeedSequence(1)
PANEL = synthetic_panel(1, Truth(class_hazards=(0.03, 0.1)), issuers=12, months=150)
FITTED = LogFactorPanelModel.of(PANEL)
MODEL = FITTED.default_model(Portfolio.of(PANEL.issuers))


def draw(model, horizon=3.0, paths=8000, seed=1):
    return model.sampler(horizon).draw(np.random.default_rng(seed), paths)


def variance_after(steps, speed, volatility):
    return volatility**2 * np.sum((1 - speed) ** (2 * np.arange(steps)))


def test_it_has_the_abilities_and_can_be_pickled():
    assert isinstance(FITTED, PanelModel)
    for name in ("HasFactors", "HasState", "HasHazardPaths", "Thinnable", "Correlated"):
        assert isinstance(MODEL, getattr(abilities, name))
    copy = pickle.loads(pickle.dumps(FITTED))
    assert np.array_equal(copy.hazard_paths(SEED, 3, 5), FITTED.hazard_paths(SEED, 3, 5))


def test_each_step_takes_all_the_shocks_of_one_past_date():
    fit = replace(FITTED.fit, factor=replace(FITTED.fit.factor, mean_error=0.0))
    factor, own = fit.factor, fit.own
    level = factor.level[-1]
    part = np.log(PANEL.hazard[-1]) - own.loading * level
    levels = level - factor.speed * (level - factor.mean) + factor.volatility * fit.factor_shocks
    parts = part - own.speed * (part - own.mean) + own.volatility * fit.own_shocks
    paths = LogFactorPanelModel(fit).hazard_paths(SEED, 3000, 1)
    assert paths[0, 0] == pytest.approx(PANEL.hazard[-1], rel=2e-6)
    gaps = np.abs(np.log(paths[:, 1, None]) - np.outer(levels, own.loading) - parts).max(axis=2)
    assert gaps.min(axis=1).max() < 1e-5
    counts = np.bincount(gaps.argmin(axis=1), minlength=149)
    assert np.square(counts - 3000 / 149).sum() / (3000 / 149) < 148 + 4 * (2 * 148) ** 0.5


def test_hazards_are_capped_and_positive():
    hazard = PANEL.hazard * np.repeat([1e-50, 1e3], 6)
    paths = LogFactorPanelModel.of(replace(PANEL, hazard=hazard)).hazard_paths(SEED, 50, 12)
    assert paths.min() > 0
    assert paths.max() == pytest.approx(np.exp(3), rel=1e-6)


def test_forecasts_of_its_own_panels_have_nominal_coverage():
    inside = []
    for seed in range(150):
        panel = synthetic_panel(seed, issuers=8, months=192)
        past = replace(panel, dates=panel.dates[:-12], hazard=panel.hazard[:-12])
        paths = LogFactorPanelModel.of(past).hazard_paths(SEED, 400, 12)[:, -1]
        inside.append(np.mean(np.abs((paths < panel.hazard[-1]).mean(axis=0) - 0.5) < 0.45))
    assert np.mean(inside) == pytest.approx(0.9, abs=3 * np.std(inside) / 150**0.5)


def test_an_old_quote_moves_with_the_factor_and_is_uncertain():
    fit = draw_synthetic(2, Truth(), issuers=6, months=100)
    hazard = fit.panel.hazard.copy()
    hazard[-24:, 0] = np.nan
    fitted = LogFactorPanelModel(replace(fit, panel=replace(fit.panel, hazard=hazard)))
    start = np.log(fitted.hazard_paths(SEED, 4000, 1)[:, 0, 0])
    own, level = fit.own, fit.factor.level
    then = np.log(hazard[-25, 0]) - own.loading[0] * level[-25] - own.mean[0]
    mean = own.mean[0] + own.loading[0] * level[-1] + then * (1 - own.speed) ** 24
    deviation = variance_after(24, own.speed, own.volatility[0]) ** 0.5
    assert kstest((start - mean) / deviation, "norm").pvalue > 0.001
    with pytest.warns(CdsimWarning, match="no quote for 'SYN1'"):
        fitted.default_model(Portfolio.of(fit.panel.issuers)).sampler(1.0)


def test_proxies_are_typical_of_their_class_and_share_the_factor_alone():
    book = replace(Portfolio.of(["x", "y"]), ratings=("2", "2"))
    fit = replace(FITTED.fit, factor=replace(FITTED.fit.factor, mean_error=0.0))
    model, members = LogFactorPanelModel(fit).default_model(book).with_state(), PANEL.members(2)
    with pytest.warns(CdsimWarning, match="no usable history"):
        logs = np.log(draw(model, 2.0, 20_000).state)
    today = model.integrated_hazards(np.array([1 / 12]))(np.random.default_rng(1), 1)[0, :, 0] * 12
    assert np.log(today) == pytest.approx(np.median(np.log(PANEL.hazard[-1, members])))
    loading, volatility = np.median([fit.own.loading[members], fit.own.volatility[members]], axis=1)
    common = variance_after(24, fit.factor.speed, loading * fit.factor.volatility)
    total = common + variance_after(24, fit.own.speed, volatility)
    expected = np.array([[total, common], [common, total]])
    assert np.cov(logs.T) == pytest.approx(expected, abs=4 * total * (2 / 20_000) ** 0.5)


def test_survival_thinning_and_added_hazard_agree_with_the_paths():
    integral = FITTED.hazard_paths(SEED, 4000, 30)[:, :30].sum(axis=1) / 12
    cases = [
        (MODEL, integral),
        (MODEL.thinned(0.4), 0.4 * integral),
        (with_added_hazard(MODEL, np.full(12, 0.05)), integral + 0.125),
    ]
    for model, exponent in cases:
        expected, error = np.exp(-exponent).mean(axis=0), np.exp(-exponent).std(axis=0) / 4000**0.5
        found = survival(model, [2.5], 4000).probability[:, 0]
        assert (np.abs(found - expected) < 4 * 2**0.5 * error).all()
        counted = 1 - np.bincount(draw(model, 2.5).name, minlength=12) / 8000
        counting_error = np.sqrt(expected * (1 - expected) / 8000)
        assert (np.abs(counted - expected) < 4 * np.hypot(error, counting_error)).all()


def test_asking_for_the_state_and_the_factor_changes_no_default():
    plain, full = draw(MODEL), draw(MODEL.with_state().conditioned({}, 3.0))
    assert np.array_equal(plain.time, full.time)
    assert kstest(full.factors["market"], "norm").pvalue > 0.001
    assert np.corrcoef(full.factors["market"], np.log(full.state).mean(axis=1))[0, 1] < -0.7


@pytest.mark.parametrize("reach", [0.7, 3.0, 5.0])
def test_a_scenario_is_the_paths_near_its_value(reach):
    free = draw(MODEL.conditioned({}, reach), paths=30_000)
    near = np.diff(free.offsets)[np.abs(free.factors["market"] + 1.5) < 0.15]
    given = draw(MODEL.conditioned({"market": -1.5}, reach), seed=2)
    assert given.factors["market"] == pytest.approx(-1.5)
    error = near.std() * np.sqrt(1 / len(near) + 1 / 8000)
    assert len(given.name) / 8000 == pytest.approx(near.mean(), abs=4 * error)
    assert near.mean() > len(free.name) / 30_000 + 4 * error
    with pytest.raises(InputError, match="no factor 'oil'"):
        MODEL.conditioned({"oil": -1}, reach)


def test_a_higher_correlation_is_delivered_and_leaves_the_marginals():
    moved = MODEL.with_dependence(MODEL.dependence + 0.2)
    assert moved.dependence == pytest.approx(MODEL.dependence + 0.2)
    for model in (MODEL, moved):
        shocks = np.log(draw(model.with_state(), 1 / 6, 20_000).state)
        pairs = np.corrcoef(shocks.T)[np.triu_indices(12, 1)]
        assert pairs.mean() == pytest.approx(model.dependence, abs=4 * 0.75 / 20_000**0.5)
    before, after = (survival(each, [3.0], 10_000) for each in (MODEL, moved))
    assert (np.abs(after.probability - before.probability) < 4 * 2**0.5 * before.std_error).all()
    with pytest.raises(InputError, match="from the fitted"):
        MODEL.with_dependence(MODEL.dependence - 0.01)
