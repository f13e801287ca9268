"""On synthetic panels of each model, the backtest prefers that model and its bands hold."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pytest
from scipy import stats

from cdsim.dasgeng import synthetic as das_geng
from cdsim.dasgeng.paths.hazard_model import HazardModel, Start
from cdsim.dasgeng.specification import Specification
from cdsim.forecasting.comparison import compare
from cdsim.forecasting.random_walk import RandomWalk
from cdsim.forecasting.walk_forward import Entrant, WalkForward
from cdsim.logfactor import synthetic as log_factor
from cdsim.market.history.panel import Panel
from cdsim.market.history.panel_cleaning import SampledHistory
from cdsim.market.history.panel_history import PanelHistory, RatedClass
from cdsim.market.history.sampling import month_ends
from cdsim.models.das_geng import DasGengEstimator
from cdsim.models.log_factor import LogFactorPanelModel

SEED = np.random.SeedSequence(1)
PANELS = 6
NORMAL = das_geng.Truth(copula="normal", marginals="normal")
ENTRANTS = {
    "random_walk": Entrant(RandomWalk),
    "das_geng": Entrant(DasGengEstimator(Specification("regime", "normal", "normal"))),
    "log_factor": Entrant(LogFactorPanelModel.of),
}
DRAWS = {
    "das_geng": partial(das_geng.synthetic_panel, truth=NORMAL, issuers=36, months=360),
    "log_factor": partial(log_factor.synthetic_panel, issuers=24, months=360),
}


def standings(panel, entrants, every, min_dates, paths=200):
    """Of the names and of the book, a year ahead."""
    quotes = SampledHistory(panel.dates, panel.issuers, panel.hazard, panel.step)
    classes = dict(zip(panel.issuers, map(RatedClass, panel.classes.tolist()), strict=True))
    walk = WalkForward(PanelHistory(quotes, classes), 36, (12,), every, min_dates)
    return compare(walk.run(walk.origins().usable, entrants, paths, SEED)).standings


def assert_nominal(standings, model):
    for measure, share in {"coverage_90": 0.9, "above_99": 0.01, "below_1": 0.01}.items():
        seen = [getattr(score, measure) for each in standings for score in each.scores[model]]
        binomial = np.sqrt(share * (1 - share) / len(seen))
        error = binomial if standings[0].subject == "book" else stats.sem(seen)
        assert np.mean(seen) == pytest.approx(share, abs=3 * error), measure


@pytest.mark.parametrize("truth", DRAWS)
def test_the_model_that_drew_the_panels_forecasts_their_names_best(truth):
    names = [standings(DRAWS[truth](seed), ENTRANTS, 18, 180)[0] for seed in range(PANELS)]
    # On one panel the true model's lead is about one standard error, so the panels are pooled.
    pooled = {model: np.mean([each.mean(model) for each in names]) for model in ENTRANTS}
    assert min(pooled, key=pooled.get) == truth


def test_the_log_factor_models_bands_hold_on_its_own_panels():
    own = {"own": ENTRANTS["log_factor"]}
    found = [standings(DRAWS["log_factor"](seed), own, 24, 180, 1000) for seed in range(12)]
    for of_subject in zip(*found, strict=True):
        assert_nominal(of_subject, "own")


@dataclass(frozen=True)
class Known:
    """Das and Geng's model with its true parameters, started from its true class means."""

    model: partial
    means: np.ndarray
    panel: Panel

    def hazard_paths(self, seed, paths, steps, start):
        now = Start(self.means[len(self.panel.dates) - 1], self.panel.hazard[-1], np.ones(2) / 2)
        return self.model(now).paths(seed, paths, steps).hazard


def test_das_and_gengs_bands_hold_on_its_own_panel_given_the_true_parameters():
    """Refitted, they are too narrow even here: see `docs/methods/backtest.md`."""
    jumps = Specification("jump", "normal", "normal")
    fitted = DasGengEstimator(jumps)(das_geng.synthetic_panel(1, NORMAL, issuers=24))
    model = partial(HazardModel.of, fitted.fit, fitted.copulas, jumps)
    drawn = model().paths(SEED, 1, 1500)
    dates = month_ends(np.datetime64("1900-01") + np.arange(1501))
    panel = replace(fitted.panel, dates=dates, hazard=drawn.hazard[0].astype(float))
    known = {"known": Entrant(partial(Known, model, drawn.means.level[0]))}
    for standing in standings(panel, known, 12, 48, 500):
        assert_nominal([standing], "known")
