"""Market values against payments written out by hand, and losses against exact enumeration."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import ndtr, ndtri

from cdsim.copulas.clayton import ClaytonCopula
from cdsim.copulas.correlation import EqualCorrelation
from cdsim.copulas.normal import NormalCopula
from cdsim.copulas.student_t import StudentTCopula
from cdsim.events import DefaultTimes, Scenarios, draw_events
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.curves.rating_curves import SpreadCurve
from cdsim.market.portfolio import Portfolio
from cdsim.models.rating_migration import RatingMigration
from cdsim.valuation import cash_flows
from cdsim.valuation.basis import Basis
from cdsim.valuation.book import Book
from cdsim.valuation.default_basis import DefaultBasis
from cdsim.valuation.market_value import MarketValue
from cdsim.valuation.on_hazards import OnHazards
from cdsim.valuation.on_ratings import OnRatings
from cdsim.valuation.positions import Positions
from tests.valuation.creditmetrics import CURVES, MATRIX

DISCOUNT = DiscountCurve(np.array([2.0, 9.0]), np.array([0.02, 0.04]))


def rated(ratings, copula=None):
    return RatingMigration(replace(Portfolio.of(len(ratings)), ratings=ratings), MATRIX, copula)


def positions(names, obligor, notional=100.0, recovery=0.4, **terms):
    full = {key: np.full(len(obligor), value) for key, value in terms.items()}
    amounts = (np.full(len(obligor), each, dtype=float) for each in (notional, recovery))
    return Positions(
        names, tuple(map(str, range(len(obligor)))), np.array(obligor), *amounts, **full
    )


def at_market(model, held, horizon=1.0):
    revaluation = OnRatings.of(held, horizon, CURVES, model.start)
    return Basis(Book.of(model.portfolio, held), horizon, revaluation=revaluation)


def drawn(model, basis, paths):
    """Each position's loss on each path, and the paths' weights."""
    scenarios = Scenarios(basis.horizon, paths, np.random.SeedSequence(3))
    losses, weights, count = [], [], len(basis.book.positions)
    for events in draw_events(basis.prepared(model), scenarios, basis.valuation):
        lost = events.position_losses
        cells = lost.by_cell(lost.path * count + lost.position, events.paths * count)
        losses.append(cells.reshape(-1, count))
        weights.append(events.path_weights)
    return np.vstack(losses), np.concatenate(weights)


def assert_means(samples, expected):
    error = samples.std(axis=0) / np.sqrt(len(samples))
    assert (np.abs(samples.mean(axis=0) - expected) <= 4.5 * error + 1e-9).all()


def test_the_published_values_of_the_bbb_bond():
    """The document's Table 1.2, which its rounded curves miss by up to 0.02."""
    held = positions(("a",), [0], maturity=5.0, coupon=0.06)
    found = OnRatings.of(held, 1.0, CURVES, np.array([3]))
    published = [109.37, 109.19, 108.66, 107.55, 102.02, 98.10, 83.64]
    np.testing.assert_allclose(found.unchanged - found.loss[0, :-1], published, atol=0.025)


@pytest.mark.parametrize(
    ("terms", "paid", "later"),
    [
        ({"maturity": 2.25, "coupon": 0.08, "frequency": 2.0}, 8, {1.25: 4, 1.75: 4, 2.25: 104}),
        ({"maturity": 4.0, "coupon": 0.1, "amortises": True}, 35, {2: 32.5, 3: 30, 4: 27.5}),
        ({"maturity": 2.5, "amortises": True}, 20, {1.5: 40, 2.5: 40}),
        ({"maturity": 3.0}, 0, {3: 100}),
        ({"maturity": 0.5, "coupon": 0.08, "frequency": 4.0}, 104, {}),
        ({"maturity": 1.0, "coupon": 0.05}, 105, {}),
        ({"maturity": 0.0, "coupon": 0.05}, 0, {}),
        ({"coupon": 0.05}, 105, {}),
        # Two years with a leap day: the coupon that would fall tomorrow was today's.
        ({"maturity": 731 / 365, "coupon": 0.05}, 0, {366 / 365: 5, 731 / 365: 105}),
    ],
)
def test_payments_written_out(terms, paid, later):
    found = OnRatings.of(
        positions(("a",), [0], **terms), 1.0, [SpreadCurve(DISCOUNT, 0.01)], np.array([0])
    )
    rate = {t: 0.01 * (t - 1) + 0.02 * (min(t, 2) - 1) + 0.04 * max(t - 2, 0) for t in later}
    value = paid + sum(amount * np.exp(-rate[time]) for time, amount in later.items())
    assert found.unchanged[0] == pytest.approx(value, abs=1e-10)


