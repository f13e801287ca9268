"""Where models meet horizons, ties and ambiguous labels."""

import json

import numpy as np
import pytest

from cdsim.copulas.correlation import EqualCorrelation, MatrixCorrelation
from cdsim.copulas.marshall_olkin import MarshallOlkinCopula
from cdsim.copulas.mixture import MixtureCopula
from cdsim.copulas.normal import NormalCopula
from cdsim.errors import InputError
from cdsim.market.portfolio import Portfolio
from cdsim.models.copula.model import CopulaModel
from tests.conformance.model_examples import EXAMPLES, MINIMAL, SIMPLER, merged, spec_of
from tests.conformance.model_files import write_files

EVENTS = {"simulation": {"paths": 2000, "horizon": 3, "save_events": True}}
ON_CURVES = [label for label in MINIMAL if "curves" in spec_of(EXAMPLES[label], "sloped")]
WITH_THRESHOLDS = [SIMPLER[label] for label, model in EXAMPLES.items() if "thresholds" in model]
ONE_SHOCK = {"family": "marshall_olkin", "survival": True, "alpha": {"a": 0.3, "b": 0.9}}
FIXED_FACTOR = {"mean_reversion": 0.5, "level": 0.02, "volatility": 0}


@pytest.fixture
def run(run_spec):
    return lambda spec, **options: run_spec(json.dumps(spec), **options)


def swap_spread(run, portfolio, model, **terms):
    swap = {"id": "swap", "kind": "cds", "maturity": 5, **terms}
    spec = {"portfolio": portfolio, "model": model, "discount": {"rate": 0}, "instruments": [swap]}
    folder = run(spec, command="price")
    row = folder.table("prices").iloc[0]
    return pytest.approx(row["par_spread_bp"], abs=4.5 * row["par_spread_bp_se"]), folder.warnings


def test_a_constant_factor_adds_to_the_hazard_once(run):
    book, model = {"groups": [{"id": "A", "hazard": 0.01}]}, {"kind": "affine"}
    spread, _ = swap_spread(run, book, model | {"factors": [FIXED_FACTOR]}, reference="A")
    assert spread == 0.6 * 300


@pytest.mark.parametrize("label", ON_CURVES)
def test_hazards_beyond_the_horizon_move_nothing(run, label):
    def times(last):
        spec = spec_of(EXAMPLES[label], "sloped") | EVENTS
        spec["curves"]["c"]["values"] = [0.1, 0.25, 0.05, last]
        return run(spec).table("events")["time"].tolist()

    assert times(0.0) == pytest.approx(times(2.0))


def test_forward_hazards_up_to_a_date_ignore_a_later_fall(run):
    def early_times(later):
        spec = spec_of(EXAMPLES["forward_hazard"], "sloped") | EVENTS
        spec["curves"]["c"]["values"] = [0.1, 0.1, later, later]
        return run(spec).table("events").query("time < 2")["time"].tolist()

    assert early_times(0.001) == pytest.approx(early_times(0.1))


def test_an_own_factor_on_a_falling_curve_gets_a_warning(run):
    for shape, expected in (("sloped", True), ("flat", False)):
        folder = run(spec_of(EXAMPLES["own_affine"], shape) | EVENTS)
        assert ("lowest hazard" in str(folder.warnings)) == expected


@pytest.mark.parametrize(
    ("label", "horizon", "effect"),
    [
        ("lognormal_intensity", 1, "no"),
        ("lognormal_intensity", 1.5, "little"),
        ("lognormal_intensity", 2, None),
        ("forward_hazard", 0.1, "no"),
        ("forward_hazard", 1, None),
        ("das_geng", 0.08, "no"),
    ],
)
def test_a_step_too_long_for_the_horizon_gets_a_warning(run, tmp_path, label, horizon, effect):
    write_files(tmp_path)
    folder = run(spec_of(EXAMPLES[label]) | {"simulation": {"paths": 100, "horizon": horizon}})
    found = [each for each in folder.warnings if "after one step" in each]
    assert [f"have {effect} effect" in each for each in found] == [True] * bool(effect)


def test_so_does_a_step_too_long_for_the_shortest_maturity(run):
    swaps = [{"id": f"y{years}", "kind": "index", "maturity": years} for years in (1, 5)]
    job = {"discount": {"rate": 0}, "instruments": swaps, "simulation": {"paths": 100}}
    folder = run(spec_of(EXAMPLES["lognormal_intensity"]) | job, command="price")
    assert "no effect on a result over 1 year." in str(folder.warnings)


