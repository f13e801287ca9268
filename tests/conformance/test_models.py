"""What holds of every registered model, under each of its keys and on each shape of hazards."""

import json
import warnings
from copy import deepcopy
from functools import cache, reduce
from operator import getitem

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from cdsim.errors import InputError
from cdsim.models.abilities import HasFactors, HasState
from cdsim.models.marginals import exact_survival, survival
from tests.conformance.internals import accepted_keys, models_drawn, run_quietly
from tests.conformance.model_examples import (
    EXAMPLES,
    HORIZON,
    MATCHED,
    MINIMAL,
    NAMES,
    SIMPLER,
    merged,
    shapes_of,
    spec_of,
)
from tests.conformance.model_files import write_files
from tests.conformance.model_twins import YEARS, default_probability
from tests.test_arrays import kernels_compiled_twice, writable_arrays

PATHS = 4000
# Of the 3,000 or so comparisons, chance alone fails one with a probability below 1%.
SIGNIFICANCE = 1e-6
SCENARIOS = {"simulation": {"paths": PATHS, "horizon": HORIZON, "save_events": True}}
LAYERS = {
    "junior": {"kind": "tranche", "attach": 0, "detach": 0.2},
    "senior": {"kind": "tranche", "attach": 0.2, "detach": 1},
}
SWAPS = {name: {"kind": "cds", "reference": name} for name in NAMES}
RANKS = {f"rank_{rank}": {"kind": "nth_to_default", "rank": rank} for rank in (1, 2, 3, 4)}
CONTAGIOUS = ("davis_lo", "jarrow_yu")


