"""What `match_curves` adds to a simulation of 125 names over five years, in such simulations."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np

from cdsim.copulas.correlation import EqualCorrelation
from cdsim.copulas.normal import NormalCopula
from cdsim.dasgeng.specification import Specification
from cdsim.dasgeng.synthetic import synthetic_panel
from cdsim.events import Scenarios, accumulate
from cdsim.market.portfolio import Portfolio
from cdsim.models.affine import Affine, CommonFactor, OwnFactors
from cdsim.models.common_shock import CommonShock, ConstantShock, SquareRootShock
from cdsim.models.copula.model import CopulaModel
from cdsim.models.das_geng import DasGengEstimator
from cdsim.models.davis_lo import DavisLo, StaticDavisLo
from cdsim.models.first_passage import FirstPassage, LognormalAssets
from cdsim.models.forward_hazard import ForwardHazard
from cdsim.models.intensity.affine_factors import GaussianFactor, SquareRootFactor
from cdsim.models.jarrow_yu import JarrowYu, Link
from cdsim.models.jump_intensity import JumpIntensity
from cdsim.models.log_factor import LogFactorPanelModel
from cdsim.models.lognormal_intensity import LognormalIntensity
from cdsim.models.matching.model import match_curves
from cdsim.models.matching.solver import Effort
from cdsim.models.migration.transition_matrix import TransitionMatrix
from cdsim.models.rating_migration import RatingMigration
from cdsim.pipeline.sample_data import SEED
from cdsim.risk.losses import Losses
from tests.benchmarks.harness import Measurement, timed

NAMES, YEARS, PATHS = 125, 5.0, 100_000
each = partial(np.full, NAMES)


def models():
    """By label, each model and whether it reads curves. The panel is synthetic."""
    panel = synthetic_panel(SEED, issuers=NAMES)
    book = Portfolio.of(panel.issuers, np.linspace(0.01, 0.04, NAMES))
    correlation = EqualCorrelation(NAMES, 0.3)
    tied = NormalCopula(correlation)
    yield "copula", CopulaModel(book, tied), True
    yield "forward hazard", ForwardHazard(book, correlation, each(0.5), each(0.1)), True
    yield "common shock", CommonShock(book, [ConstantShock(0.02, each(0.2))]), True
    process = np.array([[0.5], [0.004], [0.004], [0.05], [0.0], [0.0]])
    moving = SquareRootShock(SquareRootFactor(*process), each(0.5))
    yield "moving common shock", CommonShock(book, [moving]), True
    yield "affine", Affine(book, [CommonFactor(SquareRootFactor(*process), each(1.0))]), True
    own = OwnFactors(SquareRootFactor, each(0.5), each(0.1), each(0.0), each(0.0))
    yield "own affine", Affine(book, own=own), True
    gaussian = GaussianFactor(*process * [[1], [1], [1], [0.1], [1], [1]])
    yield "Gaussian affine", Affine(book, [CommonFactor(gaussian, each(1.0))]), True
    links = [Link(np.array([n]), np.arange(5 + n, NAMES, 5), 0.02) for n in range(5)]
    yield "Jarrow-Yu", JarrowYu(book, links), True
    yield "Jarrow-Yu with thresholds", JarrowYu(book, links, tied), True
    yield "jumps", JumpIntensity(book, each(0.5), each(0.02), each(0.1), 0.1, each(0.5)), True
    yield "log-normal", LognormalIntensity(book, correlation, each(0.3), each(1.0), 0.25), True
    weekly = LognormalIntensity(book, correlation, each(0.3), each(1.0), 1 / 52)
    yield "log-normal, weekly", weekly, True
    yield "Davis-Lo", DavisLo(book, each(3.0), 0.5), True
    yield "Davis-Lo with thresholds", DavisLo(book, each(3.0), 0.5, tied), True
    yield "static Davis-Lo", StaticDavisLo(book, each(0.003)), True
    yield "static Davis-Lo with thresholds", StaticDavisLo(book, each(0.003), tied), True
    assets = LognormalAssets(each(0.4), each(0.25), each(0.0))
    yield "first passage", FirstPassage(book, correlation, assets), False
    rows = np.array([[0.9, 0.09, 0.01], [0.1, 0.85, 0.05], [0, 0, 1]])
    rated = replace(book, ratings=("A",) * NAMES)
    yield "migration", RatingMigration(rated, TransitionMatrix(("A", "B", "D"), rows), tied), False
    das_geng = DasGengEstimator(Specification("regime", "student_t", "kolmogorov"))(panel)
    for label, fitted in (("Das-Geng", das_geng), ("log-factor", LogFactorPanelModel.of(panel))):
        quoted = Portfolio.of(panel.issuers, 1.2 * np.nanmean(panel.hazard, axis=0))
        yield label, fitted.default_model(quoted), False


def simulate(model):
    return accumulate(model, Losses(), Scenarios(YEARS, PATHS, np.random.SeedSequence(1)))


def measure(label, model, uses_curves):
    effort = Effort(YEARS, PATHS, np.random.SeedSequence(2))
    plain, _ = timed(partial(simulate, model), repeats=2, warm=False)
    solving, matched = timed(partial(match_curves, model, effort, uses_curves), 2, warm=False)
    after, _ = timed(partial(simulate, matched), repeats=2, warm=False)
    detail = f"unmatched {plain:.3g} s; the match {solving:.3g} s, then {after:.3g} s"
    added = (solving + after - plain) / plain
    return Measurement(f"Matching, {label}", detail, added, 1, at_least=False)


def run():
    with warnings.catch_warnings(action="ignore"):
        return [measure(*model) for model in models()]
