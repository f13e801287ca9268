"""Default times under a factor copula, with work that grows with defaults and not with obligors.

Given the factors, obligor i defaults when a unit exponential of its own is below some rate. Lay
each bucket's obligors end to end, each as long as the bucket's largest rate: one exponential wait
then skips all the sure survivors before the next candidate, and what is left of the wait is that
candidate's own exponential. It gives the candidate's latent variable, which settles both whether it
defaults and when.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.compiled import inlined, vector_kernel
from cdsim.copulas.factor_form.factors import FactorCopula, Factors
from cdsim.events import DefaultTimes, paths_per_chunk
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.models.copula.buckets import Buckets, sort_into_buckets
from cdsim.models.copula.factors import CopulaFactors, draw_common
from cdsim.models.copula.tables import LEAST_HAZARD, noise_table, rate_table
from cdsim.models.copula.tilt import Tilt
from cdsim.models.copula.times import Clock, default_thresholds
from cdsim.numerics.interpolation import RELATIVE_ERROR, CubicTable, look_up_cubic

_CERTAIN_RATE = 700.0  # no wait is as long, so every obligor is a candidate


class _Search(NamedTuple):
    """`terms[slot]` is the obligor's threshold, its own loading, then its weights."""

    buckets: Buckets
    terms: Floats
    rates: CubicTable
    noises: CubicTable


@dataclass(frozen=True, eq=False)
class SparseSampler:
    """Draws the factors, under a `tilt` if there is one, and then only the defaulters."""

    copula: FactorCopula
    tilt: Tilt | None
    order: Ints
    search: _Search
    clock: Clock
    defaults_per_path: float
    asked: CopulaFactors | None = None

    @classmethod
    def of(
        cls, copula: FactorCopula, curves: CreditCurves, horizon: float, tilt: Tilt | None = None
    ) -> Self:
        """The sampler of defaults up to `horizon` years."""
        probability = curves.default_probability(horizon)
        thresholds = default_thresholds(copula, probability)
        order, buckets = sort_into_buckets(copula, thresholds)
        loadings = copula.factor_form()
        terms = np.column_stack([thresholds, loadings.own, loadings.weights])[order]
        search = _Search(buckets, terms, rate_table(copula.noise), noise_table(copula.noise))
        defaults = float(probability.sum()) if tilt is None else tilt.defaults_per_path
        clock = Clock.of(copula, curves.take(order), horizon)
        return cls(copula, tilt, order, search, clock, defaults)

    @property
    def chunk_paths(self) -> int:
        drivers = int(self.search.buckets.first.max(initial=0)) + 1
        return paths_per_chunk(self.defaults_per_path + max(self.copula.score_count, drivers))

    def draw(self, rng: np.random.Generator, paths: int) -> DefaultTimes:
        factors, weight, named = draw_common(self.copula, self.tilt, self.asked, rng, paths)
        offsets, slot, latent = self._defaulters(rng, factors)
        times = self.clock.times(slot, latent)
        return DefaultTimes(offsets, self.order[slot], times, weight, named)

    def _defaulters(self, rng: np.random.Generator, factors: Factors) -> tuple[Ints, Ints, Floats]:
        """Each path's offset, and the slot and latent variable of each default."""
        paths = len(factors.scale)
        drivers = np.ascontiguousarray(factors.drivers)
        offsets = np.zeros(paths + 1, dtype=np.int64)
        capacity = int(2 * paths * self.defaults_per_path) + 2 * len(self.order) + 1
        slot, latent = np.empty(capacity, dtype=np.int64), np.empty(capacity)
        done = 0
        while True:
            done = _find(rng, self.search, factors.scale, drivers, done, offsets, slot, latent)
            if done == paths:
                return offsets, slot[: offsets[-1]], latent[: offsets[-1]]
            slot, latent = np.tile(slot, 2), np.tile(latent, 2)


@inlined
def _largest_rate(search: _Search, bucket: int, scale: float, drivers: Floats, path: int) -> float:
    """A rate that no obligor of the bucket exceeds on this path."""
    low, high = search.buckets.low, search.buckets.high
    noise = high[bucket, 0] * scale
    for factor in range(1, low.shape[1]):
        driver = drivers[path, np.uint64(search.buckets.first[bucket] + factor - 1)]
        noise += max(low[bucket, factor] * driver, high[bucket, factor] * driver)
    rate = look_up_cubic(search.rates, noise)
    rate += 2.0 * RELATIVE_ERROR * (rate + LEAST_HAZARD)
    return rate if noise < search.rates.high else _CERTAIN_RATE


@vector_kernel
def _find(
    rng: np.random.Generator,
    search: _Search,
    scale: Floats,
    drivers: Floats,
    done: int,
    offsets: Ints,
    slots: Ints,
    latents: Floats,
) -> int:
    """Draw the paths from `done` on, while the next is sure to fit; returns how many are done."""
    starts, terms = search.buckets.starts, search.terms
    count, rates = offsets[done], np.empty(len(starts) - 1)
    # Drawn one ahead, so that the next test does not wait for the generator.
    wait, next_wait = rng.standard_exponential(), rng.standard_exponential()
    for path in range(done, len(scale)):
        if count + len(terms) >= len(slots):
            return path
        shrink = 1.0 / scale[path]
        for bucket in range(len(rates)):
            rates[bucket] = _largest_rate(search, bucket, scale[path], drivers, path)
        for bucket, rate in enumerate(rates):
            slot, stop, first = starts[bucket], starts[bucket + 1], search.buckets.first[bucket]
            # The test is in floating point: at a tiny rate the skip would overflow an integer.
            while wait < rate * (stop - slot):
                skip = min(int(wait / rate), stop - slot - 1)
                slot += skip
                row = np.uint64(slot)
                latent = terms[row, 1] * look_up_cubic(search.noises, wait - skip * rate)
                for factor in range(2, terms.shape[1]):
                    latent += terms[row, factor] * drivers[path, np.uint64(first + factor - 2)]
                latent *= shrink
                slots[np.uint64(count)], latents[np.uint64(count)] = slot, latent
                count += latent <= terms[row, 0]
                slot += 1
                wait, next_wait = next_wait, rng.standard_exponential()
            wait -= rate * (stop - slot)
        offsets[path + 1] = count
    return len(scale)