def test_blocks_of_payments_change_nothing(monkeypatch):
    rng, curves = np.random.default_rng(0), CreditCurves.flat([0.01, 0.05])
    held = positions(("a", "b"), [0, 1] * 9, maturity=rng.uniform(0, 9, 18), coupon=0.05)

    def values():
        on_hazards = OnHazards.of(held, 1.0, DISCOUNT, curves, curves.hazards[:, 0])
        return [OnRatings.of(held, 1.0, CURVES, np.array([1, 4])).unchanged, on_hazards.unchanged]

    whole = values()
    monkeypatch.setattr(cash_flows, "_FLOWS_PER_BLOCK", 7)
    np.testing.assert_allclose(values(), whole)


def test_losses_on_one_path_written_out():
    terms = {"maturity": [5.0, 0.5, 4.0, 0.25, 5.0], "amortises": np.arange(5) == 2}
    held = positions(("a", "b"), [0, 0, 0, 0, 1], [100, 100, 100, 100, -100], coupon=0.06, **terms)
    revaluation = OnRatings.of(held, 1.0, CURVES, np.array([3, 3]))
    whole, value = MarketValue(DefaultBasis(held), revaluation, 1.0), revaluation.unchanged
    path = DefaultTimes(np.array([0, 0, 1]), np.array([0]), np.array([0.4]))
    path = replace(path, state=np.array([[3, 3], [7, 4]], dtype=np.int16))
    lost = pickle.loads(pickle.dumps(whole)).losses(path, np.random.default_rng(0))
    # Of the loan, 10 was repaid and 90 is owed. The fourth has matured, and the short gains.
    by_hand = [value[0] - 40, 106 - 40, value[2] - 10 - 36, 0, -(107.531 - 102.006)]
    np.testing.assert_allclose(lost.by_cell(lost.position, 5), by_hand, atol=1e-3)
    assert (lost.offsets[1], lost.by_path(0.9)[1]) == (0, pytest.approx(sum(by_hand[:4])))
    in_all = replace(whole, detail="book").losses(path, np.random.default_rng(0))
    np.testing.assert_allclose(in_all.by_path(), lost.by_path())
    summed = replace(whole, detail="obligor").losses(path, np.random.default_rng(0))
    np.testing.assert_allclose(
        summed.by_cell(summed.position, 2), np.add.reduceat(by_hand, [0, 4]), atol=1e-3
    )


@pytest.mark.parametrize("tilted", [False, True])
def test_two_bonds_against_the_enumeration_of_their_ratings(tilted):
    model = rated(("BBB", "B"), NormalCopula(EqualCorrelation(2, 0.3)))
    held = positions(model.portfolio.names, [0, 1], [100, 40], maturity=[5.0, 3.0], coupon=0.06)
    basis = at_market(model, held)
    loss = basis.revaluation.loss.copy()
    loss[:, -1] = basis.revaluation.unchanged - 0.4 * held.notional
    market, weight = np.polynomial.hermite_e.hermegauss(80)
    better = np.cumsum(np.pad(MATRIX.probabilities[model.start], ((0, 0), (1, 0))), axis=1)
    given = np.diff(ndtr((ndtri(better.clip(0, 1)) - 0.3**0.5 * market[:, None, None]) / 0.7**0.5))
    joint = np.einsum("m,mi,mj->ij", weight / weight.sum(), given[:, 0], given[:, 1]).ravel()
    total = np.add.outer(*loss).ravel()
    assert basis.expected_losses(model, 1.0).sum() == pytest.approx(joint @ total, rel=1e-6)

    losses, weights = drawn(model.tilted(1.0, 0.999) if tilted else model, basis, 200_000)
    edges = np.array([-1, -0.01, 0.01, 2, 6, 12, 30, 60, 80])
    beyond = (losses.sum(axis=1)[:, None] > edges) * weights[:, None]
    assert_means(beyond, joint @ (total[:, None] > edges))


@pytest.mark.parametrize("horizon", [0.5, 1.0, 2.0, 2.75])
@pytest.mark.parametrize("added", [0.0, 0.03])
def test_exact_expected_losses_are_the_simulated_means(horizon, added):
    model = rated(("BB", "CCC"), ClaytonCopula(2, 1.0)).with_added_hazard(np.full(2, added))
    terms = {"maturity": [5.0, 0.3, 4.0, 2.2, np.inf], "amortises": np.arange(5) == 2}
    held = positions(
        model.portfolio.names, [0, 1, 1, 1, 0], [100, 50, 80, -30, 9], coupon=0.07, **terms
    )
    basis = at_market(model, held, horizon)
    losses, weights = drawn(model.tilted(horizon, 0.99), basis, 40_000)
    assert_means(losses * weights[:, None], basis.expected_losses(model, horizon)[:, 0])
    assert basis.expected_losses(model.conditioned({"market": -1}, horizon), horizon) is None


