import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from cdsim.copulas.families import FITTABLE
from cdsim.dasgeng.fit import estimation
from cdsim.dasgeng.paths.hazard_model import Start
from cdsim.dasgeng.specification import Specification
from cdsim.errors import CdsimWarning, InputError
from cdsim.forecasting.diagnostics import diagnose
from cdsim.market.portfolio import Portfolio
from cdsim.models import das_geng
from cdsim.models.abilities import Correlated
from cdsim.models.das_geng import DasGengEstimator, DasGengModel, DasGengPanelModel
from cdsim.models.intensity.das_geng_sampler import _advance
from cdsim.models.marginals import survival
from cdsim.models.panel_model import PanelModel
from tests.dasgeng import plain, small

SPECIFICATION = Specification("regime", "student_t", "l2")


def model_of(label="regime/student_t/l2", names=None, scope="class", ragged=False, **options):
    fit, copulas = small.fitted(scope, ragged)
    book = Portfolio.of(names or fit.panel.issuers)
    return DasGengModel(book, fit, copulas, Specification.from_label(label), **options)


def dense_times(model, horizon, paths, aligned=False):
    drawn = model.sampler(horizon, aligned).draw(np.random.default_rng(1), paths)
    times = np.full((paths, len(model.portfolio)), np.inf)
    times[np.repeat(np.arange(paths), np.diff(drawn.offsets)), drawn.name] = drawn.time
    assert np.isfinite(times).sum() == len(drawn.time)
    return times


def frozen(model):
    """Every hazard stays where it starts."""
    still = np.zeros_like(model.fit.issuers.kappa)
    issuers = replace(model.fit.issuers, kappa=still, sigma=still)
    return replace(model, fit=replace(model.fit, issuers=issuers))


def test_the_kernel_matches_a_plain_compensator_on_the_same_draws():
    model, rng, (steps, paths) = model_of(), np.random.default_rng(1), (30, 50)
    fit, hazards = model.fit, model.sampler(1).hazards
    means = hazards.means.paths(small.SEED, paths, steps).level.transpose(1, 0, 2)
    shocks = rng.standard_normal((steps, paths, len(hazards.start)))
    hazard = plain.hazards_from(fit, fit.panel.hazard[-1], means, shocks)
    thresholds = rng.uniform(0, 4, hazard.shape[1:]) * hazard.mean(axis=0)
    state, now = (12 * thresholds).astype(np.float32), np.tile(hazards.start, (paths, 1))
    bounds = np.searchsorted(fit.panel.classes, [2, 4, 5, 6])
    scaled = (shocks * fit.issuers.sigma / np.sqrt(12)).astype(np.float32)
    levels = means[:-1].astype(np.float32, order="C")
    for block in (slice(0, 18), slice(18, steps)):
        _advance(
            state, now, scaled[block], hazards.coefficients, levels[block], bounds, block.start
        )
    expected = plain.default_times(hazard, 1 / 12, thresholds)
    np.testing.assert_allclose(np.where(state <= 0, -state / 12, np.inf), expected, atol=1e-4)


@pytest.mark.parametrize(
    ("label", "scope", "start"),
    [("jump/gumbel/student_t", "class", "last"), ("regime/student_t/l2", "all", "mean")],
)
def test_default_counts_have_the_mean_and_variance_that_plain_hazard_paths_imply(
    label, scope, start
):
    model = model_of(label, scope=scope, start=start)
    counts = np.isfinite(dense_times(model, 3, 20_000)).sum(axis=1)
    begin, rng = getattr(Start, start)(model.fit), np.random.default_rng(2)
    hazard = plain.hazard_paths(model.fit, model.copulas, model.specification, begin, 36, 1000, rng)
    chance = -np.expm1(-hazard[:-1].sum(axis=0) / 12)
    mean = chance.sum(axis=1)
    for ours, theirs in [
        (counts, mean),
        (counts**2, mean**2 + (chance * (1 - chance)).sum(axis=1)),
    ]:
        assert abs(ours.mean() - theirs.mean()) < 4 * np.hypot(stats.sem(ours), stats.sem(theirs))


@pytest.mark.parametrize(("horizon", "share"), [(0.05, 1), (1.3, 1), (2, 0.4)])
def test_constant_hazards_default_exponentially_in_a_book_of_any_order(horizon, share):
    panel, columns, paths = small.panel(), [29, 3, 14, 25], 40_000
    model = frozen(model_of(names=[panel.issuers[each] for each in columns])).thinned(share)
    times = dense_times(model, horizon, paths)
    assert times[np.isfinite(times)].max() <= horizon
    for time in (horizon / 3, horizon):
        expected = -np.expm1(-share * panel.hazard[-1, columns] * time)
        tests = zip((times <= time).sum(axis=0).tolist(), expected, strict=True)
        assert min(stats.binomtest(found, paths, p).pvalue for found, p in tests) > 1e-4


