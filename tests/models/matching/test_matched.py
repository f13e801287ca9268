"""Matching, against closed forms and the adjusted models' own samplers."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from cdsim.copulas.correlation import EqualCorrelation
from cdsim.copulas.normal import NormalCopula
from cdsim.errors import InputError
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.portfolio import Portfolio
from cdsim.models.abilities import with_portfolio
from cdsim.models.affine import Affine, OwnFactors
from cdsim.models.common_shock import CommonShock, ConstantShock
from cdsim.models.davis_lo import DavisLo, StaticDavisLo
from cdsim.models.first_passage import FirstPassage, LognormalAssets
from cdsim.models.intensity.affine_factors import SquareRootFactor
from cdsim.models.intensity.hazard_inputs import CurvesToMatch
from cdsim.models.jarrow_yu import JarrowYu, Link
from cdsim.models.jump_intensity import JumpIntensity
from cdsim.models.lognormal_intensity import LognormalIntensity
from cdsim.models.marginals import survival
from cdsim.models.matching.model import match_curves
from cdsim.models.matching.solver import Effort
from cdsim.models.migration.transition_matrix import TransitionMatrix
from cdsim.models.rating_migration import RatingMigration
from tests.models.test_marginals import Opaque

each = partial(np.full, 4)
NODES = np.array([0.7, 3.1, 10.0])
HAZARDS = np.array([[0.02] * 3, [0.02, 0.05, 0.03], [0.1, 0.06, 0.2], [1.5, 0.5, 0.5]])
BOOK = replace(Portfolio.of(4, CurvesToMatch(NODES, HAZARDS)), ratings=("AAA", "B", "AAA", "B"))
CORRELATION = EqualCorrelation(4, 0.4)
TIED = NormalCopula(CORRELATION)
ROWS = np.array([[0.9, 0.1, 0.0], [0.1, 0.8, 0.1], [0.0, 0.0, 1.0]])
OWN = OwnFactors(SquareRootFactor, each(0.2), each(0.3), each(0.1), each(0.02))
EXACT = {
    "shock": CommonShock(BOOK, [ConstantShock(0.05, each(0.3))], TIED),
    "jumps": JumpIntensity(BOOK, each(0.5), each(0.05), each(0.1), 0.1, each(0.5)),
    "affine": Affine(BOOK, own=OWN),
    "lognormal": LognormalIntensity(BOOK, CORRELATION, each(0.3), each(1.0)),
    "static": StaticDavisLo(BOOK, each(0.005)),
    "links": JarrowYu(BOOK, [Link(np.array([3]), np.array([1, 2]), 0.02)]),
    "barrier": FirstPassage(BOOK, CORRELATION, LognormalAssets(each(0.5), each(0.3), each(0.0))),
    "migration": RatingMigration(BOOK, TransitionMatrix(("AAA", "B", "D"), ROWS), TIED),
}


def matched(model, horizon=5.0, paths=20_000, seed=1, **options):
    return match_curves(model, Effort(horizon, paths, np.random.SeedSequence(seed)), **options)


@pytest.mark.parametrize("label", EXACT)
def test_a_formula_is_matched_at_the_nodes_and_closely_between_and_the_sampler_agrees(label):
    model = matched(EXACT[label], uses_curves=label not in ("barrier", "migration"))
    adjusted = model.match().model
    for times, tolerance in (([0.7], 1e-6), ([3.1, 5], 1e-6), ([0.4, 1.37, 4.9], 0.005)):
        found = 1 - survival(adjusted, times).probability
        assert found == pytest.approx(BOOK.curves.default_probability(times), rel=tolerance)
    # A horizon beyond the match's own is matched too.
    counted = survival(Opaque(model), [0.7, 3.1, 7], 20_000)
    gap = counted.probability - BOOK.curves.survival([0.7, 3.1, 7])
    assert (np.abs(gap) <= 4.5 * counted.std_error).all()


def test_shocks_are_left_alone_and_the_own_curve_is_the_rest():
    own = matched(EXACT["shock"]).match().model.portfolio.curves
    times = np.array([0.5, 2.0, 4.0])
    rest = BOOK.curves.cumulative_hazard(times) - 0.05 * 0.3 * times
    assert own.cumulative_hazard(times) == pytest.approx(rest)


def test_joint_defaults_stay_simultaneous():
    model = matched(CommonShock(BOOK, [ConstantShock(0.02, each(1.0))]))
    drawn, paths = model.sampler(0.7).draw(np.random.default_rng(1), 50_000), 50_000
    path = np.repeat(np.arange(paths), np.diff(drawn.offsets))
    # The first name's curve is the shock's alone, so it never defaults without the second.
    first = dict(zip(path[drawn.name == 0], drawn.time[drawn.name == 0], strict=True))
    second = dict(zip(path[drawn.name == 1], drawn.time[drawn.name == 1], strict=True))
    assert len(first) > 500
    assert first == second


@pytest.mark.parametrize(
    ("model", "names", "remedy"),
    [
        (CommonShock(BOOK, [ConstantShock(0.025, each(1.0))]), "'name_1', 'name_2'", "`rate`"),
        (replace(EXACT["jumps"], jump_mean=each(0.15)), "'name_1'", "`jump_rate`"),
        (StaticDavisLo(BOOK, np.array([0, 0.5, 0, 0])), "'name_2'", "`infection_probability`"),
        (JarrowYu(BOOK, [Link(np.array([3]), np.array([1]), 0.3)], TIED), "'name_2'", "`increase`"),
        (
            replace(EXACT["barrier"], assets=LognormalAssets(each(0.5), each(0.3), each(0.07))),
            "'name_4'",
            "`drift`",
        ),
    ],
)
def test_a_curve_out_of_reach_is_refused_by_name(model, names, remedy):
    with pytest.raises(InputError, match=f"curve of {names} (lies below|is out of).*{remedy}"):
        matched(model)


@pytest.mark.parametrize("label", ["lognormal", "migration", "barrier", "spells"])
def test_a_name_that_cannot_default_does_not(label):
    book = replace(BOOK, curves=CurvesToMatch(NODES, HAZARDS * np.array([[0], [1], [1], [20]])))
    model = with_portfolio(EXACT.get(label) or DavisLo(BOOK, each(3.0), 1.0), book)
    drawn = matched(model).sampler(5.0).draw(np.random.default_rng(1), 2000)
    assert np.bincount(drawn.name)[[0, 3]].tolist() == [0, 2000]


def test_a_bump_is_matched_again_on_the_same_random_numbers():
    model = matched(DavisLo(BOOK, each(4.0), 1.0))
    wider = with_portfolio(model, replace(BOOK, curves=CreditCurves(NODES, HAZARDS + 1e-7)))
    before, after, other = (
        one.match().model.portfolio.curves.cumulative_hazard(5.0)[:3]
        for one in (model, wider, matched(model.model, seed=2))
    )
    assert (np.abs(after - before) > 0).all()
    assert np.abs(after - before).max() < 0.1 * np.abs(other - before).max()
    assert with_portfolio(model, replace(BOOK, recovery=each(0.1))).match() is model.match()


def test_scaled_hazard_paths_give_the_state_of_the_scaled_model():
    """Without volatility, the matched hazard is the curve's on every path."""
    still = LognormalIntensity(Portfolio.of(4, 0.07), CORRELATION, each(0.0), each(0.0))

    class Panel(Opaque):
        integrated_hazards, state_names = staticmethod(still.integrated_hazards), ()
        with_state = still.with_state

    model = Panel(still)
    model.portfolio = BOOK
    drawn = (
        matched(model, uses_curves=False)
        .with_state()
        .sampler(3.1)
        .draw(np.random.default_rng(1), 2)
    )
    assert drawn.state == pytest.approx(np.tile(HAZARDS[:, 1], (2, 1)), rel=1e-3)


@pytest.mark.parametrize(
    "model",
    [
        LognormalIntensity(BOOK, CORRELATION, np.array([0, 0.3, 0.3, 5]), each(1.2), 0.4),
        DavisLo(BOOK, np.array([1.0, 3, 6, 2]), 0.7),
    ],
)
def test_the_marginals_behind_a_match_agree_with_counted_defaults(model):
    times = [0.3, 1.0, 4.5]
    found, counted = survival(model, times), survival(Opaque(model), times, 200_000)
    error = np.hypot(found.std_error, counted.std_error)
    assert (np.abs(found.probability - counted.probability) <= 4.5 * error).all()


def test_the_error_of_the_estimate_from_spells_is_its_scatter_over_seeds():
    model = DavisLo(BOOK, each(4.0), 0.7)
    found = [survival(model, [4.5], 500, np.random.SeedSequence(seed)) for seed in range(100)]
    scatter = np.std([one.probability for one in found], axis=0, ddof=1)
    # The standard deviation of 100 draws has a relative error of 7%.
    assert np.mean([one.std_error for one in found], axis=0) == pytest.approx(scatter, rel=0.3)