def test_ratings_move_within_a_period_and_defaults_stay():
    model, rng = rated(("BBB", "B") * 50), np.random.default_rng
    half = model.rating_probabilities(0.5)
    twice = RatingMigration(model.portfolio, MATRIX).rating_probabilities(1.0)
    assert half[0, 4] == pytest.approx(twice[0, 4] / 2, rel=0.1)
    plain, kept = (
        each.sampler(1.5, True).draw(rng(0), 200) for each in (model, model.with_state())
    )
    np.testing.assert_array_equal(plain.name, kept.name)
    np.testing.assert_allclose(plain.time, kept.time)


@pytest.mark.parametrize(
    "copula",
    [StudentTCopula(EqualCorrelation(300, 0.3), 5.0), ClaytonCopula(300, 0.5, survival=True)],
    ids=["t", "survival_clayton"],
)
def test_a_large_books_uniforms_give_what_latent_variables_do(copula):
    model = rated(("A", "BB", "CCC") * 100, copula).with_state()
    fast, plain = (model.sampler(1.5, aligned) for aligned in (False, True))
    assert fast.chunk_paths > plain.chunk_paths
    draws = [each.draw(np.random.default_rng(1), 3000) for each in (fast, plain)]
    shares = (draws[0].state.reshape(-1, 100, 3, 1) == np.arange(8)).mean(axis=1)
    is_seen = (exact := model.rating_probabilities(1.5)[:3]) > 0.005
    assert_means(shares[:, is_seen], exact[is_seen])
    path = np.repeat(np.arange(3000), np.diff(draws[0].offsets))
    early = np.bincount(path, draws[0].time <= 0.4, 3000)
    assert_means(early, (1 - model.exact_survival(np.array([0.4]))).sum())
    assert stats.ks_2samp(*(each.state.sum(axis=1) for each in draws)).pvalue > 1e-3


@pytest.mark.parametrize("hazard", [0.0, 0.02, 0.3])
@pytest.mark.parametrize("later", [0.05, 0.09, 0.01])
def test_a_value_on_a_hazard_against_quadrature(hazard, later):
    curves = CreditCurves(np.array([2.6, 9.0]), np.array([[0.05, later]]))
    held = positions(("a",), [0], maturity=4.1, coupon=0.06, frequency=4.0)
    found = OnHazards.of(held, 1.0, DISCOUNT, curves, np.array([0.05]))

    def value(first):
        second = first + later - 0.05 if later > 0.05 else first * later / 0.05

        def risky(t):
            integral = first * (min(t, 2.6) - 1) + second * max(t - 2.6, 0)
            return np.exp(-integral) * DISCOUNT.factor(t) / DISCOUNT.factor(1.0)

        lost = integrate.quad(
            lambda t: risky(t) * (first, second)[t > 2.6], 1, 4.1, points=[2, 2.6]
        )
        return (
            6 + sum(1.5 * risky(1.1 + n / 4) for n in range(13)) + 100 * risky(4.1) + 40 * lost[0]
        )

    paths = DefaultTimes(np.array([0, 0, 1]), np.array([0]), np.array([0.5]))
    offsets, _, loss = found.of_survivors(replace(paths, state=np.full((2, 1), hazard)), False)
    assert offsets.tolist() == [0, 1, 1]
    assert found.unchanged[0] == pytest.approx(value(0.05), abs=2e-3)
    assert loss[0] == pytest.approx(value(0.05) - value(hazard), abs=2e-3)


@pytest.mark.parametrize("values", [{}, {"market": -1.5}])
def test_importance_sampling_over_several_steps_keeps_the_distribution(values):
    model = rated(("BB", "B") * 10, StudentTCopula(EqualCorrelation(20, 0.3), 6.0))
    model, rng = model.conditioned(values, 3.0), np.random.default_rng(5)
    plain, tilted = (m.sampler(3.0).draw(rng, 20_000) for m in (model, model.tilted(3.0, 0.999)))
    first, second = (np.diff(each.offsets)[:, None] >= [0, 1, 3, 6, 10] for each in (plain, tilted))
    assert_means(second * tilted.weight[:, None] - first, 0.0)
    assert_means(tilted.factors["market"] * tilted.weight, values.get("market", 0.0))
    assert second[:, -1].mean() > 2 * first[:, -1].mean()


@pytest.mark.parametrize("paths", [1, 2, 3, 4, 5, 11])
def test_the_book_total_of_revaluations_is_a_plain_sum_for_any_number_of_paths(paths):
    rng, names = np.random.default_rng(paths), 300
    loss, state = rng.normal(size=(names, 8)), rng.integers(8, size=(paths, names), dtype=np.int16)
    revaluation = OnRatings(Positions.one_each(Portfolio.of(names)), np.ones(names), loss)
    nobody = DefaultTimes.from_dense(np.full((paths, names), np.inf), 1.0)
    totals = revaluation.of_book(replace(nobody, state=state))
    assert totals == pytest.approx(loss[np.arange(names), state].sum(axis=1))
