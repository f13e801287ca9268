"""Log-factor defaults beside Das-Geng's, on the synthetic sample: 620 issuers, five years."""

from functools import partial

from cdsim.dasgeng.fit.estimation import fit_panel
from cdsim.dasgeng.fit.residual_copulas import fit_residual_copulas
from cdsim.dasgeng.synthetic import synthetic_panel
from cdsim.logfactor import synthetic
from cdsim.market.portfolio import Portfolio
from cdsim.models.log_factor import LogFactorPanelModel
from cdsim.pipeline.sample_data import SEED
from tests.benchmarks.bench_das_geng_simulate import mean_defaults, model_of
from tests.benchmarks.harness import Measurement, speed_up, timed


def fitted(panel):
    return LogFactorPanelModel.of(panel).default_model(Portfolio.of(panel.issuers))


def seconds(model):
    mean_defaults(model, paths=100)
    return timed(partial(mean_defaults, model), repeats=1, warm=False)[0]


def fit_and_simulate(panel):
    return mean_defaults(fitted(panel), paths=1024)


def run():
    panel = synthetic_panel(SEED)
    fit = fit_panel(panel)
    peer = seconds(model_of(fit, fit_residual_copulas(fit, ["normal"]), "normal"))
    faster = speed_up(
        "Log-factor simulate", "Das-Geng, normal copula", seconds(fitted(panel)), peer, 1
    )
    few, many = (
        timed(partial(fit_and_simulate, synthetic.synthetic_panel(SEED, issuers=size)), 1, False)[0]
        for size in (3000, 30_000)
    )
    detail = f"{few:.3g} s, then {many:.3g} s"
    return [
        faster,
        Measurement("Log-factor, ten times the issuers", detail, many / few, 12, at_least=False),
    ]
