"""The part of `simulate` that sets each scenario's risk beside the base's."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cdsim.build.match_error import widening
from cdsim.build.scenarios.cases import Case, Comparisons
from cdsim.build.scenarios.voice import IDLE_FACTORS, Voice
from cdsim.build.setup import Setup
from cdsim.errors import InputError, doubt, warn
from cdsim.events import Scenarios
from cdsim.pipeline.stage import StageContext, StageResult
from cdsim.pipeline.stages.simulate import paths_for_target
from cdsim.report.view import figure
from cdsim.risk.expectations import Expectations
from cdsim.spec.scenarios import ScenarioSpec
from cdsim.stress.risk import Figure, Measure, PathLosses, paired_losses
from cdsim.stress.sides import Side
from cdsim.valuation.basis import Basis
from cdsim.valuation.default_basis import ObligorTotals

_MOST_LOSSES = 100_000_000  # of 8 or 16 bytes each
_FEWEST_MOVED = 10
_SAME_VALUE = 1e-3  # Under a panel model, today's hazards may be drawn.
_COLUMNS = ["scenario", "measure", "level", "value", "std_error", "change", "change_se"]


@dataclass(frozen=True, eq=False)
class _Job:
    """One side, and what its shocks have taken off today's market values."""

    case: Case
    side: Side
    repricing: float

    def figures(self, losses: PathLosses) -> dict[Measure, Figure]:
        setup = self.case.setup
        exact = Expectations(self.case.model, setup.basis).loss
        mean = None if exact is None else exact + self.repricing
        return losses.figures(setup.spec.risk.levels, mean)


def check(setup: Setup) -> None:
    """Build every scenario."""
    _jobs(setup, Voice(setup.spec))
    if not setup.spec.simulation.target_error:
        _require_memory(setup, setup.spec.simulation.paths)


def run(context: StageContext) -> StageResult:
    """Draw each base with its scenarios, and measure the changes."""
    setup, voice = context.setup, Voice(context.spec)
    groups, rows = _jobs(setup, voice), {}
    with voice.of_base():
        paths = paths_for_target(context)
    _require_memory(setup, paths)
    scenarios = Scenarios(setup.spec.horizon, paths, context.seed, context.workers)
    for base, jobs in groups.items():
        with voice.of_base():
            before, *after = paired_losses([base.side, *(j.side for j in jobs.values())], scenarios)
            figures = base.figures(before)
        for (index, job), losses in zip(jobs.items(), after, strict=True):
            scenario = setup.spec.scenarios[index]
            with voice.of_scenario(index):
                losses = replace(losses, loss=losses.loss + job.repricing)
                _remark_if_unmoved(scenario, max(setup.spec.risk.levels), before, losses)
                wider = [widening(each.case.unshocked, paths) for each in (job, base)]
                rows[index] = list(_rows(scenario.id, job.figures(losses), figures, wider))
    table = pd.DataFrame([row for index in sorted(rows) for row in rows[index]], columns=_COLUMNS)
    note = (
        f"Each scenario and its base share {paths:,} paths. The table of portfolio risk uses "
        "other paths, so the base can differ from it by Monte Carlo error."
    )
    return StageResult({"scenario_risk": table}, [note], {"paths": paths})


def _jobs(setup: Setup, voice: Voice) -> dict[_Job, dict[int, _Job]]:
    """For each base, its scenarios by number."""
    comparisons, bases = Comparisons(setup), {}
    with voice.of_base():
        setup.sampled_model.sampler(setup.spec.horizon)
    groups: dict[_Job, dict[int, _Job]] = defaultdict(dict)
    for index in range(len(setup.spec.scenarios)):
        with voice.of_scenario(index):
            base, case = comparisons.of(index)
            horizon, given = case.setup.spec.horizon, case.setup.spec.simulation.horizon
            if given is None and horizon != setup.spec.horizon:
                doubt(f"Its instruments make the horizon {horizon:g}. Give `simulation.horizon`.")
            if base not in bases:
                bases[base] = _job(base)
            _remark_if_repriced(base.setup.basis, case.unshocked.basis)
            groups[bases[base]][index] = _job(case, bases[base])
    return groups


def _job(case: Case, base: _Job | None = None) -> _Job:
    basis, horizon = case.setup.basis, case.setup.spec.horizon
    if base is not None and case.drawn is base.case.drawn:
        model = base.side.model
    else:
        model = basis.prepared(case.drawn)
        model.sampler(horizon)
    # A plain book's own random recoveries would depend on who else defaults.
    valuation = basis.obligor_valuation or ObligorTotals(replace(basis.book.positions, labels={}))
    repricing = 0.0
    if base and basis.revaluation and (before := case.unshocked.basis.revaluation):
        repricing = float(np.sum(before.unchanged - basis.revaluation.unchanged))
    return _Job(case, Side(model, valuation, horizon), repricing)


def _require_memory(setup: Setup, paths: int) -> None:
    if paths * (sides := len(setup.spec.scenarios) + 1) > _MOST_LOSSES:
        raise InputError(
            f"each scenario keeps every path's loss, so these allow {_MOST_LOSSES // sides:,} "
            f"paths and not {paths:,}. Use fewer paths or scenarios, or importance sampling.",
            "scenarios",
        )


def _remark_if_repriced(base: Basis, own: Basis) -> None:
    """What `set` does to the value of the same positions is in neither side's losses."""
    if base.revaluation is None or own.revaluation is None:
        return
    if own.book.positions.ids[: len(ids := base.book.positions.ids)] != ids:
        return
    before, after = base.revaluation.unchanged, own.revaluation.unchanged[: len(ids)]
    if abs(change := float(np.sum(after - before))) > _SAME_VALUE * np.abs(before).sum():
        warn(
            "Its losses are measured from its own value with unchanged credit, which is "
            f"{figure(abs(change), 3)} {'above' if change > 0 else 'below'} the base's. That "
            "difference is no part of its changes."
        )


def _remark_if_unmoved(
    scenario: ScenarioSpec, level: float, before: PathLosses, after: PathLosses
) -> None:
    moved = before.loss != after.loss
    if scenario.factors and not moved.any():
        doubt(IDLE_FACTORS)
    elif scenario.needs_book or scenario.set:
        first, second = (each.loss >= each.distribution.quantile(level) for each in (before, after))
        if (count := np.count_nonzero(moved & (first | second))) < _FEWEST_MOVED:
            # Any other change may rightly leave the tail alone.
            tell = doubt if scenario.add else warn
            tell(
                f"It changed the loss on {count} of the paths in the {100 * level:g}% tail. If it "
                "bears on that tail, raise simulation.paths before you trust the changes there."
            )


def _rows(
    name: str, figures: dict[Measure, Figure], base: dict[Measure, Figure], wider: list[float]
) -> Iterator[tuple[str | float, ...]]:
    """`wider` multiplies the errors of the scenario and of its base, for a simulated match."""
    for (measure, level), found in figures.items():
        own, change = found.estimate, found.less(base[measure, level])
        label = name, measure, np.nan if level is None else level
        yield (
            *label,
            own.value,
            own.std_error * wider[0],
            change.value,
            change.std_error * max(wider),
        )
