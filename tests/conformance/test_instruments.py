"""What holds of every registered instrument, through specs alone.

Each kind needs an entry in `MINIMAL`, a twin, and an entry in `CHANGES` for every key it accepts.
"""

from functools import cache
from typing import get_args

import numpy as np
import pandas as pd
import pytest
import yaml

from cdsim.pipeline.runner import run
from tests.conformance import instrument_twin as twin

ENGINES = ["monte_carlo", "semi_analytic"]
MINIMAL = {
    "cds": {"reference": "a", "maturity": 3},
    "index": {"maturity": 3},
    "nth_to_default": {"rank": 1, "maturity": 3},
    "tranche": {"attach": 0.1, "detach": 0.3, "maturity": 3},
    "bond": {"issuer": "a", "maturity": 3},
    "standard_cds": {"maturity": "2029-06-20", "coupon_bp": 100, "curve": "a"},
}
# A key, a value for it, and the keys that it needs beside it; None takes a key out.
_CONTRACT = [("maturity", 2.1, {}), ("coupon_bp", 500, {})]
_SWAP = [
    *_CONTRACT,
    ("frequency", 1, {}),
    ("accrual_on_default", False, {}),
    ("settlement", "period_end", {}),
    ("start", 0.6, {}),
]
CHANGES = {
    "cds": [
        *_SWAP,
        ("reference", "b", {}),
        ("seller", "b", {}),
        ("premium_outlives_seller", True, {"seller": "b"}),
        ("start", 0.6, {"seller": "b"}),
    ],
    "index": [*_SWAP, ("names", ["a", "c"], {})],
    "nth_to_default": [
        *_SWAP,
        ("rank", 2, {}),
        ("start", 0.6, {"rank": 2}),
        ("names", ["a", "c"], {}),
    ],
    "tranche": [
        *_SWAP,
        ("attach", 0, {}),
        ("detach", 1, {}),
        ("amortise_recoveries", True, {"detach": 0.9}),
        ("amortise_recoveries", True, {"detach": 0.6, "start": 0.6}),
    ],
    "bond": [
        *_CONTRACT,
        ("frequency", 1, {"coupon_bp": 500}),
        ("issuer", "b", {}),
        ("recovery_of", "treasury", {}),
        ("recovery_of", "market_value", {}),
        ("recovery_of", "market_value", {"coupon_bp": 500}),
    ],
    "standard_cds": [
        ("maturity", "2027-06-20", {}),
        ("notional", 1e6, {}),
        ("coupon_bp", 500, {}),
        ("recovery", 0.25, {}),
        ("curve", "b", {}),
        ("holidays", ["2024-03-20", "2024-06-19"], {}),
        ("quoted_spread_bp", 300, {"curve": None, "quoted_spread_bp": 200}),
        ("upfront", 0.05, {"curve": None, "upfront": 0.02}),
    ],
}
# These change no price, but ask for implied correlations.
QUOTES = {"tranche": {"quoted_spread_bp": "par_spread_bp", "quoted_upfront": "upfront"}}


def registered_keys():
    """The keys that each kind accepts. Nothing else here looks inside the package."""
    from cdsim.spec.instruments import AnyInstrumentSpec

    fields = [each.model_fields for each in get_args(get_args(AnyInstrumentSpec)[0])]
    return {get_args(each["kind"].annotation)[0]: set(each) - {"id", "kind"} for each in fields}


def example(kind, keys):
    given = {key: value for key, value in (MINIMAL[kind] | keys).items() if value is not None}
    return {"id": " ".join([kind, *(f"{k}={v}" for k, v in keys.items())]), "kind": kind, **given}


PAIRS = [
    (example(kind, beside), example(kind, beside | {key: value}))
    for kind, changes in CHANGES.items()
    for key, value, beside in changes
]
EXAMPLES = {each["id"]: each for pair in PAIRS for each in pair}


def spec_of(shape, engine, instruments, **pricing):
    hazards = {name: [twin.SCALE[name] * h for h in twin.HAZARDS[shape]] for name in twin.SCALE}
    groups = [
        {"id": name, "curve": name, "notional": notional, "recovery": twin.RECOVERY[name]}
        for name, notional in twin.NOTIONAL.items()
    ]
    dated = any(each["kind"] == "standard_cds" for each in instruments)
    return {
        "curves": {n: {"kind": "hazard", "tenors": [1, 3], "values": hazards[n]} for n in hazards},
        "portfolio": {"groups": groups},
        "model": {
            "kind": "copula",
            "copula": {"family": "normal", "correlation": twin.CORRELATION},
        },
        "discount": {"rate": twin.RATE},
        "simulation": {"paths": 20_000},
        "pricing": {"engine": engine, **pricing},
        "instruments": list(instruments),
    } | ({"valuation_date": twin.VALUATION_DATE} if dated else {})


