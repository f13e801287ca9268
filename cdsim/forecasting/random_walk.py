"""The yardstick of the backtest: log hazards that walk on from their last quotes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cdsim.arrays import Singles
from cdsim.market.history.panel import Panel
from cdsim.models.panel_model import Origin
from cdsim.numerics.missing import mean_of_defined
from cdsim.parallel import generator

# Single precision overflows a little above this.
_LARGEST_LOG = 80.0


@dataclass(frozen=True, eq=False)
class RandomWalk:
    """A random walk of log hazards, with no drift and no parameter.

        ln h[i, t + 1] = ln h[i, t] + x[i, s]

    x[i, s] is issuer i's log change on the past date s, less its own mean change over time. Each
    step draws one s for all issuers, so they move together as they did. An issuer with no change
    on that date takes the date's mean x, plus a residual drawn from all dates and issuers.
    """

    panel: Panel

    def hazard_paths(
        self, seed: np.random.SeedSequence, paths: int, steps: int, start: Origin = "last"
    ) -> Singles:
        """Simulated hazards, (paths, steps + 1, issuers), as fractions a year."""
        rng, (changes, date_means, residuals) = generator(seed), self._shocks
        logs = np.empty((paths, steps + 1, changes.shape[1]), np.float32)
        logs[:, 0] = self._start(start)
        for step in range(steps):
            dates = rng.integers(len(changes), size=paths)
            moves = changes[dates]
            gaps = np.isnan(moves)
            counts = gaps.sum(axis=1)
            moves[gaps] = np.repeat(date_means[dates], counts) + rng.choice(residuals, counts.sum())
            logs[:, step + 1] = logs[:, step] + moves
        np.exp(np.minimum(logs, _LARGEST_LOG, out=logs), out=logs)
        return logs

    def _start(self, start: Origin) -> Singles:
        logs = np.log(self.panel.hazard).astype(np.float32)
        if start == "mean":
            return np.asarray(np.nanmean(logs, axis=0))
        last = len(logs) - 1 - np.isfinite(logs[::-1]).argmax(axis=0)
        return np.asarray(logs[last, np.arange(logs.shape[1])])

    @cached_property
    def _shocks(self) -> tuple[Singles, Singles, Singles]:
        """x on the dates that have any, its mean on each of them, and the pool of residuals."""
        changes = np.diff(np.log(self.panel.hazard), axis=0)
        changes = changes[np.isfinite(changes).any(axis=1)]
        changes -= mean_of_defined(changes, axis=0)
        date_means = mean_of_defined(changes, axis=1)
        residuals = (changes - date_means[:, None])[np.isfinite(changes)]
        single = np.float32
        return changes.astype(single), date_means.astype(single), residuals.astype(single)
