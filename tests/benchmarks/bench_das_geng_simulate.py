"""Das-Geng defaults on the synthetic sample: 620 issuers, five years, 20,000 paths."""

import time
from functools import partial

import numpy as np

from cdsim.dasgeng.fit.estimation import fit_panel
from cdsim.dasgeng.fit.residual_copulas import PAPER_FAMILIES, fit_residual_copulas
from cdsim.dasgeng.paths.hazard_model import Start
from cdsim.dasgeng.specification import Specification
from cdsim.dasgeng.synthetic import synthetic_panel
from cdsim.events import Scenarios, accumulate
from cdsim.market.portfolio import Portfolio
from cdsim.models.das_geng import DasGengModel
from cdsim.parallel import Workers
from cdsim.pipeline.sample_data import SEED
from cdsim.risk.distribution import SimulatedDistribution
from cdsim.risk.losses import DefaultCounts
from tests.benchmarks.harness import Measurement, speed_up, timed
from tests.dasgeng import plain

PATHS, YEARS, STEPS = 20_000, 5, 60
TWIN_PATHS = 150
FAMILIES = (*PAPER_FAMILIES, "frank")


def model_of(fit, copulas, family):
    specification = Specification("regime", family, "kolmogorov")
    return DasGengModel(Portfolio.of(fit.panel.issuers), fit, copulas, specification)


def mean_defaults(model, paths=PATHS, years=YEARS, jobs=1):
    scenarios = Scenarios(years, paths, np.random.SeedSequence(1), Workers(jobs))
    return SimulatedDistribution.pooled(accumulate(model, DefaultCounts(), scenarios)).mean()


def numpy_normals(issuers):
    rng, block = np.random.default_rng(1), np.empty((100, issuers))
    for _ in range(PATHS * STEPS // len(block)):
        rng.standard_normal(out=block)


def assert_agreement(model, ours):
    fit, rng = model.fit, np.random.default_rng(1)
    hazard = plain.hazard_paths(
        fit, model.copulas, model.specification, Start.last(fit), STEPS, TWIN_PATHS, rng
    )
    expected = -np.expm1(-hazard[:-1].sum(axis=0) * fit.panel.step).sum(axis=1)
    error = np.hypot(ours.std_error, expected.std() / np.sqrt(TWIN_PATHS))
    assert abs(ours.value - expected.mean()) < 4 * error


def growth(what, few, large):
    many, _ = timed(large, repeats=1, warm=False)
    detail = f"{few:.3g} s, then {many:.3g} s"
    return Measurement(f"Das-Geng, ten times the {what}", detail, many / few, 12, at_least=False)


def scaling(model):
    """Under an Archimedean copula, which has no correlation matrix to multiply by."""
    fit = fit_panel(synthetic_panel(SEED, issuers=6200))
    wide = model_of(fit, fit_residual_copulas(fit, ["clayton"]), "clayton")
    few, _ = timed(partial(mean_defaults, model, 2048))
    return [
        growth("issuers", few, partial(mean_defaults, wide, 2048)),
        growth("steps", few, partial(mean_defaults, model, 2048, 10 * YEARS)),
        growth("paths", few, partial(mean_defaults, model, 20_480)),
    ]


def run():
    fit = fit_panel(synthetic_panel(SEED))
    copulas = fit_residual_copulas(fit, FAMILIES)
    models = {family: model_of(fit, copulas, family) for family in FAMILIES}
    peer, _ = timed(partial(numpy_normals, len(fit.panel.issuers)), repeats=1, warm=False)
    rows = []
    for family, model in models.items():
        mean_defaults(model, paths=100)
        seconds, defaults = timed(partial(mean_defaults, model), repeats=1, warm=False)
        assert_agreement(model, defaults)
        job = f"Das-Geng simulate, {family} copula"
        rows.append(speed_up(job, "NumPy's normals alone", seconds, peer, 1))
    one, two = (
        timed(partial(mean_defaults, models["student_t"], jobs=jobs), 2, False, time.perf_counter)[
            0
        ]
        for jobs in (1, 2)
    )
    two_jobs = speed_up("Das-Geng simulate, two jobs", "one job", two, one, 1.7)
    return [*rows, two_jobs, *scaling(models["clayton"])]
