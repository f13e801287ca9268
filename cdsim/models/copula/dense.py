"""Default times from a latent variable for every obligor: any copula, and common random numbers."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cdsim.arrays import Floats
from cdsim.copulas.base import Copula
from cdsim.copulas.factor_form.factors import FactorCopula
from cdsim.events import DefaultTimes, paths_per_chunk
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.models.copula.factors import CopulaFactors, draw_common
from cdsim.models.copula.tilt import Tilt
from cdsim.models.copula.times import Clock, default_thresholds

_LATENTS_PER_EVENT = 4  # a latent variable takes a quarter of the memory that an event does


@dataclass(frozen=True, eq=False)
class DenseSampler:
    """Compares each latent variable with its threshold, and inverts the defaulters' alone.

    The latent variables do not depend on the curves, and move little with the copula.
    """

    copula: Copula
    tilt: Tilt | None
    thresholds: Floats
    clock: Clock
    asked: CopulaFactors | None = None

    @classmethod
    def of(
        cls, copula: Copula, curves: CreditCurves, horizon: float, tilt: Tilt | None = None
    ) -> Self:
        """The sampler of defaults up to `horizon` years."""
        thresholds = default_thresholds(copula, curves.default_probability(horizon))
        return cls(copula, tilt, thresholds, Clock.of(copula, curves, horizon))

    @property
    def chunk_paths(self) -> int:
        return paths_per_chunk(self.copula.size / _LATENTS_PER_EVENT)

    def draw(self, rng: np.random.Generator, paths: int) -> DefaultTimes:
        if (self.tilt or self.asked) and isinstance(self.copula, FactorCopula):
            # On a stream of its own, the names' noise does not depend on the number of factors.
            own = np.random.default_rng(np.random.SFC64(_peek(rng))) if self.asked else rng
            factors, weight, named = draw_common(self.copula, self.tilt, self.asked, rng, paths)
            latent = self.copula.latent_at(own, factors)
        else:
            latent, weight, named = self.copula.sample_latent(rng, paths), None, None
        entries = np.flatnonzero(latent < self.thresholds)
        offsets = np.searchsorted(entries, np.arange(paths + 1) * self.copula.size)
        name = entries % self.copula.size
        times = self.clock.times(name, latent.ravel()[entries])
        return DefaultTimes(offsets, name, times, weight, named)


def _peek(rng: np.random.Generator) -> list[int]:
    """A seed from the generator's next words, which are left for it to draw."""
    state, words = rng.bit_generator.state, rng.integers(2**63, size=2).tolist()
    rng.bit_generator.state = state
    return list(words)
