"""Each model's minimal spec, and that spec with each optional key alone.

Keys that need each other come together. Files are those of `model_files.py`.
"""

from copy import deepcopy

DYNAMICS = {"mean_reversion": 0.5, "volatility": 0.3}
JUMPS = {"jump_rate": 0.4, "jump_mean": 0.5}
BY_GROUP = {"A": 0.8, "default": 0.4}
TIED = {"thresholds": {"family": "normal", "correlation": 0.6}}
FACTOR = {"level": 0.05, **DYNAMICS}
SHOCK = {"rate": 0.2, "hit_probability": BY_GROUP}
NAMED = {"mean_model": "jump", "copula": "normal", "marginals": "normal"}
WEIGHTS = {"weights": "loadings.csv", "r_squared": BY_GROUP}
BY_TAU_OR_SCORE = {
    "tau": {"tau": 0.3},
    "diversity_score": {"diversity_score": 2, "diversity_horizon": 3},
}


def _model(label, minimal, **options):
    """By label, each example and the label of the simpler one from which it must differ."""
    examples = {label: (minimal, None)}
    for name, keys in options.items():
        examples[f"{label}+{name}"] = (merged(minimal, keys), label)
    return examples


def merged(base, keys):
    """`base` with `keys` laid over it, at any depth; None removes a key."""
    if isinstance(base, dict) and isinstance(keys, dict):
        both = base | {key: merged(base.get(key), value) for key, value in keys.items()}
        return {key: value for key, value in both.items() if value is not None}
    if isinstance(base, list) and isinstance(keys, list):
        return [merged(*pair) for pair in zip(base, keys, strict=True)]
    return deepcopy(keys)


def _copula(family, strength, fixed=None, **options):
    instead = {name: dict.fromkeys(strength) | keys for name, keys in BY_TAU_OR_SCORE.items()}
    minimal = {"kind": "copula", "copula": {"family": family, **strength, **(fixed or {})}}
    inside = {name: {"copula": keys} for name, keys in (instead | options).items()}
    return _model(family, minimal, **inside)


_MODELS = [
    _copula(
        "normal",
        {"correlation": 0.4},
        sectors={"correlation": {"within": 0.6, "between": 0.2}},
        matrix={"correlation": {"path": "matrix.csv"}},
        repair={"correlation": {"path": "indefinite.csv", "repair": True}},
        loadings={"correlation": {"loadings": "loadings.csv"}},
        within_by_sector={"correlation": {"within": {"B": 0.9, "default": 0.3}, "between": 0.1}},
        weights={"correlation": WEIGHTS},
        factor_correlation={"correlation": WEIGHTS | {"factor_correlation": "factors.csv"}},
        factor_repair={
            "correlation": WEIGHTS | {"factor_correlation": {"path": "factors.csv", "repair": True}}
        },
        basel={"correlation": "basel"},
    ),
    _copula("student_t", {"correlation": 0.4}, {"dof": 5}),
    _copula(
        "clayton",
        {"theta": 1.5},
        survival={"survival": True},
        gumbel={"family": "gumbel"},
        frank={"family": "frank"},
        fitted={"theta": None, "correlation": "fitted"},
    ),
    _copula("double_t", {"correlation": 0.4}, {"dof": 5}, factor_dof={"factor_dof": 4}),
    _copula("mixture", {"correlation": 0.4}),
    _copula("marshall_olkin", {"alpha": BY_GROUP}, survival={"survival": True}),
    _model(
        "common_shock",
        {"kind": "common_shock", "shocks": [SHOCK]},
        volatility={"shocks": [DYNAMICS]},
        initial_rate={"shocks": [DYNAMICS | {"initial_rate": 0.6}]},
        step={"shocks": [DYNAMICS | {"step": 0.5}]},
        thresholds=TIED,
    ),
    _model(
        "jump_intensity",
        {"kind": "jump_intensity", "mean_reversion": BY_GROUP, **JUMPS},
        common_rate={"common_rate": 0.5, "hit_probability": 0.7},
        thresholds=TIED,
    ),
    _model(
        "lognormal_intensity",
        {"kind": "lognormal_intensity", "mean_reversion": 0.5, "volatility": 1, "correlation": 0.5},
        step={"step": 0.25},
        thresholds=TIED,
    ),
    _model(
        "affine",
        {"kind": "affine", "factors": [FACTOR]},
        process={"factors": [{"process": "gaussian"}]},
        start={"factors": [{"start": 0.2}]},
        jumps={"factors": [JUMPS]},
        loading={"factors": [{"loading": BY_GROUP}]},
        own={"own": DYNAMICS},
        own_beside_gaussian={"own": DYNAMICS | JUMPS, "factors": [{"process": "gaussian"}]},
        step={"step": 0.25},
        thresholds=TIED,
    ),
    _model(
        "own_affine",
        {"kind": "affine", "own": DYNAMICS},
        process={"own": {"process": "gaussian"}},
        jumps={"own": JUMPS},
        thresholds=TIED,
    ),
    _model(
        "forward_hazard",
        {"kind": "forward_hazard", "volatility": 0.6, "correlation": 0.5},
        mean_reversion={"mean_reversion": 0.5},
        step={"step": 0.1},
        thresholds=TIED,
    ),
    _model("davis_lo", {"kind": "davis_lo", "enhancement": 3, "mean_duration": 0.5}, tied=TIED),
    _model("static_davis_lo", {"kind": "davis_lo", "infection_probability": BY_GROUP}, tied=TIED),
    _model(
        "jarrow_yu",
        {"kind": "jarrow_yu", "links": [{"primary": "A", "secondary": "B", "increase": 0.5}]},
        primary={"links": [{"primary": "C"}]},
        secondary={"links": [{"secondary": "C"}]},
        thresholds=TIED,
    ),
    _model("first_passage", {"kind": "first_passage", "correlation": 0.4}, step={"step": 1}),
    _model(
        "barrier",
        {"kind": "first_passage", "correlation": 0.4, "barrier": BY_GROUP, "volatility": 0.3},
        drift={"drift": 0.1},
    ),
    _model(
        "rating_migration",
        {"kind": "rating_migration", "matrix": {"path": "transitions.csv"}},
        ratings={"matrix": {"path": "unlabelled.csv", "ratings": ["AAA", "BB", "B", "CCC", "D"]}},
        withdrawn={"matrix": {"path": "short_rows.csv", "withdrawn": "rescale"}},
        period={"matrix": {"period": 0.5}},
        copula={"copula": {"family": "student_t", "correlation": 0.4, "dof": 5}},
        steps_per_period={"steps_per_period": 4},
    ),
    _model(
        "das_geng",
        {"kind": "das_geng"},
        specification={"specification": NAMED | {"mean_model": "regime"}},
        copula={"specification": NAMED | {"copula": "clayton"}},
        marginals={"specification": NAMED | {"marginals": "skewed_double_exponential"}},
        start={"start": "mean"},
        match_level={"match_level": True},
        thresholds=TIED,
        compare={"compare": [NAMED | {"copula": "clayton"}]},
    ),
    _model("log_factor", {"kind": "log_factor"}, thresholds=TIED),
]
PANEL_KINDS = ("das_geng", "log_factor")
EXAMPLES = {label: model for each in _MODELS for label, (model, _) in each.items()}
SIMPLER = {label: simpler for each in _MODELS for label, (_, simpler) in each.items()}
MINIMAL = [label for label, simpler in SIMPLER.items() if simpler is None]

