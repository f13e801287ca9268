"""A small example of each intensity, contagion and migration model, with every key in use."""

from pathlib import Path

from pydantic import TypeAdapter

from cdsim.build.models import build_model
from cdsim.build.models.base import ModelInputs
from cdsim.spec.market.portfolio import PortfolioSpec
from cdsim.spec.models.registry import AnyModelSpec
from tests.build.books import build_portfolio

DATA = Path(__file__).parents[3] / "data"
ADAPTER = TypeAdapter(AnyModelSpec)

DYNAMICS = {"mean_reversion": 0.5, "volatility": 0.3}
JUMPS = {"jump_rate": 0.2, "jump_mean": 0.3}
BY_GROUP = {"A": 0.8, "default": 0.4}
BY_COMPENSATOR = {
    "common_shock": {
        "kind": "common_shock",
        "shocks": [
            {"rate": 0.05, "hit_probability": BY_GROUP},
            {"rate": 0.1, "hit_probability": 0.2, "initial_rate": 0.2, "step": 0.5, **DYNAMICS},
        ],
    },
    "jump_intensity": {
        "kind": "jump_intensity",
        "mean_reversion": BY_GROUP,
        "common_rate": 0.1,
        "hit_probability": 0.5,
        **JUMPS,
    },
    "lognormal_intensity": {
        "kind": "lognormal_intensity",
        "mean_reversion": 0.5,
        "volatility": BY_GROUP,
        "correlation": 0.5,
        "step": 0.5,
    },
    "affine": {
        "kind": "affine",
        "factors": [{"level": 0.02, "start": 0.04, "loading": BY_GROUP, **DYNAMICS, **JUMPS}],
        "own": DYNAMICS | JUMPS,
        "step": 0.25,
    },
    "forward_hazard": {"kind": "forward_hazard", "correlation": 0.5, "step": 0.5, **DYNAMICS},
    "davis_lo": {"kind": "davis_lo", "enhancement": {"A": 2, "B": 4}, "mean_duration": 0.5},
    "static_davis_lo": {"kind": "davis_lo", "infection_probability": 0.2},
    "jarrow_yu": {
        "kind": "jarrow_yu",
        "links": [{"primary": "A", "secondary": "B", "increase": 0.2}],
    },
}
ON_CURVES = BY_COMPENSATOR | {"first_passage": {"kind": "first_passage", "correlation": 0.3}}
WITHOUT_CURVES = {
    "barrier": {
        "kind": "first_passage",
        "correlation": 0.3,
        "barrier": BY_GROUP,
        "volatility": 0.3,
        "drift": 0.02,
        "step": 0.5,
    },
    "rating_migration": {
        "kind": "rating_migration",
        "matrix": {"path": str(DATA / "synthetic_transitions.csv"), "period": 0.5},
        "copula": {"family": "student_t", "correlation": 0.3, "dof": 6},
        "steps_per_period": 2,
    },
}
MODELS = ON_CURVES | WITHOUT_CURVES


def groups_for(label, hazard=0.05, **keys):
    """The names A, B_1 and B_2."""
    credit = {"rating": "B"} if label in WITHOUT_CURVES else {"hazard": hazard}
    return [{"id": "A", **credit, **keys}, {"id": "B", "count": 2, **credit}]


def build(model, groups):
    portfolio = build_portfolio(PortfolioSpec.model_validate({"groups": groups}), {}, None)
    return build_model(ADAPTER.validate_python(model), ModelInputs(portfolio)).model
