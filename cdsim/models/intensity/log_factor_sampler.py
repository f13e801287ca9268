"""The log-factor model's hazards and defaults, stepped on together so that no path is kept."""

from dataclasses import dataclass, replace

import numpy as np

from cdsim.arrays import Floats, Ints, Singles
from cdsim.compiled import vector_kernel
from cdsim.copulas.base import Copula
from cdsim.events import DefaultTimes
from cdsim.logfactor.paths import Coefficients, Draws, Dynamics, step_on
from cdsim.models.factors import Condition, NamedFactors
from cdsim.models.intensity.stepped import (
    default_times,
    integrate_steps,
    next_balance,
    step_at,
    steps_to,
)
from cdsim.models.intensity.thresholds import draw_thresholds

MARKET = "market"

_ENTRIES_PER_CHUNK, _MOST_PATHS = 500_000, 2048
_HAZARDS_AT_ONCE = 4_000_000


def hazard_paths(dynamics: Dynamics, draws: Draws) -> Singles:
    """The hazards of those draws, (paths, steps + 1, obligors)."""
    every_step = np.arange(draws.factor.shape[1])
    return _follow(dynamics.coefficients, draws, every_step, np.empty((0, 0), np.float32))


@dataclass(frozen=True, eq=False)
class LogFactorSampler:
    """The `Sampler` of `LogFactorModel`."""

    dynamics: Dynamics
    thresholds: Copula | None
    intensity_share: Floats | float
    horizon: float
    keeps_state: bool = False
    condition: Condition | None = None

    @property
    def step(self) -> float:
        """In years."""
        return self.dynamics.fit.panel.step

    @property
    def chunk_paths(self) -> int:
        """A power of two, for which a chunk's arrays take a few megabytes."""
        entries = len(self.dynamics.obligors) + 4 * steps_to(self.horizon, self.step)
        return int(2 ** int(np.log2(np.clip(_ENTRIES_PER_CHUNK / entries, 1, _MOST_PATHS))))

    def draw(self, rng: np.random.Generator, paths: int) -> DefaultTimes:
        """The default times, which neither `keeps_state` nor an empty condition changes."""
        (draws, factors), size = self.draws(rng, paths), len(self.dynamics.obligors)
        thresholds = draw_thresholds(self.thresholds, rng, paths, size)
        with np.errstate(divide="ignore"):
            balance = (thresholds / (self.intensity_share * self.step)).astype(np.float32)
        kept = np.array([step_at(self.horizon, self.step)] * self.keeps_state, np.int64)
        hazards = _follow(self.dynamics.coefficients, draws, kept, balance)
        state = hazards[:, 0].astype(float) * self.intensity_share if self.keeps_state else None
        drawn = default_times(balance, np.arange(size), self.step, self.horizon)
        return replace(drawn, factors=factors, state=state)

    def integrated_hazards(self, times: Floats, rng: np.random.Generator, paths: int) -> Floats:
        """(paths, obligors, times), on the hazards that `draw` has from an equal generator."""
        draws, size = self.draws(rng, paths)[0], len(self.dynamics.obligors)
        found = np.empty((paths, size, len(times)))
        count = max(_HAZARDS_AT_ONCE // (size * draws.factor.shape[1]), 1)
        for first in range(0, paths, count):
            some = Draws._make(each[first : first + count] for each in draws)
            by_step = hazard_paths(self.dynamics, some).transpose(1, 0, 2)
            found[first : first + count] = integrate_steps(by_step, self.step, times)
        return np.asarray(found * np.reshape(self.intensity_share, (-1, 1)))

    def draws(self, rng: np.random.Generator, paths: int) -> tuple[Draws, dict[str, Floats] | None]:
        """`market` weighs each step's score by the part of the step that is within its horizon."""
        columns = steps_to(self.horizon, self.step) + 1
        if self.condition is None:
            return self.dynamics.draw(rng, rng.standard_normal((paths, columns))), None
        values, reach = self.condition
        steps = np.arange(max(columns, steps_to(reach, self.step)))
        weight = np.clip(reach / self.step - steps, 0.0, 1.0)
        market = NamedFactors((MARKET,), weight[None] / np.linalg.norm(weight), values)
        scores = market.moved(rng.standard_normal((paths, len(steps))))
        return self.dynamics.draw(rng, scores[:, :columns]), {MARKET: scores @ market.rows[0]}


@vector_kernel
def _follow(fixed: Coefficients, draws: Draws, kept: Ints, balance: Singles) -> Singles:
    """The hazards at the increasing steps `kept`, (paths, kept, obligors).

    Unless it is empty, `balance`, (paths, obligors), is taken through all steps but the last, in
    place. This uses up `draws.deviation`.
    """
    (paths, size), columns = draws.deviation.shape, draws.factor.shape[1]
    found, hazard = np.empty((paths, len(kept), size), np.float32), np.empty(size, np.float32)
    for path in range(paths):
        row = 0
        for step in range(columns):
            step_on(fixed, draws, path, step, hazard)
            if row < len(kept) and kept[row] == step:
                for j in range(size):
                    found[path, row, j] = hazard[j]
                row += 1
            if len(balance) and step < columns - 1:
                for j in range(size):
                    balance[path, j] = next_balance(balance[path, j], hazard[j], np.float32(step))
    return found
