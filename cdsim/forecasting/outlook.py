"""A book's hazards from the panel's last date on, as quantiles at a few horizons."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.events import DefaultModel
from cdsim.market.history.placement import place_in_classes, with_proxies
from cdsim.models.abilities import HasHazardPaths
from cdsim.models.intensity.stepped import step_at
from cdsim.models.panel_model import PanelModel
from cdsim.parallel import generator

LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)

_WITHIN_A_YEAR = (0.0, 1 / 12, 0.25, 0.5)
_MOST_YEARS = 10
_FEWEST_PATHS, _MOST_PATHS = 200, 2000
_VALUES_KEPT, _VALUES_AT_ONCE = 40_000_000, 4_000_000

_Draws = Callable[[np.random.Generator, int], Floats]


@dataclass(frozen=True, eq=False)
class Outlook:
    """`quantiles` is (1 + obligors, horizons, LEVELS), in fractions a year, over `paths` paths.

    Its first row is of the book's equally weighted mean hazard. A hazard runs on after a default.
    """

    horizons: Floats
    quantiles: Floats
    paths: int


def outlook(
    fitted: PanelModel, model: DefaultModel, horizon: float, seed: np.random.SeedSequence
) -> Outlook:
    """The hazards that drive `model`, which is a default model of `fitted`, up to `horizon`."""
    step, size = fitted.panel.step, len(model.portfolio)
    steps = _steps(horizon, step)
    draw = _from_integrals(model, steps, step) or _from_paths(fitted, model, steps)
    paths = int(np.clip(_VALUES_KEPT // (size * len(steps)), _FEWEST_PATHS, _MOST_PATHS))
    chunk = max(_VALUES_AT_ONCE // ((size + 8) * (steps[-1] + 1)), 1)
    hazards = np.empty((len(steps), 1 + size, paths), np.float32)
    for first in range(0, paths, chunk):
        drawn = draw(generator(seed, first), min(chunk, paths - first)).T
        hazards[:, 0, first : first + chunk] = drawn.mean(axis=1)
        hazards[:, 1:, first : first + chunk] = drawn
    hazards.sort()
    ranks = np.ceil(np.multiply(LEVELS, paths) - 1e-9).astype(np.int64) - 1
    quantiles = hazards[..., ranks].astype(np.float64).transpose(1, 0, 2)
    return Outlook(np.round(steps * step, 9), quantiles, paths)


def _steps(horizon: float, step: float) -> Ints:
    """The steps that begin nearest to today, 1, 3 and 6 months, whole years, and the horizon."""
    years = np.arange(0, horizon, np.ceil(horizon / _MOST_YEARS))
    wanted = np.rint(np.concatenate([_WITHIN_A_YEAR, [1.0], years, [horizon]]) / step)
    return np.unique(np.minimum(wanted, step_at(horizon, step)).astype(np.int64))


def _from_integrals(model: DefaultModel, steps: Ints, step: float) -> _Draws | None:
    """A step's hazard is what the integral gains in it. So proxies have their own hazards."""
    ends = np.union1d(steps[steps > 0], steps + 1)
    times = ends.astype(np.float64) * step
    draw = model.integrated_hazards(times) if isinstance(model, HasHazardPaths) else None
    if draw is None:
        return None
    after = np.searchsorted(ends, steps + 1)
    return lambda rng, paths: np.diff(draw(rng, paths), prepend=0.0)[..., after] / step


def _from_paths(fitted: PanelModel, model: DefaultModel, steps: Ints) -> _Draws:
    """For a default model that hides its hazards. A proxy has the median of its class."""
    places = place_in_classes(fitted.panel, model.portfolio)

    def draw(rng: np.random.Generator, paths: int) -> Floats:
        seed = np.random.SeedSequence(rng.integers(2**63))
        by_issuer = fitted.hazard_paths(seed, paths, int(steps[-1]))[:, steps].T
        return with_proxies(fitted.panel, *places, by_issuer.astype(np.float64)).transpose(2, 0, 1)

    return draw
