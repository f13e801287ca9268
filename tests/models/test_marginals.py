"""One survival function for every model. The conformance suite holds it to each sampler."""

from dataclasses import replace

import numpy as np
import pytest

from cdsim.copulas.correlation import EqualCorrelation
from cdsim.copulas.normal import NormalCopula
from cdsim.errors import InputError
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.portfolio import Portfolio
from cdsim.models.affine import Affine, CommonFactor
from cdsim.models.davis_lo import DavisLo, StaticDavisLo, static_count_probabilities
from cdsim.models.intensity.added_hazard import with_added_hazard
from cdsim.models.intensity.affine_factors import GaussianFactor
from cdsim.models.jarrow_yu import JarrowYu, Link
from cdsim.models.marginals import exact_survival, survival
from cdsim.models.rating_migration import RatingMigration
from tests.models.small_models import MATRIX, RATED

ONES = np.ones(4)
BOOK = Portfolio.of(4, 0.1)
TIMES = np.array([2.0, 0.0, 0.3, 2.0, 1.5])
SLOPED = Portfolio.of(4, CreditCurves(np.array([1.0, 5.0]), np.outer([1, 2, 3, 4], [0.2, 0.05])))
LINKS = [Link(np.array([0, 1]), np.array([2, 3]), 0.4), Link(np.array([1]), np.array([3]), 2.0)]


class Opaque:
    """A model that offers nothing but its sampler."""

    def __init__(self, model):
        self.portfolio, self.sampler = model.portfolio, model.sampler


@pytest.mark.parametrize(
    "model",
    [
        JarrowYu(SLOPED, LINKS),
        StaticDavisLo(SLOPED, np.array([0.0, 0.3, 0.3, 1.0])),
        RatingMigration(RATED, MATRIX).with_added_hazard(0.05 * np.arange(4)),
        with_added_hazard(JarrowYu(SLOPED, LINKS), 0.1 * ONES),
    ],
)
def test_formulas_agree_with_counted_defaults(model):
    exact, counted = survival(model, TIMES), survival(Opaque(model), TIMES, 100_000)
    assert (exact.is_exact, counted.is_exact) == (True, False)
    assert exact.probability.shape == (4, 5)
    assert not exact.std_error.any()
    assert (np.abs(exact.probability - counted.probability) <= 4.5 * counted.std_error).all()


def test_jarrow_and_yus_closed_form():
    model = JarrowYu(Portfolio.of(2, [0.1, 0.2]), [Link(np.array([0]), np.array([1]), 0.5)])
    expected = (
        np.exp(-0.2 * TIMES) * (0.5 * np.exp(-0.1 * TIMES) - 0.1 * np.exp(-0.5 * TIMES)) / 0.4
    )
    assert exact_survival(model, TIMES)[1] == pytest.approx(expected)
    assert (
        exact_survival(replace(model, thresholds=NormalCopula(EqualCorrelation(2, 0.5))), 1) is None
    )


def test_static_contagion_has_the_mean_of_its_counts():
    counts = static_count_probabilities(SLOPED.curves.default_probability(2.0), 0.3)
    found = exact_survival(StaticDavisLo(SLOPED, 0.3 * ONES), 2.0)
    assert (1 - found).sum() == pytest.approx(counts @ np.arange(5))


def test_hazard_paths_beat_counting_and_heed_a_negative_intensity():
    factor = CommonFactor(GaussianFactor.of(0.1, 0.0, volatility=0.3), ONES)
    model = Affine(BOOK, [factor])
    with pytest.warns(Warning, match="negative intensity"):
        counted = survival(Opaque(model), TIMES)
    smooth = survival(model, TIMES)
    error = np.hypot(smooth.std_error, counted.std_error)
    assert (np.abs(smooth.probability - counted.probability) <= 4.5 * error).all()
    assert (smooth.std_error <= 0.6 * counted.std_error).all()
    assert (smooth.probability[:, 0] < model.survival(2.0) - 0.05).all()


def test_a_simulated_result_depends_on_its_seed_and_has_the_binomial_error():
    model = Opaque(DavisLo(BOOK, ONES, 1.0))
    first, again, other = (survival(model, 2, 4000, np.random.SeedSequence(s)) for s in (1, 1, 2))
    assert (first.probability == again.probability).all()
    assert (first.probability != other.probability).any()
    share = first.probability
    assert first.std_error == pytest.approx(np.sqrt(share * (1 - share) / 3999))
    assert survival(model, [0.0]).probability.tolist() == [[1.0]] * 4


@pytest.mark.parametrize("time", [-1.0, np.nan, np.inf])
def test_bad_times_are_refused(time):
    with pytest.raises(InputError, match="finite and not negative"):
        survival(DavisLo(BOOK, ONES, 1.0), [time])
