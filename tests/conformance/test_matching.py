"""Under `match_curves`, every registered model reprices a sloped curve and keeps its abilities."""

import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

from cdsim.models import abilities
from cdsim.models.marginals import survival
from cdsim.models.matching.model import Matched
from tests.conformance.internals import models_drawn, run_quietly
from tests.conformance.model_examples import HORIZON, MARKET, MATCHED, NAMES, matched_spec_of
from tests.conformance.model_files import write_files
from tests.conformance.model_twins import YEARS
from tests.conformance.test_models import PATHS, check_marginals

MATURITY = 2.6  # between two nodes, and two knots
ABILITIES = ("HasFactors", "HasState", "Thinnable", "Correlated", "MovesInSteps", "Contagious")


def market_survival(time):
    spent = np.clip(np.subtract.outer(time, [0, 1, 2]), 0, [1, 1, np.inf])
    return np.exp(-spent @ MARKET)


def market_spread(recovery):
    """With no interest, a premium that accrues to default is paid continuously."""
    annuity = quad(market_survival, 0, MATURITY, points=[1, 2])[0]
    return 1e4 * (1 - recovery) * (1 - market_survival(MATURITY)) / annuity


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    write_files(folder := tmp_path_factory.mktemp("matching"))
    return folder


@pytest.fixture(scope="module", params=MATCHED)
def priced(request, files):
    """The run's folder, and its model."""
    spec = matched_spec_of(MATCHED[request.param]) | {
        "simulation": {"paths": 5 * PATHS, "horizon": HORIZON},
        "discount": {"rate": 0},
        "instruments": [{"id": "index", "kind": "index", "maturity": MATURITY}],
    }
    path = files / f"{spec['model']['kind']}.yaml"
    path.write_text(json.dumps(spec))
    with models_drawn() as models:
        return run_quietly(path, "price", files / "runs"), models[0]


def draw(model):
    with warnings.catch_warnings(action="ignore"):  # The run has given them already.
        return model.sampler(HORIZON).draw(np.random.default_rng(0), PATHS)


def check_draws(drawn, expected, twin_paths=np.inf):
    path = np.repeat(np.arange(PATHS), np.diff(drawn.offsets))
    events = pd.DataFrame({"path": path, "issuer": np.take(NAMES, drawn.name), "time": drawn.time})
    check_marginals(events, np.broadcast_to(expected, (len(NAMES), len(YEARS))), twin_paths)


def test_a_sloped_curve_is_repriced(priced):
    folder, model = priced
    recovery = np.average(model.portfolio.recovery, weights=model.portfolio.notional)
    spread, error = folder.table("prices").loc[0, ["par_spread_bp", "par_spread_bp_se"]]
    assert spread == pytest.approx(market_spread(recovery), rel=0.005, abs=3 * error)
    quotes = folder.table("model_quotes")
    assert quotes["maturity"].tolist() == [1, 2, HORIZON] * len(NAMES)
    gap = (quotes["matched_bp"] - quotes["quote_bp"]).abs()
    assert (gap <= 1e-6 * quotes["quote_bp"] + 5 * quotes["matched_bp_se"]).all()
    assert not [each for each in folder.warnings if "not use" in each or "Matching" in each]
    assert survival(model, YEARS).probability[0] == pytest.approx(market_survival(YEARS))


def test_abilities_are_kept_and_leave_the_marginals(priced):
    asked = model = priced[1]
    unmatched = model.model if isinstance(model, Matched) else model
    for ability in (getattr(abilities, name) for name in ABILITIES):
        assert isinstance(model, ability) == isinstance(unmatched, ability)
    if names := getattr(model, "factor_names", ()):
        asked = asked.conditioned({}, HORIZON)
    if has_state := isinstance(model, abilities.HasState):
        asked = asked.with_state()
    drawn = draw(asked)
    assert tuple(drawn.factors or ()) == names
    assert np.shape(drawn.state) == ((PATHS, len(NAMES)) if has_state else ())
    paths = model.match().paths if isinstance(model, Matched) else 0
    check_draws(drawn, 1 - market_survival(YEARS), paths or np.inf)
    if has_state and not model.state_names:
        # The survivors' mean hazard is the curve's. A step's worth of drift is allowed for.
        alive = np.ones(drawn.state.shape, bool)
        alive[np.repeat(np.arange(PATHS), np.diff(drawn.offsets)), drawn.name] = False
        assert 0.7 < drawn.state[alive].mean() / MARKET[-1] < 1.5
    if names and has_state and not model.state_names:
        # The factors are those of these very paths.
        correlation = np.corrcoef(drawn.factors[names[0]], drawn.state.mean(axis=1))[0, 1]
        assert correlation < -5 / np.sqrt(PATHS)


def test_a_stress_and_thinning_come_after_the_match(priced):
    model, expected = priced[1], 1 - market_survival(HORIZON)
    moved = []
    if names := getattr(model, "factor_names", ()):
        moved.append((model.conditioned({names[0]: -3.0}, HORIZON), 1))
    if isinstance(model, abilities.Thinnable):
        moved.append((model.thinned(0.5), -1))
    for each, sign in moved:
        with warnings.catch_warnings(action="ignore"):
            found = survival(each, YEARS, PATHS)
        assert sign * (1 - survival(each, HORIZON, PATHS).probability.mean() - expected) > 0.02
        check_draws(draw(each), 1 - found.probability, np.inf if found.is_exact else PATHS)
        assert not isinstance(model, Matched) or each.match() is model.match()
    copy = pickle.loads(pickle.dumps(model))
    assert np.array_equal(draw(copy).time, draw(model).time)
