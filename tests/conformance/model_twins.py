"""Each name's default probability under each model, by a closed form or a plain simulation.

Only the twins of panel models use the package: for the fit, and for Das and Geng's hazard paths.
"""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.stats import norm

from cdsim.dasgeng.paths.hazard_model import HazardModel, Start
from tests.conformance.model_examples import HAZARDS, HORIZON, NAMES, RATINGS

YEARS = np.arange(1, HORIZON + 1)
TWIN_PATHS = 4000
STEPS_A_YEAR = 48
STATES = ["AAA", "BB", "B", "CCC", "D"]
# A synthetic generator, so that the matrix can be divided exactly.
GENERATOR = np.array(
    [
        [0, 0, 0, 0, 0],
        [0.05, -0.46, 0.3, 0.1, 0.01],
        [0.02, 0.1, -0.3, 0.1, 0.08],
        [0.01, 0.02, 0.1, -1.63, 1.5],
        [0, 0, 0, 0, 0],
    ]
)


def default_probability(model, shape, built):
    """(names, YEARS), and the paths on which it rests: infinitely many for a closed form."""
    hazards = np.array(HAZARDS[shape][:HORIZON])
    survival, paths = TWINS[model["kind"]](model, hazards, shape=shape, built=built)
    return np.broadcast_to(1 - survival, (len(NAMES), HORIZON)), paths


def _each(value):
    if not isinstance(value, dict):
        return np.full(len(NAMES), float(value))
    return np.array([value.get(name[0], value.get("default")) for name in NAMES])


def _curve(model, hazards, **_):
    return np.exp(-hazards.cumsum()), np.inf


def _transform(keys, level, start, loading=1.0):
    """E exp(-loading * the integral of a square-root process with jumps), by its ODEs."""
    speed, volatility, rate, size = (
        _each(keys.get(key, 0))
        for key in ("mean_reversion", "volatility", "jump_rate", "jump_mean")
    )

    def slopes(_, state):
        b = state[len(NAMES) :]
        constant = speed * level * b + rate * (1 / (1 - size * b) - 1)
        return np.concatenate([constant, -loading - speed * b + (volatility * b) ** 2 / 2])

    solved = solve_ivp(slopes, (0, HORIZON), np.zeros(2 * len(NAMES)), t_eval=YEARS, rtol=1e-7)
    a, b = np.split(solved.y, 2)
    return np.exp(a + b * start)


def _common_shock(model, hazards, **_):
    (shock,) = model["shocks"]
    start = shock.get("initial_rate", shock["rate"])
    escape = _transform(shock, shock["rate"], start, _each(shock["hit_probability"]))
    return np.exp(-hazards.cumsum()) * escape, np.inf


def _jump_intensity(model, hazards, **_):
    return np.exp(-hazards.cumsum()) * _transform(model, 0, 0), np.inf


def _affine(model, hazards, **_):
    parts = [
        (each, each["level"], each.get("start", each["level"]), _each(each.get("loading", 1)))
        for each in model.get("factors", [])
    ]
    if "own" in model:
        parts.append((model["own"], hazards.min(), hazards.min(), _each(1)))
        hazards = hazards - hazards.min()
    if "gaussian" not in str(model):
        factors = np.prod([_transform(*part) for part in parts], axis=0)
        return np.exp(-hazards.cumsum()) * factors, np.inf
    # A default is never undone, so what counts is the highest that the integral has been.
    rng = np.random.default_rng(1)
    common = sum(_euler(rng, *part[:3]) * part[3][:, None, None] for part in parts)
    integral = (common + hazards.repeat(STEPS_A_YEAR)[:, None]).cumsum(axis=1) / STEPS_A_YEAR
    highest = np.maximum.accumulate(np.maximum(integral, 0), axis=1)
    return np.exp(-highest[:, YEARS * STEPS_A_YEAR - 1]).mean(axis=2), TWIN_PATHS


def _euler(rng, keys, level, start):
    """(steps, paths)."""
    value, step, path = np.full(TWIN_PATHS, float(start)), 1 / STEPS_A_YEAR, []
    for _ in range(HORIZON * STEPS_A_YEAR):
        scale = 1 if keys.get("process") == "gaussian" else np.sqrt(np.maximum(value, 0))
        shock = keys["volatility"] * scale * step**0.5 * rng.standard_normal(TWIN_PATHS)
        jumps = rng.random(TWIN_PATHS) < keys.get("jump_rate", 0) * step
        shock[jumps] += rng.exponential(keys.get("jump_mean", 0), jumps.sum())
        before, value = value, value + keys["mean_reversion"] * (level - value) * step + shock
        path.append((before + value) / 2)
    return np.array(path)


