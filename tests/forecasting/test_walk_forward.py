from dataclasses import replace

import numpy as np
import pytest

from cdsim.dasgeng.specification import Specification
from cdsim.errors import InputError
from cdsim.forecasting.comparison import compare
from cdsim.forecasting.random_walk import RandomWalk
from cdsim.forecasting.walk_forward import Entrant, WalkForward
from cdsim.models.das_geng import DasGengEstimator
from cdsim.models.log_factor import LogFactorPanelModel
from tests.forecasting.histories import history_of, walking_hazards

SEED = np.random.SeedSequence(1)
WALK = {"random_walk": Entrant(RandomWalk)}
ALL = WALK | {
    "das_geng": Entrant(DasGengEstimator(Specification("regime", "normal", "normal"))),
    "log_factor": Entrant(LogFactorPanelModel.of),
}


def plan_for(hazard, horizons=(12,), every=6):
    return WalkForward(history_of(hazard), 36, horizons, every, 48)


def trials_of(hazard, entrants=WALK, paths=100, **options):
    plan = plan_for(hazard, **options)
    return plan.run(plan.origins().usable, entrants, paths, SEED)


def quantiles(trial):
    return {(s.model, s.horizon): s.band.quantiles for s in trial.scores if s.band}


def test_no_quote_after_an_origin_changes_a_forecast_made_at_it():
    hazard = walking_hazards(1, dates=66)
    changed = hazard.copy()
    changed[48:] = walking_hazards(2, dates=18)[:, ::-1]  # The classes by median would change too.
    (first, second), (first_again, second_again) = trials_of(hazard, ALL), trials_of(changed, ALL)
    assert quantiles(first) == quantiles(first_again)
    assert len(quantiles(first)) == len(ALL)
    assert first.scores != first_again.scores
    assert quantiles(second) != quantiles(second_again)


def test_later_dates_move_no_origin_and_change_no_forecast():
    hazard = walking_hazards(1)
    today, later = (trials_of(hazard[:dates], horizons=(3, 12)) for dates in (63, 84))
    assert [trial.row for trial in today] == [47, 53, 59]
    assert [len(quantiles(trial)) for trial in today] == [2, 1, 1]
    for trial, again in zip(today, later, strict=False):
        assert quantiles(trial).items() <= quantiles(again).items()


def test_an_origins_content_is_its_past_and_its_outcomes():
    hazard = walking_hazards(1)
    before = plan_for(hazard).origins().usable
    hazard[65, 3] *= 1.1
    after = plan_for(hazard).origins().usable
    same = {a.row: a.content == b.content for a, b in zip(before, after, strict=True)}
    assert same == {47: True, 53: False, 59: True, 65: False, 71: False}


def test_the_first_origin_has_six_usable_names():
    hazard = walking_hazards(1)
    hazard[:20, 5:] = np.nan
    origins = plan_for(hazard).origins()
    assert [each.row for each in origins.usable] == [59, 65, 71]
    assert ["Only 5 issuers" in why for why in origins.unusable.values()] == [True, True]


def without_the_first_name(panel):
    fewer = {"issuers": panel.issuers[1:], "classes": panel.classes[1:]}
    return RandomWalk(replace(panel, hazard=panel.hazard[:, 1:], **fewer))


def test_models_are_scored_on_the_names_that_all_fitted_and_that_are_quoted_at_both_ends():
    hazard = walking_hazards(1, dates=60, names=10)
    hazard[47, 8] = hazard[59, 9] = np.nan
    (trial,) = trials_of(hazard, WALK | {"fewer": Entrant(without_the_first_name)}, paths=4000)
    assert {score.issuers for score in trial.scores} == {7}
    walk, fewer = (score.crps for score in trial.scores if score.subject == "names")
    assert fewer == pytest.approx(walk, rel=0.1)


def needs_five_years(panel):
    if len(panel.dates) < 60:
        raise InputError("Too few dates.")
    return RandomWalk(panel)


def never(panel):
    raise InputError("No fit.")


def test_an_origin_counts_only_if_every_model_that_stands_was_fitted_there():
    others = {"late": Entrant(needs_five_years), "never": Entrant(never)}
    trials = trials_of(walking_hazards(1), WALK | others)
    assert trials[0].failures == {"late": "Too few dates.", "never": "No fit."}
    found = compare(trials)
    assert found.withdrawn == ["never"]
    for standing in found.standings:
        assert list(standing.rows) == [59, 65, 71]
        assert {m: len(s) for m, s in standing.scores.items()} == {"random_walk": 3, "late": 3}
