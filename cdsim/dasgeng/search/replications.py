"""Exceedance curves of simulated panels, for every specification at once.

All specifications use common random numbers. The marginal rules only choose among three families,
so each copula and mean model needs three sets of paths, from which every rule picks its columns.
Work goes one class and one panel at a time, so that it stays in the processor's cache.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cdsim._second_compiler import compile_meanwhile
from cdsim.arrays import Floats, Singles
from cdsim.compiled import inlined, vector_kernel
from cdsim.dasgeng.fit.residual_copulas import ResidualCopulas
from cdsim.dasgeng.marginals import FAMILIES
from cdsim.dasgeng.parameters import PanelFit
from cdsim.dasgeng.paths.book import PanelObligors
from cdsim.dasgeng.paths.hazard_model import (
    CopulaGroup,
    MeanModel,
    Start,
    class_scores_by_copula,
    copula_groups,
)
from cdsim.dasgeng.paths.issuer_paths import fill_paths, shock_table, step_coefficients
from cdsim.dasgeng.paths.shock_scores import SCORE_REACH
from cdsim.dasgeng.search.exceedance import (
    LEVELS,
    Exceedance,
    class_curve,
    mean_over_issuers,
    pooled_mean,
)
from cdsim.dasgeng.specification import Candidates
from cdsim.numerics.interpolation import knots, look_up_linear
from cdsim.parallel import SERIAL, Workers, child_seed, map_chunks

Choices = NDArray[np.int32]

_PANELS_PER_CHUNK = 5
_CELLS = len(LEVELS)
_REACH = np.float32(knots(SCORE_REACH)[-1])
_OWN_MEANS = np.empty((0, 0, 0, 0))


class _IssuerClass(NamedTuple):
    """`tables` is (families, issuers, knots), and `choices` (rules, issuers) picks among them.

    `gaps` is shaped like the data's series: NaN where it has a gap, and otherwise 0.
    """

    start: Singles
    coefficients: Singles
    tables: Singles
    choices: Choices
    gaps: Singles
    ragged: bool

    def writable(self) -> Self:
        """A worker process gets large arrays read-only, for which a kernel is compiled again."""
        tables, gaps = (np.require(each, requirements="W") for each in (self.tables, self.gaps))
        return self._replace(tables=tables, gaps=gaps)


def _issuer_class(
    fit: PanelFit, rules: Sequence[str], start: Start, part: tuple[slice, Singles]
) -> _IssuerClass:
    members, series = part
    obligors = PanelObligors.everyone(fit.panel).part(members)
    return _IssuerClass(
        start=start.hazard[members].astype(np.float32),
        coefficients=step_coefficients(fit, obligors),
        tables=np.array([shock_table(fit, family, obligors) for family in FAMILIES]),
        choices=np.array([fit.marginals.choice(rule)[members] for rule in rules], np.int32),
        gaps=0 * series,
        ragged=bool(np.isnan(series).any()),
    )


@dataclass(frozen=True, eq=False)
class Replicator:
    """Simulates panels with the dates and the gaps of some data."""

    means: tuple[MeanModel, ...]
    copulas: tuple[tuple[CopulaGroup, ...], ...]
    classes: tuple[_IssuerClass, ...]
    steps: int
    exceedance: Exceedance

    @classmethod
    def of(
        cls,
        fit: PanelFit,
        copulas: ResidualCopulas,
        candidates: Candidates,
        exceedance: Exceedance,
        start: Start,
        data: Floats,
        workers: Workers = SERIAL,
    ) -> Self:
        """`data` is (dates, issuers), and its first date is that of `start`."""
        panel, obligors = fit.panel, PanelObligors.everyone(fit.panel)
        members = map(panel.members, panel.class_labels)
        parts = list(zip(members, exceedance.series_by_class(data, panel.classes), strict=True))
        prepare = partial(_issuer_class, fit, candidates.marginals, start)
        return cls(
            tuple(MeanModel.of(fit, name, start) for name in candidates.mean_models),
            tuple(copula_groups(copulas, family, obligors) for family in candidates.copulas),
            tuple(map_chunks(prepare, parts, workers, "quantile tables")),
            len(data) - 1,
            exceedance,
        )

    def curves(
        self, replications: int, seed: np.random.SeedSequence, workers: Workers = SERIAL
    ) -> Floats:
        """(specifications, replications, classes, cells), in the order of the candidates."""
        chunks = [
            (child_seed(seed, number), min(_PANELS_PER_CHUNK, replications - first))
            for number, first in enumerate(range(0, replications, _PANELS_PER_CHUNK))
        ]
        return np.concatenate(
            list(map_chunks(self._chunk, chunks, workers, "replications")), axis=1
        )

    def _chunk(self, chunk: tuple[np.random.SeedSequence, int]) -> Floats:
        seed, panels = chunk
        levels = np.array([model.paths(seed, panels, self.steps).level for model in self.means])
        means = levels.transpose(3, 1, 0, 2).astype(np.float32, order="C")
        curves, class_means = self._curves(means, seed, [_OWN_MEANS] * len(self.copulas))
        if self.exceedance.conditioning == "all":
            overall = pooled_mean(class_means, [each.gaps for each in self.classes])
            curves, _ = self._curves(means, seed, list(overall))
        # From (classes, copulas, panels, mean models, rules, cells).
        return curves.transpose(3, 1, 4, 2, 0, 5).reshape(-1, panels, len(self.classes), _CELLS)

    def _curves(
        self, means: Singles, seed: np.random.SeedSequence, drivers: list[Floats]
    ) -> tuple[Floats, list[Floats]]:
        """`_class_curves` for each class under every copula, while its tables are in the cache."""
        classes = class_scores_by_copula(self.copulas, seed, means.shape[1], self.steps)
        curves, class_means = [], []
        for position, _, scores in classes:
            members = self.classes[position].writable()
            found = [
                _class_curves(members, each, means[position], driver)
                for each, driver in zip(scores, drivers, strict=True)
            ]
            curves.append([curve for curve, _ in found])
            class_means.append(np.array([mean for _, mean in found]))
        return np.array(curves), class_means


def compile_search_meanwhile() -> None:
    """The search's kernel takes as long to compile as all the others of a run."""
    line, table, block = (np.empty((0,) * dimensions, np.float32) for dimensions in (1, 2, 3))
    members = _IssuerClass(line, table, block, table.astype(np.int32), table, False)
    compile_meanwhile(_class_curves, members, block, block, _OWN_MEANS)


