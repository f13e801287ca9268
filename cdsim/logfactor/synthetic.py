"""Synthetic panels, drawn from the log-factor model with known parameters and normal shocks."""

from dataclasses import dataclass

import numpy as np

from cdsim.logfactor.parameters import CommonFactor, LogFactorFit, OwnParts
from cdsim.market.history.panel import Panel
from cdsim.market.history.sampling import month_ends
from cdsim.parallel import generator


@dataclass(frozen=True)
class Truth:
    """Speeds and volatilities a year, in logs. The defaults are near those of CDS spreads.

    Loadings are evenly spread within `loading_range` of 1. `class_hazards` are the classes' median
    hazards, and an issuer's own mean is within a factor of 1.5 of its class's.
    """

    factor_speed: float = 0.25
    factor_volatility: float = 0.35
    own_speed: float = 0.3
    own_volatility: float = 0.35
    loading_range: float = 0.2
    class_hazards: tuple[float, ...] = (0.004, 0.012, 0.04)


_TYPICAL = Truth()


def synthetic_panel(
    seed: int, truth: Truth = _TYPICAL, *, issuers: int = 30, months: int = 180
) -> Panel:
    """A complete monthly panel in classes of equal size, from January 2005."""
    return draw_synthetic(seed, truth, issuers=issuers, months=months).panel


def draw_synthetic(seed: int, truth: Truth, *, issuers: int, months: int) -> LogFactorFit:
    """As `synthetic_panel`, with the true parameters and factor. It starts in its steady state."""
    rng, step = generator(np.random.SeedSequence(seed), "log_factor"), 1 / 12
    position = np.arange(issuers) * len(truth.class_hazards) // issuers
    loading = 1 + truth.loading_range * rng.permutation(np.linspace(-1, 1, issuers))
    mean = np.log(truth.class_hazards)[position] + np.log(1.5) * rng.uniform(-1, 1, issuers)
    # The factor is column 0.
    speed = np.repeat([truth.factor_speed, truth.own_speed], [1, issuers]) * step
    volatility = (
        np.repeat([truth.factor_volatility, truth.own_volatility], [1, issuers]) * step**0.5
    )
    paths = volatility * rng.standard_normal((months, 1 + issuers))
    paths[0] /= np.sqrt(1 - (1 - speed) ** 2)
    for month in range(1, months):
        paths[month] += (1 - speed) * paths[month - 1]
    hazard = np.exp(mean + paths[:, :1] * loading + paths[:, 1:])
    names = tuple(f"SYN{number:0{len(str(issuers))}}" for number in range(1, issuers + 1))
    dates = month_ends(np.datetime64("2005-01") + np.arange(months))
    return LogFactorFit(
        Panel(dates, names, position + 1, hazard, step),
        CommonFactor(paths[:, 0], speed[0], 0.0, 0.0, volatility[0]),
        OwnParts(loading, mean, volatility[1:], speed[1]),
    )
