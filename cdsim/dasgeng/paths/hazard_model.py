"""A fitted specification, ready to simulate class means and issuers' hazards (section 5.4)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from cdsim.arrays import Floats, Singles
from cdsim.dasgeng.fit.residual_copulas import ResidualCopulas
from cdsim.dasgeng.parameters import JumpFit, PanelFit, RegimeFit
from cdsim.dasgeng.paths.book import PanelObligors
from cdsim.dasgeng.paths.issuer_paths import fill_paths, shock_table, step_coefficients
from cdsim.dasgeng.paths.mean_paths import MeanPaths, MeanProcess, simulate_means
from cdsim.dasgeng.paths.shock_scores import ScoreSource, replayed_normals, score_source
from cdsim.dasgeng.specification import Specification
from cdsim.numerics.interpolation import look_up_linear
from cdsim.parallel import child_seed, generator


@dataclass(frozen=True, eq=False)
class Start:
    """Where paths begin.

    `means` is (classes,) and `hazard` (issuers,), as fractions a year. `regime` holds the
    probabilities of the low and the high regime in the step before the first.
    """

    means: Floats
    hazard: Floats
    regime: Floats

    @classmethod
    def mean(cls, fit: PanelFit) -> Self:
        """The paper's start: the sample means, and the regimes' stationary distribution."""
        means, hazard = (np.nanmean(x, axis=0) for x in (fit.class_means.level, fit.panel.hazard))
        return cls(means, hazard, fit.regime.process.stationary)

    @classmethod
    def last(cls, fit: PanelFit) -> Self:
        """The last value observed of each series, and the regimes' last filtered probabilities."""
        means, hazard = _last_quoted(fit.class_means.level), _last_quoted(fit.panel.hazard)
        return cls(means, hazard, fit.regime.last_probabilities)


def _last_quoted(series: Floats) -> Floats:
    row = len(series) - 1 - np.isfinite(series)[::-1].argmax(axis=0)
    return np.asarray(series[row, np.arange(series.shape[1])])


@dataclass(frozen=True, eq=False)
class MeanModel:
    """A process for the class means, with its start and its step in years."""

    process: MeanProcess
    start: Start
    step: float
    ordered: bool = True

    @classmethod
    def of(cls, fit: PanelFit, name: str, start: Start) -> Self:
        """The fitted `jump` or `regime` process."""
        fits: dict[str, JumpFit | RegimeFit] = {"jump": fit.jump, "regime": fit.regime}
        return cls(fits[name].process, start, fit.panel.step, fit.ordered_means)

    def paths(self, seed: np.random.SeedSequence, paths: int, steps: int) -> MeanPaths:
        """On one seed, the two processes have the same normal shocks."""
        rng, start = generator(seed, "means"), self.start
        return simulate_means(
            self.process,
            start.means,
            steps,
            self.step,
            rng,
            paths,
            last_regime=start.regime,
            ordered=self.ordered,
        )


@dataclass(frozen=True, eq=False)
class CopulaGroup:
    """The obligors whose shocks one copula joins; `names` is their slice of all obligors."""

    label: str
    names: slice
    roster: PanelObligors
    source: ScoreSource

    def scores(self, seed: np.random.SeedSequence, count: int, draws: int) -> Iterator[Singles]:
        """`count` arrays of normal scores, each (draws, names)."""
        return self.source.blocks(self.stream(seed), count, draws)

    def stream(self, seed: np.random.SeedSequence) -> np.random.SeedSequence:
        """The group's own stream below `seed`."""
        return child_seed(seed, "scores", self.label)


def copula_groups(
    copulas: ResidualCopulas, family: str, roster: PanelObligors, aligned: bool = False
) -> tuple[CopulaGroup, ...]:
    """The groups that hold any of the obligors, in its order."""
    groups = []
    for group in copulas.groups:
        names = roster.span(group.issuers)
        if part := roster.part(names):
            source = score_source(copulas.copula(group, family), group.issuers, part, aligned)
            groups.append(CopulaGroup(group.label, names, part, source))
    return tuple(groups)