NAMES = ("A", "B_1", "B_2", "C")
# Each shape's hazards in years 1, 2, 3 and after, and the rating that stands in for it.
HAZARDS = {
    "flat": (0.08, 0.08, 0.08, 0.08),
    "sloped": (0.1, 0.25, 0.05, 0.001),
    "zero": (0.0, 0.0, 0.0, 0.0),
    "high": (1.5, 1.5, 1.5, 1.5),
}
RATINGS = {"flat": "B", "sloped": "BB", "zero": "AAA", "high": "CCC"}
HORIZON = 3


def shapes_of(label):
    """The shapes that mean something: a barrier or a panel leaves no say to the book."""
    model = EXAMPLES[label]
    if "barrier" in model or model["kind"] in PANEL_KINDS:
        return ["flat"]
    # No copula gives a diversity score to names that cannot default.
    return [shape for shape in HAZARDS if (shape, "diversity_score" in label) != ("zero", True)]


def spec_of(model, shape="flat"):
    """A whole spec: the model on four names."""
    spec, hazards = {"model": model}, HAZARDS[shape]
    if model["kind"] == "rating_migration":
        credit = {"rating": RATINGS[shape]}
    elif "barrier" in model or model["kind"] in PANEL_KINDS:
        credit = {}
    elif len(set(hazards)) == 1:
        credit = {"hazard": hazards[0]}
    else:
        credit = {"curve": "c"}
        spec["curves"] = {"c": {"kind": "hazard", "tenors": [1, 2, 3, 10], "values": hazards}}
    if model["kind"] in PANEL_KINDS or "fitted" in str(model):
        panel = {"path": "panel.csv", "values": "hazard", "unit": "fraction"}
        spec["panel"] = panel | {"classes": {"quantiles": 2}}
        spec["fit"] = {"copula_scope": "all"}
    if model["kind"] == "das_geng":
        spec["search"] = {"replications": 4, "mean_models": ["jump"], "marginals": ["normal"]}
        spec["search"]["copulas"] = ["normal", "clayton"]
    groups = [{"id": "A"}, {"id": "B", "count": 2}, {"id": "C", "notional": 2, "recovery": 0.2}]
    spec["portfolio"] = {"groups": [each | credit | {"sector": each["id"]} for each in groups]}
    return spec


# The hazards of the market in years 1, 2 and after, which lie above the examples' shocks.
MARKET = (0.2, 0.35, 0.3)
_WITHIN_REACH = {
    "static_davis_lo": {"infection_probability": {"A": 0.2, "default": 0.1}},
    "jarrow_yu": {"links": [{"increase": 0.3}]},
}
_ALSO_MATCHED = ("affine+process", "rating_migration+copula", "rating_migration+steps_per_period")
MATCHED = {
    label: merged(model, _WITHIN_REACH.get(label.split("+")[0], {}) | {"match_curves": True})
    for label, model in EXAMPLES.items()
    if label in ("normal", *_ALSO_MATCHED)
    or (model["kind"] != "copula" and (label in MINIMAL or "thresholds" in model))
}


def matched_spec_of(model):
    """`spec_of`, with the market's curve for every name."""
    spec = spec_of(model)
    spec["curves"] = {"market": {"kind": "hazard", "tenors": [1, 2, 10], "values": MARKET}}
    on_market = [{"hazard": None, "curve": "market"}] * len(spec["portfolio"]["groups"])
    return merged(spec, {"portfolio": {"groups": on_market}})
