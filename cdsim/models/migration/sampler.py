"""Drawing the moves of ratings, step by step.

An obligor moves to a state or worse when its draw is below a cutoff. The draw is on the cheapest of
three scales that serves, all of which give the same distribution:

- the copula's latent variable, against the latent quantiles of the matrix;
- the unit exponential of that, less any hazard that the obligor has above its rating's;
- a plain uniform, against the probabilities given the factors, where many obligors load alike.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat
from typing import NamedTuple, cast

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.copulas.base import Copula
from cdsim.copulas.factor_form.factors import FactorCopula, Factors, Loadings
from cdsim.events import DefaultTimes, Sampler
from cdsim.models.copula.default_rates import FactorRates, common_terms
from cdsim.models.copula.factors import CopulaFactors
from cdsim.models.copula.tables import noise_table
from cdsim.models.copula.tilt import Tilt, tiltable_part
from cdsim.models.copula.times import default_thresholds
from cdsim.models.factors import shocks_given
from cdsim.models.intensity.sampler import FunctionSampler
from cdsim.models.migration.kernels import (
    default_latents,
    move_by_draws,
    move_by_uniforms,
    times_in_step,
)
from cdsim.models.migration.scaled_defaults import ScaledDefaults
from cdsim.models.migration.steps import Step
from cdsim.models.migration.tilt import tilted_steps

_CELLS_PER_CUTOFF = 2  # so many obligors must share each conditional probability to pay for it
_CELLS_PER_EVENT = 16

_Common = tuple[Iterator[Factors | None], Floats | None, dict[str, Floats] | None]
"""Each step's factors where they are drawn apart; the paths' weights; the named factors."""


class _Defaults(NamedTuple):
    """Each default's cell of (paths, obligors), name, time, last rating, step and common terms."""

    cell: Ints
    name: Ints
    time: Floats
    origin: Ints
    step: Ints
    terms: Floats