def test_thresholds_tie_the_books_own_rows():
    panel, columns, paths = small.panel(), [29, 3, 25], 40_000
    copula = FITTABLE["clayton"].from_tau(3, 0.6)
    model = frozen(model_of(names=[panel.issuers[each] for each in columns], thresholds=copula))
    both = np.isfinite(dense_times(model, 4, paths)[:, [0, 2]]).all(axis=1).sum()
    expected = copula.pair_cdf(*-np.expm1(-4 * panel.hazard[-1, [29, 25]]))
    assert stats.binomtest(int(both), paths, float(expected)).pvalue > 1e-4


def test_a_name_without_a_history_defaults_like_the_median_of_its_class():
    panel, paths = small.panel(), 20_000
    with pytest.warns(CdsimWarning, match="'Stale'.*typical parameters"):
        times = dense_times(frozen(model_of(names=["Stale", panel.issuers[0]])), 2, paths)
    expected = -np.expm1(-2 * np.median(panel.hazard[-1, panel.members(5)]))
    assert stats.binomtest(int(np.isfinite(times[:, 0]).sum()), paths, expected).pvalue > 1e-4


@pytest.mark.parametrize("label", ["regime/gumbel/normal", "regime/clayton/l1", "jump/normal/l2"])
def test_aligned_specifications_default_the_same_names_on_the_same_paths(label):
    first, second = (model_of(each) for each in ("regime/student_t/l2", label))
    assert first.sampler(5, True).chunk_paths == second.sampler(5, True).chunk_paths
    one, other = (np.isfinite(dense_times(each, 5, 2000, True)) for each in (first, second))
    assert (one & other).sum() > 0.8 * max(one.sum(), other.sum())


def test_it_says_when_the_books_hazards_go_unused_or_a_start_is_old():
    model = model_of(ragged=True)
    with pytest.warns(CdsimWarning, match=f"no quote for '{model.portfolio.names[1]}'"):
        model.sampler(1)
    with pytest.warns(CdsimWarning, match="does not use them"):
        replace(model, portfolio=Portfolio.of(model.portfolio.names, 0.02), start="mean").sampler(1)


def test_a_starting_hazard_is_refused():
    model = model_of()
    book = replace(model.portfolio, initial_hazard=np.full(len(model.portfolio), 0.02))
    with pytest.raises(InputError, match=r"initial_hazard .* das_geng"):
        replace(model, portfolio=book)


@pytest.mark.parametrize(
    ("family", "measure"), [("student_t", "correlation"), ("gumbel", "tau"), ("clayton", "tau")]
)
def test_a_move_of_dependence_reaches_each_class_and_keeps_the_random_numbers(family, measure):
    model = model_of(f"regime/{family}/l2")
    assert isinstance(model, Correlated)
    assert model.dependence_measure == measure
    moved = model.with_dependence(model.dependence + 0.1)
    assert moved.dependence == pytest.approx(model.dependence + 0.1)
    for group in model.copulas.groups:
        before, after = (each.copulas.copula(group, family) for each in (model, moved))
        assert after.dependence == pytest.approx(before.dependence + 0.1)
    one, other = (np.isfinite(dense_times(each, 5, 2000, True)) for each in (model, moved))
    assert 0 < (one != other).sum() < 0.05 * one.sum()
    with pytest.raises(InputError):
        model.with_dependence(1.5)


def test_a_move_of_correlation_is_that_of_the_simulated_changes():
    def mean_correlation(model):
        hazard = model.sampler(1, aligned=True).hazards.paths(small.SEED, 20_000, 1).hazard
        matrix = np.corrcoef(hazard[:, 1, model.fit.panel.members(4)].T)
        return matrix[np.triu_indices(len(matrix), 1)].mean()

    model = model_of("regime/normal/normal")
    rise = mean_correlation(model.with_dependence(model.dependence + 0.1)) - mean_correlation(model)
    assert rise == pytest.approx(0.1, abs=0.01)


def test_a_moved_model_shares_the_matched_level():
    model = model_of(match_level=True)
    for moved in model.thinned(0.5), model.with_dependence(0.6):
        assert moved.fit_in_use is model.fit_in_use


