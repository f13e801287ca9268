"""Any model of hazard paths, with each obligor's intensity scaled by a function of time."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol, Self, cast, runtime_checkable

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.compiled import kernel
from cdsim.copulas.base import Copula
from cdsim.errors import InputError
from cdsim.events import DefaultModel, DefaultTimes, Sampler
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.portfolio import Portfolio
from cdsim.models.abilities import DefaultSums, HasFactors, HasHazardPaths, HasState, HazardDraws
from cdsim.models.factors import StateModel
from cdsim.models.intensity.hazard_inputs import hazard_at
from cdsim.models.intensity.thresholds import draw_thresholds
from cdsim.models.intensity.ties import exact_ties
from cdsim.models.marginals import hazard_chunk_paths

_INSTANT = 1e-5  # years: the state is the slope of the integrated hazard over so long


@runtime_checkable
class _DrawsHazards(Protocol):
    """A sampler that gives its hazard paths itself, and so can align them with another model's."""

    def integrated_hazards(self, times: Floats, rng: np.random.Generator, paths: int) -> Floats:
        """A `HazardDraws`, once it has its times."""


@runtime_checkable
class ScalesHazards(HasState, Protocol):
    """A model that applies multipliers inside its own kernel, so that no hazard path is kept."""

    def scaled_sampler(self, multipliers: CreditCurves, horizon: float) -> Sampler:
        """Its sampler, with each obligor's intensity times its multiplier. Draws are aligned."""

    def scaled_default_sums(self, multipliers: CreditCurves, times: Floats) -> DefaultSums:
        """The `default_sums` of those intensities; see `EstimatesDefaults`."""


@dataclass(frozen=True, eq=False)
class ScaledHazards(StateModel):
    """With h the hazard of `model`, which `HasHazardPaths`, and a the obligor's multiplier:

        default time = the first t at which the integral of a(u) h(u) up to t reaches E

    E is a unit exponential, and `thresholds` may tie those of the obligors. The intensity is taken
    as flat between two nodes of `multipliers`, unless the model `ScalesHazards`.
    """

    model: DefaultModel
    thresholds: Copula | None
    multipliers: CreditCurves
    keeps_factors: bool = False

    @property
    def portfolio(self) -> Portfolio:
        """The obligors."""
        return self.model.portfolio

    @property
    def hazards_per_chunk(self) -> int | None:
        """The model's own; see `HasHazardPaths`."""
        return getattr(self.model, "hazards_per_chunk", None)

    def thinned(self, fraction: float) -> Self:
        """The same hazard paths, with defaults at `fraction` times the intensity."""
        scaled = CreditCurves(self.multipliers.nodes, self.multipliers.hazards * fraction)
        return replace(self, multipliers=scaled)

    def conditioned(self, values: Mapping[str, float], horizon: float) -> Self:
        """The same multipliers, on the hazards given those values of the model's factors."""
        model = cast(HasFactors, self.model).conditioned(values, horizon)
        return replace(self, model=model, keeps_factors=True)

    def integrated_hazards(self, times: Floats) -> HazardDraws:
        """Draws of the integrated intensities; see `HasHazardPaths`."""
        grid = self._grid(times)
        scale = self.multipliers.hazards[:, self.multipliers.piece(grid)].copy()
        wanted = None if len(grid) == len(times) else np.searchsorted(grid, times)
        return partial(_integrated, self._unscaled(grid), scale, wanted)

    def default_sums(self, times: Floats) -> DefaultSums | None:
        """Those of a model that `ScalesHazards`; see `EstimatesDefaults`."""
        if isinstance(self.model, ScalesHazards):
            return self.model.scaled_default_sums(self.multipliers, times)
        return None

    @exact_ties
    def sampler(self, horizon: float, aligned: bool = False) -> Sampler:
        """Always with one threshold for each obligor, so always aligned."""
        if isinstance(self.model, ScalesHazards):
            model = self.model.with_state() if self.keeps_state else self.model
            return cast(ScalesHazards, model).scaled_sampler(self.multipliers, horizon)
        grid = self._grid(np.array([horizon]))
        times = np.append(grid, horizon + _INSTANT) if self.keeps_state else grid
        own = self.model.sampler(float(times[-1]), aligned)
        if aligned and isinstance(own, _DrawsHazards):
            hazards: HazardDraws = partial(own.integrated_hazards, times)
        else:
            hazards = self._unscaled(times)
        return _Sampler(self, hazards, grid, own if self.keeps_factors else None)

    def _grid(self, times: Floats) -> Floats:
        nodes = self.multipliers.nodes[:-1]
        return np.union1d(nodes[nodes < times[-1]], times)

    def _unscaled(self, times: Floats) -> HazardDraws:
        model = self.model
        draws = model.integrated_hazards(times) if isinstance(model, HasHazardPaths) else None
        if draws is None:
            raise InputError("This model has neither curves nor hazard paths to adjust. Remove it.")
        return draws