def figures(folder):
    tables = [folder.table(name) for name in ("prices", "bond_prices")]
    return pd.concat(tables).set_index("instrument")


@pytest.fixture(scope="module")
def priced(tmp_path_factory):
    """One run prices every example, so that the suite stays quick."""

    @cache
    def price(shape, engine):
        folder = tmp_path_factory.mktemp("instruments")
        (folder / "spec.yaml").write_text(yaml.safe_dump(spec_of(shape, engine, EXAMPLES.values())))
        return run(folder / "spec.yaml", command="price", runs_dir=folder, report=False)

    return price


def test_every_kind_and_key_has_an_example():
    tried = {
        kind: {key for key, _, _ in changes} | set(QUOTES.get(kind, ()))
        for kind, changes in CHANGES.items()
    }
    assert tried == registered_keys()
    assert set(twin.TWINS) == set(tried)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("shape", twin.HAZARDS)
def test_prices_are_the_twins(priced, shape, engine):
    found, wrong = figures(priced(shape, engine)), []
    for label, terms in EXAMPLES.items():
        for key, expected in twin.TWINS[terms["kind"]](terms, shape).items():
            value, error = found.loc[label, key], found.loc[label].get(f"{key}_se", 0.0)
            # Where no path shows an error, the figure must be right without one.
            allowed = 4.5 * np.nan_to_num(error) + 2e-4 * abs(expected) + 1e-9
            if not abs(value - expected) <= allowed:
                wrong.append((label, key, value, expected, error))
    assert not wrong


@pytest.mark.parametrize("shape", twin.HAZARDS)
def test_a_simulated_error_of_zero_is_exact(priced, shape):
    drawn, exact = (figures(priced(shape, engine)) for engine in ENGINES)
    for key in ("protection_leg", "risky_annuity", "par_spread_bp", "upfront", "price", "yield"):
        claimed = drawn[f"{key}_se"] <= 1e-13 * drawn[key].abs()
        assert drawn[key][claimed].to_dict() == pytest.approx(
            exact[key][claimed].to_dict(), rel=1e-12
        )


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("shape", ["flat", "sloped"])
def test_ordinary_hazards_give_no_warning(priced, shape, engine):
    assert priced(shape, engine).warnings == []


@pytest.mark.parametrize("engine", ENGINES)
def test_every_key_changes_the_value(priced, engine):
    found = figures(priced("sloped", engine))[["upfront", "risky_annuity", "price"]].fillna(0)
    idle = [
        changed["id"]
        for plain, changed in PAIRS
        if np.allclose(found.loc[plain["id"]], found.loc[changed["id"]], rtol=1e-6, atol=0)
    ]
    assert not idle


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("key", "figure"), QUOTES["tranche"].items())
def test_a_quote_at_the_twins_price_implies_its_correlation(run_spec, engine, key, figure):
    terms = example("tranche", {"attach": 0, "coupon_bp": 500})
    notional = terms["detach"] * sum(twin.NOTIONAL.values()) if figure == "upfront" else 1
    terms[key] = float(twin.TWINS["tranche"](terms, "sloped")[figure] / notional)
    folder = run_spec(yaml.safe_dump(spec_of("sloped", engine, [terms])), command="price")
    implied = folder.table("implied_correlations").iloc[0]
    assert implied["compound_correlation"] == pytest.approx(twin.CORRELATION, abs=1e-3)
    assert implied["base_correlation"] == pytest.approx(twin.CORRELATION, abs=1e-3)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_resolved_spec_gives_the_same_again(priced, run_spec, engine):
    first = priced("sloped", engine)
    second = run_spec(first.path / "spec.yaml", command="price", force=True)
    pd.testing.assert_frame_equal(figures(first), figures(second), check_exact=True)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("shape", twin.HAZARDS)
def test_the_names_spread_sensitivities_sum_to_the_pools(run_spec, shape, engine):
    chosen = [example(kind, {}) for kind in MINIMAL if kind != "standard_cds"]
    chosen += [example("cds", {"seller": "b"}), example("bond", {"recovery_of": "market_value"})]
    move = {"spread_bp": 20 if engine == "monte_carlo" else 1}
    spec = spec_of(shape, engine, chosen, sensitivities=move)
    table = run_spec(yaml.safe_dump(spec), command="price").table("sensitivities")
    spread = table[table["risk"] == "spread"].fillna({"value_change_se": 0})
    assert set(spread["instrument"]) == {each["id"] for each in chosen}
    for label, rows in spread.groupby("instrument"):
        pool, names = rows[rows["issuer"] == ""].iloc[0], rows[rows["issuer"] != ""]
        assert pool["value_change"] != 0, label
        # The moves interact at second order, most at zero hazards, where they are all the risk.
        allowed = 4 * pool["value_change_se"] + 0.02 * abs(pool["value_change"])
        assert abs(names["value_change"].sum() - pool["value_change"]) <= allowed, label