def test_the_level_is_matched_once_for_all_that_a_panel_model_makes(monkeypatch):
    calls = []
    monkeypatch.setattr(
        das_geng, "match_level", lambda *parts: calls.append(parts) or replace(parts[0])
    )
    fitted = DasGengPanelModel(*small.fitted(), SPECIFICATION, match_level=True)
    model = fitted.default_model(Portfolio.of(fitted.panel.issuers))
    fewer = replace(model, portfolio=Portfolio.of(fitted.panel.issuers[:3]))
    for each in fewer, model, fewer.thinned(0.5), model.with_dependence(0.6):
        each.sampler(1)
        assert each.fit_in_use is fitted.fit_in_use is not fitted.fit
    diagnose(fitted.panel, fitted, small.SEED, replications=2)
    pickle.loads(pickle.dumps(replace(model))).sampler(1)
    assert len(calls) == 1
    assert replace(model, match_level=False).fit_in_use is fitted.fit
    other = Specification("jump", "normal", "normal")
    assert replace(model, specification=other).fit_in_use is not fitted.fit_in_use
    assert calls[1][2] == other


@pytest.mark.parametrize("label", ["regime/student_t/l2", "jump/gumbel/student_t"])
def test_the_estimator_gives_the_paths_of_the_full_fit(label):
    chosen = Specification.from_label(label)
    fitted = pickle.loads(pickle.dumps(DasGengEstimator(chosen)))(small.panel())
    full = DasGengPanelModel(*small.fitted(), chosen)
    assert isinstance(fitted, PanelModel)
    history = fitted.panel.hazard
    for start, first in ("last", history[-1]), ("mean", history.mean(axis=0)):
        paths = fitted.hazard_paths(small.SEED, 3, 5, start)
        assert paths.shape == (3, 6, len(first))
        np.testing.assert_allclose(paths[1, 0], first, rtol=1e-6)
        np.testing.assert_array_equal(paths, full.hazard_paths(small.SEED, 3, 5, start))


def test_the_estimator_fits_jumps_only_once_they_are_needed(monkeypatch):
    book = Portfolio.of(small.panel().issuers)
    with monkeypatch.context() as patched:
        patched.setattr(estimation, "fit_jump", lambda _: pytest.fail("jumps were fitted"))
        fitted = DasGengEstimator(SPECIFICATION, match_level=True)(small.panel())
        pickle.loads(pickle.dumps(fitted)).default_model(book).sampler(1)
    assert list(fitted.copulas.log_likelihoods) == ["student_t"]
    np.testing.assert_array_equal(fitted.fit.jump.process.kappa, small.fit().jump.process.kappa)


def shuffled(**options):
    names = [small.panel().issuers[each] for each in (29, 3, 14, 25)]
    return model_of(names=names, **options)


def test_survival_under_constant_hazards_is_exponential():
    model, times = frozen(shuffled()).thinned(0.4), np.array([2, 0.01, 0.05, 0, 1.3, 1 / 12])
    hazard = 0.4 * small.panel().hazard[-1, [29, 3, 14, 25]]
    found = survival(model, times, paths=10).probability
    np.testing.assert_allclose(-np.log(found), np.outer(hazard, times), rtol=1e-6)


def test_survival_agrees_with_counted_defaults_and_has_far_less_error():
    model, paths = shuffled(thresholds=FITTABLE["clayton"].from_tau(4, 0.6)), 40_000
    found, times = survival(model, [0.7, 3], paths), dense_times(model, 3, paths)
    counted = (times[..., None] > [0.7, 3]).mean(axis=0)
    error = np.sqrt(found.probability * (1 - found.probability) / paths)
    assert (np.abs(found.probability - counted) < 4 * error).all()
    assert (found.std_error < error / 5).all()


@pytest.mark.parametrize("horizon", [0.05, 1.3, 1.25, 2])
@pytest.mark.parametrize("paths", [5, 9000])
@pytest.mark.filterwarnings("ignore:Hazards first move")
def test_the_state_is_the_hazard_from_the_horizon_on_and_changes_no_default(horizon, paths):
    model = shuffled().thinned(0.5)
    bare, drawn = (
        each.sampler(horizon).draw(np.random.default_rng(1), paths)
        for each in (model, model.with_state())
    )
    assert bare.state is None
    np.testing.assert_array_equal(drawn.time, bare.time)
    np.testing.assert_array_equal(drawn.name, bare.name)
    draw = model.integrated_hazards(np.array([horizon - 0.01, horizon]))
    slope = np.diff(draw(np.random.default_rng(1), paths))[..., 0] / 0.01
    # At the end of a step, the hazard has taken one more shock than the integral has seen.
    assert np.allclose(drawn.state, slope, rtol=1e-6, atol=0) == bool(horizon * 12 % 1)


def test_the_state_has_the_distribution_of_plain_hazard_paths():
    model, rng = shuffled().with_state(), np.random.default_rng(2)
    state = model.sampler(2 / 12).draw(rng, 20_000).state
    parts = model.fit, model.copulas, model.specification, Start.last(model.fit)
    hazard = plain.hazard_paths(*parts, 2, 5000, rng)[-1][:, [29, 3, 14, 25]]
    assert stats.ks_2samp(state, hazard).pvalue.min() > 1e-4