@pytest.mark.parametrize("label", [*WITH_THRESHOLDS, "rating_migration"])
def test_only_the_copula_model_takes_a_diversity_score(run, tmp_path, label):
    write_files(tmp_path)
    key = "copula" if label == "rating_migration" else "thresholds"
    copula = {"family": "normal", "diversity_score": 2, "diversity_horizon": 3}
    with pytest.raises(InputError, match="diversity_score can be matched only under"):
        run(spec_of(EXAMPLES[label] | {key: copula}))


@pytest.mark.parametrize(
    "model",
    [
        {"kind": "copula", "copula": ONE_SHOCK},
        *(
            model | {"thresholds": ONE_SHOCK}
            for model in (
                {"kind": "common_shock", "shocks": [{"rate": 0, "hit_probability": 0}]},
                {"kind": "jump_intensity", "mean_reversion": 1, "jump_mean": 0, "jump_rate": 0.5},
                merged(EXAMPLES["lognormal_intensity"], {"volatility": 0}),
                merged(EXAMPLES["forward_hazard"], {"volatility": 0}),
                {"kind": "affine", "factors": [FIXED_FACTOR | {"level": 0}]},
                {"kind": "davis_lo", "enhancement": 1, "mean_duration": 1},
                {"kind": "davis_lo", "infection_probability": 0},
                {"kind": "jarrow_yu", "links": [{"primary": "a", "secondary": "b", "increase": 0}]},
            )
        ),
    ],
    ids=lambda model: model["kind"],
)
def test_a_seller_that_one_shock_takes_with_the_reference_pays_nothing(run, model):
    book = {"groups": [{"id": "a", "hazard": 0.06}, {"id": "b", "hazard": 0.02}]}
    spread, _ = swap_spread(run, book, model, reference="b", seller="a")
    # The shock comes at 0.018 a year, so b defaults alone at 0.002.
    assert spread == 0.6 * 20


@pytest.mark.parametrize("aligned", [False, True])
@pytest.mark.parametrize("family", ["shock", "mixture", "normal", "matrix"])
def test_ties_are_exact_under_each_sampler(family, aligned):
    hazards = np.array([0.06, 0.02] if family == "shock" else [0.1 + 0.2, 0.3])
    copula, share = {
        "shock": (MarshallOlkinCopula(np.array([0.3, 0.9]), True), 0.018 / 0.062),
        "mixture": (MixtureCopula(2, 0.4), 0.4),
        "normal": (NormalCopula(EqualCorrelation(2, 1.0)), 1),
        "matrix": (NormalCopula(MatrixCorrelation.of(np.ones((2, 2)))), 1),
    }[family]
    sampler = CopulaModel(Portfolio.of(2, hazards), copula).sampler(2000, aligned)
    first, second = sampler.draw(np.random.default_rng(1), 4000).time.reshape(-1, 2).T
    assert abs((first == second).mean() - share) <= 4.5 * np.sqrt(share * (1 - share) / 4000)


@pytest.fixture
def alder(tmp_path):
    rows = "issuer,group,sector,hazard\nALDER,ALDER,wood,0.01\nCREDIT,ALDER,wood,0.01\n"
    (tmp_path / "book.csv").write_text(rows)
    return {"path": "book.csv"}


@pytest.mark.parametrize(
    "hit",
    [{"ALDER": 0.5, "CREDIT": 0.1}, {"CREDIT": 0.1, "ALDER": 0.5}, {"ALDER": 1, "default": 0.1}],
)
def test_a_name_wins_over_its_group_in_a_mapping(run, alder, hit):
    model = {"kind": "common_shock", "shocks": [{"rate": 0.1, "hit_probability": hit}]}
    spread, warnings = swap_spread(run, alder, model, reference="CREDIT")
    assert spread == 0.6 * 200
    assert "both a name and a group" in str(warnings)


def test_a_name_wins_over_its_group_in_a_link(run, alder):
    link = {"primary": "ALDER", "secondary": "CREDIT", "increase": 1}
    spread, _ = swap_spread(run, alder, {"kind": "jarrow_yu", "links": [link]}, reference="ALDER")
    assert spread == 0.6 * 100


def test_a_names_loadings_serve_no_other(run, alder, tmp_path):
    (tmp_path / "loadings.csv").write_text("name,market\nALDER,0.9\nwood,0.1\n")
    copula = {"family": "normal", "correlation": {"loadings": "loadings.csv"}}
    folder = run({"portfolio": alder, "model": {"kind": "copula", "copula": copula}} | EVENTS)
    assert "mean correlation 0.09)" in str(folder.manifest.stages["simulate"].notes)
