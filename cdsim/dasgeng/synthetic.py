"""Synthetic panels, drawn from Das and Geng's own model with their published class means.

The paper prints nothing on single issuers, so the constants below are ours.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtri

from cdsim.arrays import Floats, Ints
from cdsim.copulas.base import Copula
from cdsim.copulas.families import FITTABLE
from cdsim.dasgeng import published
from cdsim.dasgeng.parameters import IssuerProcess
from cdsim.dasgeng.paths.issuer_paths import step_hazards
from cdsim.dasgeng.paths.mean_paths import MeanProcess, simulate_means
from cdsim.distributions.base import Distribution
from cdsim.distributions.normal import Normal
from cdsim.distributions.skewed_double_exponential import SkewedDoubleExponential
from cdsim.distributions.student_t import StudentT
from cdsim.errors import InputError
from cdsim.market.history.panel import Panel
from cdsim.market.history.sampling import month_ends
from cdsim.parallel import generator

# With these weights Table 7's levels average 1.69% and 2.47%; Table 6 has 1.68% and 2.40%.
CLASS_SHARES = np.array([40, 120, 130, 150, 145, 35]) / published.ISSUERS
SHOCK_LAWS: Mapping[str, Distribution] = {
    "normal": Normal(*np.array([[0.0], [1.0]])),
    "student_t": StudentT(*np.array([[0.0], [np.sqrt(3 / 5)], [5.0]])),
    "skewed_double_exponential": SkewedDoubleExponential(*np.array([[-0.2], [0.6], [0.8]])),
}
"""Each has mean 0 and variance 1."""

_SLOWEST, _FASTEST = 1.5, 5.0
# An issuer's standard deviation about its own level, as a share of that level.
_WANDER_RANGE = (0.12, 0.24)
_BURN_IN = 24
_CANDIDATE_PATHS = 64
_LEAST_REGIME_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Truth:
    """The model that a synthetic panel is drawn from.

    `copula` is a fittable family, with Kendall's tau `tau` between every two issuers of a class
    (of the whole panel if `scope` is `all`), or a function from a number of issuers to any copula.
    """

    means: MeanProcess = published.REGIME_CLASSES
    copula: str | Callable[[int], Copula] = "student_t"
    marginals: str = "skewed_double_exponential"
    tau: float = 0.2
    dof: float = 6.0
    scope: Literal["class", "all"] = "class"

    def copula_of(self, size: int) -> Copula:
        """The copula of the shocks of `size` issuers."""
        if callable(self.copula):
            return self.copula(size)
        return FITTABLE[self.copula].from_tau(size, self.tau, self.dof)


SAMPLE_TRUTH = Truth()


@dataclass(frozen=True, eq=False)
class SyntheticPanel:
    """A panel and what drove it: `class_means` is (dates, classes), and `regime` (steps,)."""

    panel: Panel
    issuers: IssuerProcess
    class_means: Floats
    regime: Ints


def synthetic_panel(
    seed: int,
    truth: Truth = SAMPLE_TRUTH,
    *,
    issuers: int = published.ISSUERS,
    months: int = published.MONTHS,
) -> Panel:
    """A complete monthly panel in six classes, from January 1987."""
    return draw_synthetic(seed, truth, issuers=issuers, months=months).panel


def draw_synthetic(seed: int, truth: Truth, *, issuers: int, months: int) -> SyntheticPanel:
    """As `synthetic_panel`, with the hidden parameters and paths."""
    root = np.random.SeedSequence(seed)
    sizes = _class_sizes(issuers)
    columns = np.repeat(np.arange(len(sizes)), sizes)
    means, regime = _class_means(truth.means, months, generator(root, "means"))
    process = _issuer_process(sizes, generator(root, "issuers"))
    shocks = _shocks(truth, sizes, len(means) - 1, generator(root, "shocks"))
    hazard = _hazards(process, means[:, columns], shocks)[_BURN_IN:]
    names = tuple(f"SYN{number:0{len(str(issuers))}}" for number in range(1, issuers + 1))
    dates = month_ends(np.datetime64("1987-01") + np.arange(months))
    panel = Panel(dates, names, columns + 1, hazard, published.STEP)
    # Nothing else holds this array, and callers cut gaps in it. A fit takes a read-only copy.
    panel.hazard.flags.writeable = True
    return SyntheticPanel(panel, process, means[_BURN_IN:], regime[_BURN_IN:])


def _class_sizes(issuers: int) -> Ints:
    """Two issuers a class, and the rest so that the whole is near CLASS_SHARES."""
    if issuers < 2 * len(CLASS_SHARES):
        raise InputError(f"a synthetic panel needs {2 * len(CLASS_SHARES)} issuers, not {issuers}")
    wanted = np.maximum(issuers * CLASS_SHARES - 2, 1e-9)
    ends = np.rint((issuers - 2 * len(wanted)) * wanted.cumsum() / wanted.sum())
    return np.asarray(2 + np.diff(ends, prepend=0), np.int64)


def _class_means(
    process: MeanProcess, months: int, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """Of several paths, the first on which each regime holds a fair share and one recurs."""
    steps = _BURN_IN + months - 1
    paths = simulate_means(process, published.PD_MEAN, steps, published.STEP, rng, _CANDIDATE_PATHS)
    high = paths.regime[:, _BURN_IN:].mean(axis=1)
    switches = np.count_nonzero(np.diff(paths.regime[:, _BURN_IN:]), axis=1)
    chosen = np.argmax((np.minimum(high, 1 - high) >= _LEAST_REGIME_SHARE) & (switches > 1))
    return paths.level[chosen], paths.regime[chosen]


def _issuer_process(sizes: Ints, rng: np.random.Generator) -> IssuerProcess:
    """Levels are lognormal multiples of the class mean, as widely spread as Table 2's PDs."""
    log_spreads = np.sqrt(np.log1p((published.PD_DEVIATION / published.PD_MEAN) ** 2))
    multiples = [
        np.exp(spread * ndtri((rng.permutation(size) + 0.5) / size))
        for size, spread in zip(sizes, log_spreads, strict=True)
    ]
    gamma = np.concatenate([each / each.mean() for each in multiples])
    kappa = np.exp(rng.uniform(np.log(_SLOWEST), np.log(_FASTEST), len(gamma)))
    level = gamma * np.repeat(published.PD_MEAN, sizes)
    sigma = rng.uniform(*_WANDER_RANGE, len(gamma)) * np.sqrt(2 * kappa * level)
    return IssuerProcess(kappa, np.zeros_like(gamma), gamma, sigma)


def _shocks(truth: Truth, sizes: Ints, steps: int, rng: np.random.Generator) -> Floats:
    groups = sizes.tolist() if truth.scope == "class" else [int(sizes.sum())]
    uniforms = np.hstack([truth.copula_of(size).sample(rng, steps) for size in groups])
    return SHOCK_LAWS[truth.marginals].quantile(uniforms)


def _hazards(process: IssuerProcess, class_mean: Floats, shocks: Floats) -> Floats:
    hazard = process.theta + process.gamma * class_mean
    for t, shock in enumerate(shocks):
        hazard[t + 1] = step_hazards(process, hazard[t], class_mean[t], shock, published.STEP)
    return hazard