def _integrated(
    unscaled: HazardDraws,
    scale: Floats,
    wanted: Ints | None,
    rng: np.random.Generator,
    paths: int,
) -> Floats:
    found = np.require(unscaled(rng, paths), np.float64, ["C", "W"])
    _rescale(found, scale)
    return found if wanted is None else found[..., wanted]


@kernel
def _rescale(integrals: Floats, scale: Floats) -> None:
    """Scale each step's part of (paths, obligors, steps), in place; `scale` has the last two."""
    for path in range(len(integrals)):
        for name in range(len(scale)):
            before = total = 0.0
            for step in range(scale.shape[1]):
                now = integrals[path, name, step]
                total += (now - before) * scale[name, step]
                integrals[path, name, step], before = total, now


@dataclass(frozen=True, eq=False)
class _Sampler:
    """`factors_from` is the model's own sampler, where the paths' factors are wanted."""

    scaled: ScaledHazards
    hazards: HazardDraws
    grid: Floats
    factors_from: Sampler | None

    @property
    def chunk_paths(self) -> int:
        return hazard_chunk_paths(self.scaled, len(self.grid))

    def draw(self, rng: np.random.Generator, paths: int) -> DefaultTimes:
        multipliers, steps = self.scaled.multipliers, len(self.grid)
        scale = multipliers.hazards[:, multipliers.piece(self.grid)]
        thresholds = draw_thresholds(self.scaled.thresholds, rng, paths, len(scale))
        source = self.factors_from
        factors = None if source is None else source.draw(deepcopy(rng), paths).factors
        own = self.hazards(rng, paths)
        # Summed by parts, the total needs one pass. Only those who default are followed in time.
        weights = -np.diff(scale, axis=1, append=0.0)
        total = np.einsum("pnk,nk->pn", own[..., :steps], np.ascontiguousarray(weights))
        path, name = np.nonzero(thresholds < total)
        gained = np.diff(own[path, name, :steps], axis=1, prepend=0.0) * scale[name]
        time = self._crossings(gained, thresholds[path, name])
        state = None
        if self.scaled.keeps_state:
            rate = (own[..., steps] - own[..., steps - 1]) / _INSTANT
            state = np.maximum(rate, 0.0) * hazard_at(multipliers, self.grid[-1])
        offsets = np.searchsorted(path, np.arange(paths + 1))
        return DefaultTimes(offsets, name.copy(), time, factors=factors, state=state)

    def _crossings(self, gained: Floats, thresholds: Floats) -> Floats:
        """When each row of increments, (defaults, steps), has added up to its threshold."""
        beyond = np.cumsum(gained, axis=1) - thresholds[:, np.newaxis]
        step = np.minimum((beyond < 0).sum(axis=1), len(self.grid) - 1)
        cell = np.arange(len(step)), step
        unused = np.clip(beyond[cell] / np.maximum(gained[cell], 1e-300), 0.0, 1.0)
        return np.asarray(self.grid[step] - unused * np.diff(self.grid, prepend=0.0)[step])
