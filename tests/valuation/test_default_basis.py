"""Signed positions on independent obligors, against the enumeration of who defaults."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pytest

from cdsim.errors import InputError
from cdsim.events import PositionLosses, Together, accumulate, draw_events
from cdsim.market.portfolio import Portfolio
from cdsim.parallel import Workers
from cdsim.risk.contributions import Contributions
from cdsim.risk.distribution import SimulatedDistribution
from cdsim.risk.losses import DefaultCounts, Losses
from cdsim.risk.pairs import Pair
from cdsim.risk.timing import Periods, Window
from cdsim.valuation.default_basis import DefaultBasis
from cdsim.valuation.positions import Positions
from tests.test_events import Independent, scenarios

HAZARDS = np.array([0.05, 0.1, 0.2, 0.03])
MODEL = Independent(Portfolio.of(4, HAZARDS, [1.0, 2, 3, 4]), chunk_paths=4000)
# The third obligor has no position, the second is net short, and the rows are out of order.
BOOK = Positions(
    MODEL.portfolio.names,
    ids=tuple("abcde"),
    obligor=np.array([3, 0, 1, 0, 1]),
    notional=np.array([20.0, 10, -8, -4, 2]),
    recovery=np.array([0.5, 0.4, 0.25, 0.5, 0.5]),
    labels={"desk": ("loans", "loans", "hedges", "hedges", "loans")},
)
VALUATION, RUN = DefaultBasis(BOOK), scenarios(40_000)

DEFAULTED = np.array(list(product([0, 1], repeat=4)))
PD = -np.expm1(-HAZARDS * RUN.horizon)
PROBABILITY = np.where(DEFAULTED, PD, 1 - PD).prod(axis=1)
POSITION_LOSS = DEFAULTED[:, BOOK.obligor] * np.array([10.0, 6, -6, -2, 1])
LOSS = POSITION_LOSS.sum(axis=1)


def simulated(accumulator, valuation=VALUATION, run=RUN):
    return SimulatedDistribution.pooled(accumulate(MODEL, accumulator, run, valuation=valuation))


def exact_tail(level):
    """VaR, and each outcome's probability given the tail."""
    var = min(x for x in LOSS if PROBABILITY[x < LOSS].sum() <= 1 - level)
    edge = (1 - level - PROBABILITY[var < LOSS].sum()) / PROBABILITY[var == LOSS].sum()
    return var, PROBABILITY * ((var < LOSS) + edge * (var == LOSS)) / (1 - level)


def test_the_loss_distribution_keeps_its_gains():
    losses = simulated(Losses())
    np.testing.assert_allclose(losses.values, np.unique(LOSS))
    found, error = losses.exactly()
    exact = [PROBABILITY[x == LOSS].sum() for x in np.unique(LOSS)]
    assert np.all(np.abs(found - exact) < 4 * error)
    for level in (0.1, 0.95):
        var, tail = exact_tail(level)
        shortfall = losses.expected_shortfall(level)
        assert losses.quantile(level) == var
        assert abs(shortfall.value - tail @ LOSS) < 4 * shortfall.std_error


@pytest.mark.parametrize(("attach", "detach"), [(0, 6), (2, np.inf)])
def test_a_tranche_of_the_net_loss_cannot_gain(attach, detach):
    mean = simulated(Losses(attach, detach)).mean()
    exact = PROBABILITY @ np.clip(LOSS - attach, 0, detach - attach)
    assert abs(mean.value - exact) < 4 * mean.std_error


@pytest.mark.parametrize("part_of", [np.arange(5), BOOK.obligor, BOOK.segments("desk")[1]])
def test_contributions_by_position_obligor_and_segment(part_of):
    losses, levels = simulated(Losses()), (0.1, 0.95)
    measure = Contributions(losses, levels, part_of)
    shares = measure.result(accumulate(MODEL, measure, RUN, valuation=VALUATION))
    weights = np.array([PROBABILITY, *(exact_tail(level)[1] for level in levels)])
    exact = np.array([np.bincount(part_of, row) for row in weights @ POSITION_LOSS])
    assert np.all(np.abs(shares.value - exact) <= 4 * shares.std_error + 1e-9)
    whole = [losses.mean().value, *(losses.expected_shortfall(level).value for level in levels)]
    np.testing.assert_allclose(shares.value.sum(axis=1), whole)


def test_periods_hold_the_losses_of_positions_and_the_defaults_of_obligors():
    measure = Periods(2.0, RUN.horizon)
    for period in measure.result(accumulate(MODEL, measure, RUN, valuation=VALUATION)):
        pd = np.exp(-HAZARDS * period.start) - np.exp(-HAZARDS * period.end)
        loss, defaults = period.loss.mean(), period.defaults.mean()
        assert abs(loss.value - pd @ [4, -5, 0, 10]) < 4 * loss.std_error
        assert abs(defaults.value - pd.sum()) < 4 * defaults.std_error