@dataclass(frozen=True, eq=False)
class Moves:
    """`start` and `added`, a hazard a year, have an entry for each obligor.

    The factors that are `asked` for are the standardised sum of the first `reach` steps' scores.
    """

    start: Ints
    steps: list[Step]
    horizon: float
    copula: Copula
    added: Floats
    scaled: ScaledDefaults | None
    asked: CopulaFactors | None
    tilt: Tilt | None
    reach: int
    keeps_state: bool
    keeps_rates: bool
    aligned: bool

    def sampler(self) -> Sampler:
        """With larger chunks where no latent variables are held."""
        cells = len(self.start) * (2 if self._kinds is None else 1 / _CELLS_PER_EVENT)
        return FunctionSampler(self._draw, cells)

    def _draw(self, rng: np.random.Generator, paths: int) -> DefaultTimes:
        common, weight, named = self._common(rng, paths)
        state = cast(Ints, np.tile(self.start.astype(np.int16), (paths, 1)))  # Small, for speed.
        parts = [self._move(rng, state, n, next(common)) for n in range(len(self.steps))]
        found = parts[0]
        if len(parts) > 1 or found.time.max(initial=0.0) > self.horizon:
            found = _Defaults._make(np.concatenate(each, -1) for each in zip(*parts, strict=True))
            kept = np.flatnonzero(found.time <= self.horizon)
            order = kept[np.argsort(found.cell[kept], kind="stable")]
            found = _Defaults._make(column[..., order] for column in found)
        offsets = np.searchsorted(found.cell, np.arange(paths + 1) * len(self.start))
        drawn = DefaultTimes(offsets, found.name, found.time, weight, named)
        return replace(
            drawn,
            state=state if self.keeps_state else None,
            default_rates=self._rates(drawn.name, found) if self.keeps_rates else None,
        )

    @property
    def _factor_copula(self) -> FactorCopula:
        assert isinstance(self.copula, FactorCopula)
        return self.copula

    def _common(self, rng: np.random.Generator, paths: int) -> _Common:
        if self.tilt is not None:
            return self._tilted(self.tilt, rng, paths)
        if self.asked is not None:
            total, _, named = self.asked.named.draw(rng, paths)
            scores = shocks_given(rng, total, np.ones(len(self.steps)), self.reach)
            return map(self.asked.at, scores), None, named
        if self.keeps_rates or self._kinds is not None:
            return (self._factor_copula.draw_factors(rng, paths) for _ in self.steps), None, None
        return repeat(None), None, None

    def _tilted(self, tilt: Tilt, rng: np.random.Generator, paths: int) -> _Common:
        scores, weight = tilted_steps(tilt, rng, paths, max(len(self.steps), self.reach))
        if self.asked is None:
            return map(tiltable_part(self.copula).factors_at, scores), weight, None
        # Moving every step alike conditions their sum, and leaves their differences as they were.
        named, root = self.asked.named, np.sqrt(self.reach)
        total = scores[: self.reach].sum(axis=0) / root
        given = named.moved(total)
        scores[: self.reach] += (given - total) / root
        values = dict(zip(named.names, named.rows @ given.T, strict=True))
        return map(self.asked.at, scores), weight, values

    @property
    def _has_own_hazards(self) -> bool:
        return self.scaled is not None or bool(self.added.any())

    @cached_property
    def _kinds(self) -> tuple[Loadings, Ints] | None:
        """The distinct loadings and each obligor's, if plain uniforms are to be drawn."""
        loadings = self.copula.loadings if isinstance(self.copula, FactorCopula) else None
        if loadings is None or self.aligned or self._has_own_hazards or not self.keeps_state:
            return None
        traits = np.column_stack([loadings.first, loadings.own, loadings.weights])
        _, examples, kind = np.unique(traits, axis=0, return_index=True, return_inverse=True)
        cutoffs = len(examples) * self.steps[0].at_most.size
        is_worth_it = _CELLS_PER_CUTOFF * cutoffs <= len(self.start) and loadings.own.all()
        return (loadings.take(examples), kind.ravel()) if is_worth_it else None

    @cached_property
    def _cutoffs(self) -> list[Floats]:
        """For each step, `[from, to]`, as exponentials or else as latent variables."""

        def of(step: Step) -> Floats:
            if not self._has_own_hazards:
                return default_thresholds(self.copula, step.at_most)
            with np.errstate(divide="ignore"):
                cutoffs = -np.log1p(-step.at_most)
            cutoffs[:, -1] = -np.inf
            return cutoffs

        return [of(self.steps[0])] * (len(self.steps) - 1) + [of(self.steps[-1])]

    def _move(
        self, rng: np.random.Generator, state: Ints, number: int, factors: Factors | None
    ) -> _Defaults:
        """Take one step, in place."""
        step, cutoffs = self.steps[number], self._cutoffs[number]
        if self._kinds is not None and factors is not None:
            cell, origin, uniform = self._by_uniforms(rng, state, cutoffs, factors)
            path, name = self._path_and_name(cell)
            latent = self._latent(uniform, path, name, factors)
        else:
            if factors is None:
                latents = self.copula.sample_latent(rng, len(state))
            else:
                latents = self._factor_copula.latent_at(rng, factors)
            draws = latents
            if self._has_own_hazards:
                draws = self._exponential(latents) - self._excess(state, step)
            cell, origin, _ = move_by_draws(np.ascontiguousarray(draws), cutoffs, state)
            latent = latents.ravel()[cell]
            path, name = self._path_and_name(cell)
        terms = np.empty((0, len(cell)))
        if self.keeps_rates and factors is not None:
            terms = common_terms(self._factor_copula, factors, path, name)
        time = self._time(name, origin, step, self._exponential(latent))
        return _Defaults(cell, name, time, origin, np.broadcast_to(number, len(cell)), terms)

    def _by_uniforms(
        self, rng: np.random.Generator, state: Ints, cutoffs: Floats, factors: Factors
    ) -> tuple[Ints, Ints, Floats]:
        """Each default's cell, last rating and uniform."""
        assert self._kinds is not None
        (kinds, kind), copula = self._kinds, self._factor_copula
        thresholds = np.repeat(cutoffs[..., np.newaxis], len(kinds.own), axis=-1)
        given = copula.noise.cdf(kinds.noise_thresholds(thresholds, factors))
        given = np.ascontiguousarray(given.transpose(2, 3, 0, 1))
        return move_by_uniforms(rng, given, kind, state)

    def _latent(self, uniform: Floats, path: Ints, name: Ints, factors: Factors) -> Floats:
        """The latent variable of each default that a plain uniform decided."""
        assert self._kinds is not None
        (kinds, kind), noises = self._kinds, noise_table(self._factor_copula.noise)
        common, exponential = kinds.common(factors.drivers), -np.log1p(-uniform)
        return default_latents(
            noises, exponential, path, kind.take(name), common, kinds.own, factors.scale
        )

    def _path_and_name(self, cell: Ints) -> tuple[Ints, Ints]:
        path = cell // len(self.start)  # Several times as fast as `divmod` or `%`.
        return path, cell - path * len(self.start)

    def _exponential(self, latent: Floats) -> Floats:
        values = np.clip(self.copula.latent_cdf(latent), 1e-300, 1.0 - 1e-16)
        np.log1p(np.negative(values, out=values), out=values)
        return np.negative(values, out=values)

    def _excess(self, state: Ints, step: Step) -> Floats:
        """Lowering a unit exponential scales the probability of every move but default alike."""
        if self.scaled is None:
            return self.added * step.span
        return self.scaled.excess(state, step.start, step.span)

    def _time(self, name: Ints, origin: Ints, step: Step, exponential: Floats) -> Floats:
        # The last step ends at the horizon, so rounding must not undo a default that the state has.
        latest = self.horizon if self.keeps_state else np.inf
        if self.scaled is None:
            hazard = step.hazard.take(origin)
            if self._has_own_hazards:
                hazard += self.added[name] * step.span
            return times_in_step(exponential, hazard, step.start, float(step.span), float(latest))
        return np.minimum(self.scaled.time(name, origin, step.start, exponential), latest)

    def _rates(self, name: Ints, found: _Defaults) -> FactorRates:
        start = np.array([step.start for step in self.steps])[found.step]
        end = start + np.array([step.span for step in self.steps])[found.step]
        rate = self.steps[0].hazard[found.origin] / self.steps[0].span + self.added[name]

        def hazard(entry: Ints, until: Floats) -> Floats:
            since, until = start[entry], np.clip(until, start[entry], end[entry])
            if self.scaled is None:
                return np.asarray(rate[entry] * (until - since))
            return self.scaled.between(name[entry], found.origin[entry], since, until)

        return FactorRates(self._factor_copula, name, found.terms, hazard)
