"""Copulas of returns, as Mashal, Naldi and Zeevi (2003) fit them in sections 3.2 and 3.4.

A small uniform is a low return, and so an early default.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Self

import numpy as np
import scipy

from cdsim.arrays import Floats
from cdsim.copulas.base import Copula
from cdsim.copulas.elliptical import correlation_from_tau
from cdsim.copulas.families import ARCHIMEDEAN, ArchimedeanFamily
from cdsim.dependence.fitted import ALL_NAMES, HIGHEST_TAU, FamilyFit, FittedGroup
from cdsim.dependence.joint_likelihood import JointSample, likelihood_blocks
from cdsim.dependence.kendall import KendallTaus, kendall_taus
from cdsim.dependence.profile import DofProfile
from cdsim.dependence.repair import LARGEST_EXACT, correlation_from_taus
from cdsim.errors import InputError
from cdsim.parallel import SERIAL, Workers, generator, map_chunks


@dataclass(frozen=True, eq=False)
class CopulaLikelihood:
    """The likelihood of every family, with correlations fixed by Kendall's tau.

    Each pair's correlation is sin(π tau / 2), which leaves one number to find by maximum
    likelihood: the t copula's degrees of freedom, or an Archimedean theta. Families are ranked by
    AIC = 2 (parameters - log-likelihood).

    There is one block unless `likelihood_blocks` has had to split the names. The blocks'
    log-likelihoods are then added, as if they were independent.
    """

    taus: KendallTaus
    blocks: tuple[JointSample, ...]

    @classmethod
    def of(cls, uniforms: Floats) -> Self:
        """From `uniforms[dates, names]`, strictly between 0 and 1, with NaN for gaps."""
        taus = kendall_taus(uniforms)
        correlation = correlation_from_tau(taus.matrix)
        blocks = likelihood_blocks(correlation, len(uniforms))
        if not blocks or taus.unmeasured_pairs == math.comb(len(correlation), 2):
            raise InputError(
                "No copula can be fitted: that takes two names which share enough dates, which "
                "move on them, and which are not copies of each other."
            )
        samples = (JointSample(uniforms[:, b], correlation[np.ix_(b, b)]) for b in blocks)
        return cls(taus, tuple(samples))

    @property
    def is_joint(self) -> bool:
        """Whether this is the likelihood of all the names together."""
        return len(self.blocks[0].correlation) == len(self.taus.matrix)

    @cached_property
    def profile(self) -> DofProfile:
        """The t copula's likelihood against its degrees of freedom."""
        return DofProfile.maximise(cache(lambda dof: sum(b.elliptical(dof) for b in self.blocks)))

    @property
    def parameter_counts(self) -> Mapping[str, int]:
        """How many of each family's parameters enter the likelihood."""
        pairs = sum(block.pairs for block in self.blocks)
        return {"normal": pairs, "student_t": pairs + 1} | dict.fromkeys(ARCHIMEDEAN, 1)

    def aic(self, family: str, fit: FamilyFit) -> float:
        """Akaike's criterion; the lowest is the best."""
        return 2.0 * (self.parameter_counts[family] - fit.log_likelihood)

    def fit(self, names: tuple[str, ...]) -> FittedGroup:
        """Every family, in order of AIC."""
        repair, profile = correlation_from_taus(self.taus.matrix), self.profile
        fits = {
            "normal": FamilyFit(repair.correlation.mean, profile.log_likelihood(math.inf)),
            "student_t": FamilyFit(repair.correlation.mean, profile.peak, profile.dof),
        } | {name: self._archimedean(family) for name, family in ARCHIMEDEAN.items()}
        ranked = dict(sorted(fits.items(), key=lambda item: round(self.aic(*item), 6)))
        kept = self.taus.matrix if len(names) <= LARGEST_EXACT else None
        return FittedGroup(ALL_NAMES, names, self.taus.mean, repair, ranked, taus=kept)

    def _archimedean(self, family: ArchimedeanFamily) -> FamilyFit:
        """By maximum likelihood, which AIC assumes; independence if nothing does better."""

        def loss(tau: float) -> float:
            return -sum(block.archimedean(family.from_tau(2, tau)) for block in self.blocks)

        found = scipy.optimize.minimize_scalar(
            loss, bounds=(0.0, HIGHEST_TAU), method="bounded", options={"xatol": 1e-6}
        )
        tau, log_likelihood = (found.x, -found.fun) if found.fun < 0 else (0.0, 0.0)
        return FamilyFit(family.from_tau(2, float(tau)).theta, float(log_likelihood))


@dataclass(frozen=True)
class Gamma:
    """How far the ratio statistic is stretched beyond chi-square, and that figure's own error."""

    value: float
    std_error: float = 0.0


def bootstrap_gamma(
    fitted: FittedGroup,
    uniforms: Floats,
    reestimate: Callable[[Floats], Floats],
    samples: int,
    seed: np.random.SeedSequence,
    workers: Workers = SERIAL,
) -> Gamma:
    """The mean ratio statistic, less 1, over samples from the fitted t copula; at least 0.

    Each sample has the gaps of `uniforms`. `reestimate` repeats on it whatever estimated the
    data's marginals: `pseudo_observations`, for instance.
    """
    dof = fitted.fits["student_t"].dof or math.inf
    draw = partial(_ratio_at_truth, fitted.copula("student_t"), dof, uniforms, reestimate, seed)
    ratios = np.array(list(map_chunks(draw, range(samples), workers, "bootstrap samples")))
    return Gamma(max(float(ratios.mean()) - 1.0, 0.0), float(ratios.std(ddof=1)) / samples**0.5)


def _ratio_at_truth(
    copula: Copula,
    dof: float,
    data: Floats,
    reestimate: Callable[[Floats], Floats],
    seed: np.random.SeedSequence,
    sample: int,
) -> float:
    drawn = np.where(np.isnan(data), np.nan, copula.sample(generator(seed, sample), len(data)))
    return CopulaLikelihood.of(reestimate(drawn)).profile.ratio(dof)