def pricing(instruments):
    terms = instruments | {"index": {"kind": "index"}}
    listed = [{"id": key, "maturity": HORIZON, **each} for key, each in terms.items()]
    return {"discount": {"rate": 0}, "instruments": listed}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs a spec. Those on the panel share a series of runs, so that it is fitted once."""
    folder = tmp_path_factory.mktemp("models")
    write_files(folder)

    def run_it(spec, command="run"):
        series = spec["model"]["kind"] if "panel" in spec else len(list(folder.glob("*.yaml")))
        path = folder / f"spec_{series}.yaml"
        path.write_text(json.dumps(spec))
        return run_quietly(path, command, folder / "runs")

    return run_it


@pytest.mark.parametrize(
    ("label", "shape"), [(label, shape) for label in EXAMPLES for shape in shapes_of(label)]
)
def test_marginals_and_sums(run, label, shape):
    spec = spec_of(EXAMPLES[label], shape) | SCENARIOS
    # Prices see a model only through its defaults, so the minimal specs serve for their sums.
    is_priced = label in MINIMAL
    spec |= {"risk": {"levels": [0.5, 0.97], "contributions": True}}
    with models_drawn() as models:
        folder = run(spec | (pricing(LAYERS | SWAPS | RANKS) if is_priced else {}))
    events = folder.table("events")
    check_marginals(events, *default_probability(EXAMPLES[label], shape, models[0]))
    check_survival(events, models[0])
    check_passes_agree(folder, events, models[0])
    if is_priced:
        check_prices(folder)
    assert not writable_arrays(models[0])
    assert not kernels_compiled_twice()


def check_marginals(events, expected, twin_paths):
    assert not events.duplicated(["path", "issuer"]).any()
    assert events["time"].between(0, HORIZON).all()
    issuer, time = events["issuer"].to_numpy(), events["time"].to_numpy()
    found = np.array([(time[issuer == name, None] <= YEARS).sum(axis=0) for name in NAMES])
    # A twin's own error counts as fewer paths.
    paths = round(1 / (1 / PATHS + 1 / twin_paths))
    least, most = binom.interval(1 - SIGNIFICANCE, paths, np.clip(expected, 0, 1))
    slack = paths < PATHS  # A twin may miss an event that is merely rare.
    scaled = found * paths / PATHS
    assert ((least - slack <= scaled) & (scaled <= most + slack)).all(), (found / PATHS, expected)


def check_survival(events, model):
    """What the model says of its marginals is what its sampler draws."""
    found = survival(model, YEARS, PATHS)
    check_marginals(events, 1 - found.probability, np.inf if found.is_exact else PATHS)


@pytest.mark.parametrize("label", EXAMPLES)
def test_factors_and_state_come_on_request_and_change_no_marginal(run, label):
    with models_drawn() as models:
        run(
            spec_of(EXAMPLES[label]) | {"simulation": {"paths": 100, "horizon": HORIZON}},
            "simulate",
        )
    asked = plain = models[0]
    names = plain.factor_names if isinstance(plain, HasFactors) else ()
    if names:
        asked = asked.conditioned({}, HORIZON)
    if isinstance(plain, HasState):
        asked = asked.with_state()
    with warnings.catch_warnings(action="ignore"):  # The run has given them already.
        drawn = asked.sampler(HORIZON).draw(np.random.default_rng(0), PATHS)
        found = survival(plain, YEARS, PATHS)
    assert tuple(drawn.factors or ()) == names
    assert np.shape(drawn.state) == ((PATHS, len(NAMES)) if isinstance(plain, HasState) else ())
    path = np.repeat(np.arange(PATHS), np.diff(drawn.offsets))
    events = pd.DataFrame({"path": path, "issuer": np.take(NAMES, drawn.name), "time": drawn.time})
    check_marginals(events, 1 - found.probability, np.inf if found.is_exact else PATHS)


def check_passes_agree(folder, events, model):
    """The measures, the contributions and the events each come from a pass of their own."""
    totals = folder.table("risk").query("subject == 'portfolio'")
    mean, shortfalls = (
        totals["value"][totals["measure"] == key] for key in ("expected_loss", "es")
    )
    for name in ("sector_contributions", "contributions"):
        table = folder.table(name)
        assert table.groupby("level")["es"].sum().tolist() == pytest.approx(shortfalls.tolist())
        assert table["expected_loss"].sum() == pytest.approx(2 * mean.item())
    by_name = events.groupby("issuer")["loss"].sum().reindex(table["issuer"], fill_value=0)
    exact = exact_survival(model, HORIZON)
    if exact is None:
        assert table["expected_loss"].tolist() == pytest.approx((by_name / PATHS).tolist())
        return
    # `check_survival` holds the sampler's events to this same formula.
    by_formula = dict(
        zip(NAMES, model.portfolio.loss_given_default * (1 - exact[:, 0]), strict=True)
    )
    assert table["expected_loss"].tolist() == pytest.approx(
        table["issuer"].map(by_formula).tolist()
    )
    assert not table["expected_loss_se"].any()
    losses = np.bincount(events["path"], events["loss"], PATHS)
    error = max(losses.std(), np.sqrt(mean.item() / PATHS)) / np.sqrt(PATHS)
    assert abs(losses.mean() - mean.item()) <= 5 * error + 1e-9


def check_prices(folder):
    prices = folder.table("prices").set_index("instrument")
    leg = prices["protection_leg"]
    # Each way of cutting up the book's loss adds back to it, path by path.
    for parts in (LAYERS, SWAPS, RANKS):
        assert leg[list(parts)].sum() == pytest.approx(leg["index"])
    loss = folder.table("risk").query("subject == 'portfolio' and measure == 'expected_loss'")
    error = np.hypot(loss["std_error"].item(), prices["protection_leg_se"]["index"])
    assert leg["index"] == pytest.approx(loss["value"].item(), abs=5 * error)


@pytest.mark.parametrize(
    "label", [*MINIMAL, *(label for label in EXAMPLES if label.endswith("+thresholds"))]
)
def test_the_names_sensitivities_sum_to_the_pools(run, label):
    spec = spec_of(EXAMPLES[label], shapes_of(label)[:2][-1]) | pricing({})
    spec |= {"simulation": {"paths": PATHS}, "pricing": {"sensitivities": {"spread_bp": 100}}}
    rows = run(spec, "price").table("sensitivities").query("risk == 'spread'")
    pool, names = rows[rows["issuer"] == ""], rows[rows["issuer"] != ""]
    assert tuple(names["issuer"]) == NAMES
    assert pool["value_change"].item() > 5 * pool["value_change_se"].item()
    # Without contagion the sum is exact on each path.
    error = np.linalg.norm(rows["value_change_se"]) * (EXAMPLES[label]["kind"] in CONTAGIOUS)
    expected = pytest.approx(pool["value_change"].item(), rel=1e-6, abs=5 * error)
    assert names["value_change"].sum() == expected


def leaves(value, path=()):
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {key: leaf for step, each in items for key, leaf in leaves(each, (*path, step)).items()}


def test_every_model_and_key_has_an_example():
    used = set()
    for model in (*EXAMPLES.values(), *MATCHED.values()):
        for path in leaves(model):
            steps = [model["kind"], *(step for step in path if isinstance(step, str))]
            if model["kind"] == "copula":
                steps.insert(2, model["copula"]["family"])
            used |= {".".join(steps[:end]) for end in range(2, len(steps) + 1)}
    # `lgd` changes losses and not defaults; test_valuations.py tries it under every model.
    assert sorted(key for key in accepted_keys() - used if not key.endswith(".lgd")) == []


@pytest.fixture(scope="module")
def outcome(run):
    """All that a short run says of the defaults under a model."""

    @cache
    def of_text(text):
        spec = spec_of(json.loads(text)) | merged(SCENARIOS, {"simulation": {"paths": 300}})
        if "hazard" in (last := spec["portfolio"]["groups"][-1]):
            last["hazard"] = 0.15  # Among equal names, a mixture's diversity score has no horizon.
        folder = run(spec, "simulate")
        return folder.tables, folder.table("events")["time"].round(6).tolist()

    return lambda model: of_text(json.dumps(model))


@pytest.mark.parametrize("label", EXAMPLES)
def test_every_key_changes_something(outcome, label):
    model, simpler = EXAMPLES[label], EXAMPLES.get(SIMPLER[label], {})
    if label == "rating_migration+ratings":  # The same matrix, whose labels the key supplies.
        assert outcome(model) == outcome(simpler)
        model = merged(model, {"matrix": {"ratings": ["AAA", "B", "BB", "CCC", "D"]}})
    if label == "rating_migration+withdrawn":  # The same matrix, once its rows are made whole.
        assert outcome(model) == outcome(simpler)
        with pytest.raises(InputError, match="withdrawn: rescale"):
            outcome(merged(model, {"matrix": {"withdrawn": None}}))
    elif simpler:
        assert outcome(model) != outcome(simpler)
    for path, value in leaves(model).items():
        if type(value) in (int, float) and path not in leaves(simpler):
            other = deepcopy(model)
            moved = value + 1 if isinstance(value, int) else 0.8 * value
            reduce(getitem, path[:-1], other)[path[-1]] = moved
            assert outcome(other) != outcome(model), path


@pytest.mark.parametrize("label", MINIMAL)
def test_a_starting_hazard_raises_defaults_or_is_refused(run, label):
    spec = spec_of(EXAMPLES[label]) | SCENARIOS
    spec["portfolio"]["groups"][0]["initial_hazard"] = 1
    if label not in ("jump_intensity", "lognormal_intensity", "own_affine"):
        with pytest.raises(InputError, match="initial_hazard for 'A'"):
            run(spec)
        return
    early = run(spec).table("events").query("time < 0.5")["issuer"].value_counts()
    assert early["A"] > 3 * early["C"]