def class_scores(
    groups: tuple[CopulaGroup, ...], seed: np.random.SeedSequence, panels: int, steps: int
) -> Iterator[tuple[int, slice, Singles]]:
    """For each class, its position, its names and their scores, (panels, steps, names)."""
    for position, names, (scores,) in class_scores_by_copula([groups], seed, panels, steps):
        yield position, names, scores


def class_scores_by_copula(
    copulas: Sequence[tuple[CopulaGroup, ...]],
    seed: np.random.SeedSequence,
    panels: int,
    steps: int,
) -> Iterator[tuple[int, slice, list[Singles]]]:
    """`class_scores` under several copulas of the same groups, which share their normals."""
    draws = panels * steps
    for alike in zip(*copulas, strict=True):
        group, stream = alike[0], alike[0].stream(seed)
        normals = replayed_normals(stream, draws, len(group.roster))
        blocks = [next(each.source.blocks(stream, 1, draws, normals)) for each in alike]
        for position, (first, after) in enumerate(pairwise(group.roster.bounds.tolist())):
            if first < after:
                names = slice(group.names.start + first, group.names.start + after)
                parts = [np.ascontiguousarray(block[:, first:after]) for block in blocks]
                yield position, names, [part.reshape(panels, steps, -1) for part in parts]


@dataclass(frozen=True, eq=False)
class HazardPaths:
    """`hazard` is (paths, steps + 1, names), from the start on; `means` drove it."""

    means: MeanPaths
    hazard: Singles


@dataclass(frozen=True, eq=False)
class HazardModel:
    """The joint distribution of some obligors' hazard paths.

    The class means are simulated first. In each step, each group's copula then draws a normal score
    for each of its obligors, `shocks` (from `shock_table`) turns the score into a shock, and
    `next_hazard` moves the hazard by `coefficients` (from `step_coefficients`). Shocks are
    independent across groups and steps, and of the class means. `start` is (obligors,).
    """

    means: MeanModel
    groups: tuple[CopulaGroup, ...]
    start: Singles
    coefficients: Singles
    shocks: Singles

    @classmethod
    def of(
        cls,
        fit: PanelFit,
        copulas: ResidualCopulas,
        specification: Specification,
        start: Start | None = None,
        roster: PanelObligors | None = None,
        *,
        aligned: bool = False,
    ) -> Self:
        """By default for the panel's own issuers, from the paper's start.

        `aligned` asks for common random numbers: specifications whose copulas differ in kind then
        draw similar paths from one seed.
        """
        start, roster = start or Start.mean(fit), roster or PanelObligors.everyone(fit.panel)
        return cls(
            MeanModel.of(fit, specification.mean_model, start),
            copula_groups(copulas, specification.copula, roster, aligned),
            roster.values(start.hazard).astype(np.float32),
            step_coefficients(fit, roster),
            shock_table(fit, specification.marginals, roster),
        )

    def paths(self, seed: np.random.SeedSequence, paths: int, steps: int) -> HazardPaths:
        """Whole paths, for figures and diagnostics. They take 4 bytes for each name and step."""
        means = self.means.paths(seed, paths, steps)
        hazard = np.empty((paths, steps + 1, len(self.start)), np.float32)
        for position, names, scores in class_scores(self.groups, seed, paths, steps):
            coefficients = np.ascontiguousarray(self.coefficients[:, names])
            path = np.tile(self.start[names], (steps + 1, 1))
            for number, shocks in enumerate(scores):
                look_up_linear(self.shocks[names], shocks, shocks)
                level = means.level[number, :, position].astype(np.float32)
                fill_paths(coefficients, level, shocks, path)
                hazard[number, :, names] = path
        return HazardPaths(means, hazard)