def _lognormal_intensity(model, hazards, **_):
    rng, step, speed = np.random.default_rng(1), model.get("step", 1), model["mean_reversion"]
    keep, level, paths = np.exp(-speed * step), np.zeros(10 * TWIN_PATHS), []
    for hazard in hazards.repeat(round(1 / step)):
        paths.append(hazard * np.exp(level) * step)
        spread = model["volatility"] * np.sqrt((1 - keep**2) / (2 * speed))
        level = keep * level + spread * rng.standard_normal(len(level))
    return np.exp(-np.cumsum(paths, axis=0)[YEARS * round(1 / step) - 1]).mean(axis=1), len(level)


def _contagion(model, hazards, **_):
    """Small steps, in each of which every name uses up some of its threshold."""
    rng, size, step = np.random.default_rng(1), (TWIN_PATHS, len(NAMES)), 1 / STEPS_A_YEAR / 2
    share = model.get("thresholds", {}).get("correlation", 0)
    common = share**0.5 * rng.standard_normal((TWIN_PATHS, 1))
    left = -norm.logcdf(common + (1 - share) ** 0.5 * rng.standard_normal(size))
    infected, calm_from, alive = np.zeros(size, bool), np.zeros(TWIN_PATHS), []
    for number, hazard in enumerate(hazards.repeat(2 * STEPS_A_YEAR)):
        now, failed = number * step, left <= 0
        rate = hazard * np.where(now < calm_from, model.get("enhancement", 1), 1)[:, None]
        for link in model.get("links", []):
            primary, secondary = (
                np.char.startswith(NAMES, link[role]) for role in ("primary", "secondary")
            )
            rate = rate + link["increase"] * np.outer(failed[:, primary].sum(axis=1), secondary)
        left -= rate * step
        for path in np.nonzero((left <= 0) & ~failed)[:1]:
            chance = _each(model.get("infection_probability", 0))
            np.logical_or.at(infected, path, rng.random((len(path), len(NAMES))) < chance)
            calm = path[calm_from[path] <= now]
            calm_from[calm] = now + step + rng.exponential(model.get("mean_duration", 0), len(calm))
        if (number + 1) % (2 * STEPS_A_YEAR) == 0:
            alive.append(((left > 0) & ~infected).mean(axis=0))
    return np.transpose(alive), TWIN_PATHS


def _first_passage(model, hazards, **_):
    if "barrier" not in model:
        return _curve(model, hazards)
    distance, volatility = -np.log(_each(model["barrier"]))[:, None], model["volatility"]
    drift, spread = model.get("drift", 0) - volatility**2 / 2, volatility * np.sqrt(YEARS)
    mirror = np.exp(-2 * drift * distance / volatility**2)
    above, below = (norm.cdf((drift * YEARS + side * distance) / spread) for side in (1, -1))
    return above - mirror * below, np.inf


def _rating_migration(model, hazards, shape, **_):
    periods, row = YEARS / model["matrix"].get("period", 1), STATES.index(RATINGS[shape])
    return np.array([1 - expm(GENERATOR * each)[row, -1] for each in periods]), np.inf


def _das_geng(model, hazards, built, **_):
    start = getattr(Start, model.get("start", "last"))(built.fit)
    fitted = HazardModel.of(built.fit_in_use, built.copulas, built.specification, start)
    paths = fitted.paths(np.random.SeedSequence(1), TWIN_PATHS // 4, 12 * HORIZON).hazard
    survival = np.exp(-paths.cumsum(axis=1)[:, 12 * YEARS - 1] / 12).mean(axis=0)
    return survival.T[[built.fit.panel.issuers.index(name) for name in NAMES]], len(paths)


def _log_factor(model, hazards, built, **_):
    fit, rng = built.fit, np.random.default_rng(1)
    factor, own = fit.factor, fit.own
    mean = factor.mean + factor.mean_error * rng.standard_normal((TWIN_PATHS, 1))
    level, total, survival = factor.level[-1], 0, []
    part = np.log(fit.panel.hazard[-1]) - own.loading * level
    for _ in range(12 * HORIZON):
        total = total + np.exp(own.loading * level + part) / 12
        survival.append(np.exp(-total).mean(axis=0))
        date = rng.integers(len(fit.factor_shocks), size=TWIN_PATHS)
        shock = factor.volatility * fit.factor_shocks[date, None]
        level = level - factor.speed * (level - mean) + shock
        part = part - own.speed * (part - own.mean) + own.volatility * fit.own_shocks[date]
    by_year = np.transpose([survival[12 * year - 1] for year in YEARS])
    return by_year[[fit.panel.issuers.index(name) for name in NAMES]], TWIN_PATHS


TWINS = {
    "copula": _curve,
    "forward_hazard": _curve,
    "common_shock": _common_shock,
    "jump_intensity": _jump_intensity,
    "affine": _affine,
    "lognormal_intensity": _lognormal_intensity,
    "davis_lo": _contagion,
    "jarrow_yu": _contagion,
    "first_passage": _first_passage,
    "rating_migration": _rating_migration,
    "das_geng": _das_geng,
    "log_factor": _log_factor,
}