@vector_kernel
def _class_curves(
    members: _IssuerClass, scores: Singles, means: Singles, drivers: Floats
) -> tuple[Floats, Floats]:
    """Curves and means over issuers, each (panels, mean models, rules, cells or dates).

    `scores` is (panels, steps, issuers) and `means` (panels, mean models, steps + 1). `drivers`,
    unless empty, define the cells in place of the class's own means.
    """
    start, coefficients, tables, choices, gaps, ragged = members
    (panels, steps, issuers), models, families = scores.shape, means.shape[1], len(tables)
    curves = np.empty((panels, models, len(choices), _CELLS))
    own_means = np.empty((panels, models, len(choices), len(gaps)))
    shocks = np.empty((families, steps, issuers), np.float32)
    series = np.empty((families, len(gaps), issuers), np.float32)
    hazard, mixture = np.empty((steps + 1, issuers), np.float32), np.empty_like(gaps)
    slope = np.empty_like(start)  # The first family is the normal, whose table is a straight line.
    for j in range(issuers):
        hazard[0, j], slope[j] = start[j], tables[0, j, -1] / _REACH
    for panel in range(panels):
        for t in range(steps):
            for j in range(issuers):
                shocks[0, t, j] = slope[j] * min(max(scores[panel, t, j], -_REACH), _REACH)
        for family in range(1, families):
            look_up_linear(tables[family], scores[panel], shocks[family])
        for model in range(models):
            for family in range(families):
                fill_paths(coefficients, means[panel, model], shocks[family], hazard)
                _observe(hazard, gaps, series[family])
            for rule in range(len(choices)):
                chosen = _pick(series, choices[rule], mixture)
                own = mean_over_issuers(chosen)
                driver = drivers[panel, model, rule] if drivers.size else own
                curve = class_curve(chosen, driver, ragged)
                for t in range(len(own)):
                    own_means[panel, model, rule, t] = own[t]
                for cell in range(_CELLS):
                    curves[panel, model, rule, cell] = curve[cell]
    return curves, own_means


@inlined
def _observe(hazard: Singles, gaps: Singles, series: Singles) -> None:
    """The levels, or their changes if `gaps` is a row shorter, with the data's gaps laid over."""
    lag = len(hazard) - len(gaps)
    later, earlier, holes, out = hazard[lag:].ravel(), hazard.ravel(), gaps.ravel(), series.ravel()
    for i in range(len(out)):
        out[i] = later[i] - np.float32(lag) * earlier[i] + holes[i]


@inlined
def _pick(series: Singles, choice: Choices, mixture: Singles) -> Singles:
    """Each issuer's series under its choice of three families; `mixture` holds any mix."""
    alike = True
    for j in range(len(choice)):
        alike &= choice[j] == choice[0]
    if alike:
        whole: Singles = series[choice[0]]
        return whole
    # A sum, since a choice between three loads is compiled to a slow gather.
    for t in range(len(mixture)):
        for j in range(len(choice)):
            first = series[0, t, j] * np.float32(choice[j] == 0)
            second = series[1, t, j] * np.float32(choice[j] == 1)
            mixture[t, j] = first + second + series[2, t, j] * np.float32(choice[j] == 2)
    return mixture
