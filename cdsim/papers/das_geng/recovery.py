"""Tables 5 to 7 again: whether a fit returns the published values from series drawn with them.

The series are class means simulated directly. The average of simulated issuers would not serve,
as it lags the class mean that drives it.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from cdsim.arrays import Floats
from cdsim.dasgeng import published
from cdsim.dasgeng.fit.class_means import complete_series, known_steps
from cdsim.dasgeng.fit.jump_fit import PARAMETERS, fit_jump, smeared_log_density
from cdsim.dasgeng.fit.regime_chain import fit_regime_chain
from cdsim.dasgeng.fit.regime_fit import fit_regimes
from cdsim.dasgeng.parameters import JumpProcess, MeanSeries, RegimeChainFit
from cdsim.dasgeng.paths.mean_paths import MeanProcess, simulate_means
from cdsim.distributions.normal import standard_log_density
from cdsim.papers.das_geng.parameters import Estimates, in_paper_units, matched
from cdsim.papers.exhibit import Exhibit
from cdsim.papers.verdict import FALSE_ALARM, NO_VERDICT, Basis, Cell, Inside, Near
from cdsim.papers.workshop import Workshop, random_stream

_STEPS = 24_000
_CLASSES = range(1, len(published.RATINGS) + 1)
# In sigmas. From this far above zero, a step all but never meets the floor.
_CLEAR_OF_FLOOR = 6.0
_ONE_SIZE = 1e-4

_JOINTLY = (
    "The jumps are about one sigma or less, so the likelihood barely tells them from noise and "
    "drift, and single standard errors mislead. The class's likelihood ratio judges all six."
)
_AVERAGED = (
    "Not estimated: the paper fixes it at the average on its side of 2%. That lies too near the "
    "other regime's, and biases the other estimates a little."
)


def exhibits(workshop: Workshop) -> Iterator[Exhibit]:
    """The three tables."""
    steps = workshop.scaled(_STEPS)
    yield table_5(steps)
    yield from tables_6_and_7(steps)


def tables_6_and_7(steps: int) -> Iterator[Exhibit]:
    """The regime chain and the classes' regressions, fitted to series of so many months."""
    series, _ = _simulate("Table 6", published.REGIME_OVERALL, steps)
    chain = fit_regime_chain(series, published.REGIME_THRESHOLD)
    cells = _cells("Table 6", in_paper_units(chain, ["all"]), lambda n: _AVERAGED * ("theta" in n))
    yield _exhibit("Table 6", steps, cells, "The regimes are hidden from the fit.")
    yield _table_7(steps, chain)


def jump_log_likelihoods(series: MeanSeries, process: JumpProcess) -> Floats:
    """Equations 10 to 12, for each class at the given parameters."""
    values = []
    for place, steps in enumerate(known_steps(series)):
        kappa, theta, sigma, low, high, probability = (
            getattr(process, x)[place] for x in PARAMETERS
        )
        score = (steps.response - kappa * steps.pull(theta)) / sigma
        centre, half_width = (high + low) / (2 * sigma), (high - low) / (2 * sigma)
        jumped = smeared_log_density(score - centre, max(half_width, _ONE_SIZE)) + np.log(
            probability
        )
        density = np.logaddexp(jumped, standard_log_density(score) + np.log1p(-probability))
        values.append((density - np.log(sigma)).sum() + steps.log_jacobian)
    return np.array(values)


def _simulate(label: str, process: MeanProcess, steps: int) -> tuple[MeanSeries, Floats]:
    """The series and its regimes. The likelihood has no floor, so steps near it are gaps."""
    start, rng = np.atleast_2d(process.theta)[0], random_stream(label)
    paths = simulate_means(process, start, steps, published.STEP, rng, ordered=False)
    series = complete_series(paths.level[0], published.STEP)
    sigma = np.atleast_2d(process.sigma).max(axis=0)
    clear = series.level[:-1] > (_CLEAR_OF_FLOOR * sigma) ** 2 * published.STEP
    change = np.where(clear, series.change, np.nan)
    return replace(series, change=change), paths.regime[0].astype(np.float64)


def _cells(label: str, estimates: Estimates, why_unjudged: Callable[[str], str]) -> list[Cell]:
    cells = []
    for number, name, ours, error in matched(label, estimates):
        remark = why_unjudged(number.column)
        cells.append(
            Cell(name, number.reference, ours, error, NO_VERDICT if remark else Near(), remark)
        )
    return cells


def _exhibit(label: str, steps: int, cells: list[Cell], note: str) -> Exhibit:
    sample = f"a synthetic series of {steps:,} months, drawn with the published values"
    return Exhibit(
        f"{label} recovery", "The published values, fitted again", cells, note, sample=sample
    )


def table_5(steps: int) -> Exhibit:
    """The jump process, fitted to series of so many months."""
    series, _ = _simulate("Table 5", published.JUMP_CLASSES, steps)
    fit = fit_jump(series)
    cells = _cells("Table 5", in_paper_units(fit, _CLASSES), lambda _: _JOINTLY)
    gains = fit.evidence.log_likelihood - jump_log_likelihoods(series, published.JUMP_CLASSES)
    region = Inside(0, float(chdtri(len(PARAMETERS), FALSE_ALARM / len(_CLASSES))))
    bounds = replace(region.reference, basis=Basis.PUBLISHED)
    for label, gain in zip(_CLASSES, gains, strict=True):
        cells.append(Cell(f"class {label}, likelihood ratio", bounds, 2 * gain, 0.0, region))
    note = (
        "The jump sizes and probabilities are not recovered singly. The published values do lie "
        "in each class's joint confidence region: the fit beats their likelihood, by no more than "
        "sampling noise."
    )
    return _exhibit("Table 5", steps, cells, note)


def _table_7(steps: int, chain: RegimeChainFit) -> Exhibit:
    series, regime = _simulate("Table 7", published.REGIME_CLASSES, steps)
    fit = fit_regimes(series, replace(chain, smoothed=regime))
    cells = _cells("Table 7", in_paper_units(fit, _CLASSES), lambda _: "")
    note = (
        "Equation 14 takes the regimes as given, so the fit is told the true ones, and only the "
        "regression within each regime is tested. A panel's fit must infer the regimes, and then "
        "errs by more than its t-statistics say."
    )
    return _exhibit("Table 7", steps, cells, note)