@pytest.mark.parametrize("measure", [DefaultCounts(), Pair(0, 2, 3.0), Window(90, 2)])
def test_measures_of_defaults_do_not_see_positions(measure):
    np.testing.assert_array_equal(simulated(measure).sums, simulated(measure, None).sums)


def test_a_portfolio_is_one_long_position_for_each_obligor():
    valuation = DefaultBasis(Positions.one_each(MODEL.portfolio))
    both = draw_events(MODEL, RUN), draw_events(MODEL, RUN, valuation)
    for plain, valued in zip(*both, strict=True):
        for column in ("offsets", "position", "time", "loss"):
            found = getattr(valued.position_losses, column)
            np.testing.assert_array_equal(found, getattr(plain.position_losses, column))


def test_a_full_hedge_loses_exactly_nothing():
    notional = np.array([0.1, 0.2, -0.3])
    hedged = Positions(BOOK.obligors, tuple("abc"), np.zeros(3, int), notional, np.zeros(3))
    parts = Together({"loss": Losses(), "periods": Periods(5.0, 5.0)})
    found = accumulate(MODEL, parts, RUN, valuation=DefaultBasis(hedged))
    for pieces in (found["loss"], found["periods"][0]):
        assert SimulatedDistribution.pooled(pieces).values.tolist() == [0.0]


def test_a_chunk_without_defaults_loses_nothing():
    assert simulated(Losses(), run=scenarios(10, horizon=1e-12)).values.tolist() == [0.0]


def test_workers_do_not_change_the_result():
    shared = simulated(Losses(), run=replace(RUN, workers=Workers(2)))
    np.testing.assert_array_equal(shared.sums, simulated(Losses()).sums)


@dataclass(frozen=True)
class Revaluation:
    """Three positions whose values move at the horizon, whoever defaults. ES at 90% is about 0."""

    obligors: tuple = BOOK.obligors

    def losses(self, defaults, rng):
        paths = len(defaults.offsets) - 1
        first, second = rng.standard_normal((2, paths))
        loss = np.column_stack([2 * first + 3, second - first, np.full(paths, -5.482)]).ravel()
        position = np.tile(np.arange(3), paths)
        return PositionLosses(3 * np.arange(paths + 1), position, np.full(3 * paths, 5.0), loss)


def test_losses_need_no_default_and_their_contributions_have_honest_errors():
    valuation, runs, found = Revaluation(), 200, []
    for seed in range(runs):
        run = scenarios(2000, seed=seed)
        measure = Contributions(simulated(Losses(), valuation, run), [0.9], np.arange(3))
        shares = measure.result(accumulate(MODEL, measure, run, valuation=valuation))
        found.append([shares.value[1], shares.std_error[1]])
    value, error = np.swapaxes(found, 0, 1)
    # For normal losses a share is its mean + Cov(x, L) / sd(L) * pdf(z) / (1 - level).
    exact = np.array([3 + np.sqrt(2) * 1.754983, 0.0])
    scatter = value[:, :2].std(axis=0)
    assert np.all(np.abs(value[:, :2].mean(axis=0) - exact) < 4 * scatter / np.sqrt(runs))
    np.testing.assert_allclose(error[:, :2].mean(axis=0), scatter, rtol=4 / np.sqrt(2 * runs))
    assert error[:, 2].max() < 1e-6


class WithState(Independent):
    def draw(self, rng, paths):
        extras = {"factors": {"market": np.full(paths, -2.0)}, "state": np.full((paths, 4), 0.25)}
        return replace(super().draw(rng, paths), **extras)


class OnState(Revaluation):
    def losses(self, defaults, rng):
        loss = defaults.state[:, 0] * defaults.factors["market"]
        paths = len(loss)
        return PositionLosses(np.arange(paths + 1), np.zeros(paths, int), np.full(paths, 5.0), loss)


def test_a_valuation_is_given_the_factors_and_the_state():
    (events,) = draw_events(WithState(MODEL.portfolio), scenarios(10), OnState())
    assert events.path_losses().tolist() == [-0.5] * 10
    assert not events.path_losses(4.0).any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"obligor": np.array([3, 0, 4, 0, -1])}, "obligor of 'c', 'e' must be a row from 0 to 3"),
        ({"notional": np.array([1, np.nan, 1, 1, 1])}, "notional of 'b'"),
        ({"recovery": np.array([40.0, 0, 0, 0, 1])}, "recovery of 'a'"),
        ({"labels": {"desk": ("loans",)}}, "5 positions and 1 entries of 'desk'"),
    ],
)
def test_faulty_positions_are_named(change, message):
    with pytest.raises(InputError, match=message):
        replace(BOOK, **change)


def test_what_cannot_be_valued_is_refused():
    with pytest.raises(InputError, match="not on the model's obligors"):
        simulated(Losses(), DefaultBasis(replace(BOOK, obligors=BOOK.obligors[::-1])))
    with pytest.raises(InputError, match="Did you mean 'desk'"):
        BOOK.segments("desks")
