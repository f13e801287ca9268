"""Draws from the issuers' copula, as normal scores in single precision.

Every family starts from the same stream of independent normals, and ends in a table from its
latent variable to the normal score of the same probability.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial, singledispatch
from typing import Protocol

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from cdsim.arrays import Floats, Singles
from cdsim.copulas.archimedean import ArchimedeanCopula
from cdsim.copulas.base import Copula
from cdsim.copulas.correlation import Correlation, MatrixCorrelation
from cdsim.copulas.elliptical import EllipticalCopula
from cdsim.dasgeng.paths.book import PanelObligors
from cdsim.dasgeng.paths.mean_paths import symmetric_root
from cdsim.numerics.interpolation import knots, linear_table, look_up_linear
from cdsim.parallel import generator

SCORE_REACH = 7.0
"""Normal scores are cut off here, once in 4e11 draws."""
_LARGEST_SQUARE_ROOT = 2000
_NO_VARIANCE = 1e-7
_LEAST_TAIL = 1e-15

Normals = Callable[[int, int], Singles]
"""Gives so many draws and columns of normal deviates."""


def _normal_table() -> Singles:
    """Reads an integer as a sign and, in its size, the probability beyond a normal deviate."""
    integers = knots(2.0**31 - 1)
    return linear_table(np.copysign(ndtri((np.abs(integers) + 0.5) / 2**32), integers))


_NORMAL_OF_INTEGER = _normal_table()


def standard_normals(rng: np.random.Generator, draws: int, columns: int) -> Singles:
    """(draws, columns) of normal deviates, each by inversion from 32 random bits."""
    words = rng.integers(2**64, size=(draws * columns + 1) // 2, dtype=np.uint64)
    normals = words.view(np.int32)[: draws * columns].reshape(draws, columns).astype(np.float32)
    look_up_linear(_NORMAL_OF_INTEGER, normals, normals)
    return normals


def _names_normals(seed: np.random.SeedSequence) -> Normals:
    return partial(standard_normals, generator(seed, "names"))


def replayed_normals(seed: np.random.SeedSequence, draws: int, names: int) -> Normals:
    """The start of the names' stream, for several copulas that each draw one block on `seed`."""
    stream = _names_normals(seed)(draws, names).ravel()
    return lambda rows, columns: stream[: rows * columns].reshape(rows, columns).copy()


class ScoreSource(Protocol):
    """The copula of some names, ready to draw from."""

    def blocks(
        self, seed: np.random.SeedSequence, count: int, draws: int, normals: Normals | None = None
    ) -> Iterator[Singles]:
        """`count` arrays of independent draws, each (draws, names).

        `normals`, from `replayed_normals`, spares drawing the names' stream of `seed` again.
        """


@dataclass(frozen=True, eq=False)
class _EllipticalScores:
    """The latent variable is (factors @ root + own * noise) / scale."""

    root: Singles
    own: Singles | None
    log_scale_table: Singles
    score_table: Singles

    def blocks(
        self, seed: np.random.SeedSequence, count: int, draws: int, normals: Normals | None = None
    ) -> Iterator[Singles]:
        normals, common_rng = normals or _names_normals(seed), generator(seed, "common")
        factors = normals if self.own is None else partial(standard_normals, common_rng)
        log_scale = standard_normals(common_rng, count, draws)
        look_up_linear(self.log_scale_table, log_scale, log_scale)
        mixed = self.log_scale_table.any()
        for stretch in np.exp(-log_scale):
            latent = factors(draws, len(self.root)) @ self.root
            if self.own is not None:
                noise = normals(*latent.shape)
                noise *= self.own
                latent += noise
            if mixed:
                latent *= stretch[:, None]
                look_up_linear(self.score_table, latent, latent)
            yield latent


@dataclass(frozen=True, eq=False)
class _FrailtyScores:
    """The latent variable, less its median, is a multiple of the log frailty plus noise."""

    copula: ArchimedeanCopula
    median: float
    noise_table: Singles
    score_table: Singles
    aligned: bool

    def blocks(
        self, seed: np.random.SeedSequence, count: int, draws: int, normals: Normals | None = None
    ) -> Iterator[Singles]:
        normals, common_rng = normals or _names_normals(seed), generator(seed, "common")
        loading = self.copula.factor_form().weights[0, 0]
        commons = loading * self.copula.log_frailty(common_rng, count * draws) - self.median
        for common in commons.astype(np.float32).reshape(count, draws):
            latent = normals(draws, self.copula.size)
            if self.aligned:
                _follow_the_normals(common, latent, common_rng)
            look_up_linear(self.noise_table, latent, latent)
            latent += common[:, None]
            look_up_linear(self.score_table, latent, latent)
            yield latent


def _follow_the_normals(common: Singles, normals: Singles, rng: np.random.Generator) -> None:
    """Give a frailty its adverse draws on the rows where an elliptical copula has its own.

    The frailties are dealt out in the order of the rows' means, which are then drawn afresh. So the
    frailty and the noise stay independent, and the copula is unchanged.
    """
    draws, names = normals.shape
    mean = normals.mean(axis=1)
    common[np.argsort(mean)] = np.sort(common)
    normals += (rng.standard_normal(draws, np.float32) / names**0.5 - mean)[:, None]


@singledispatch
def score_source(
    copula: Copula, columns: slice, roster: PanelObligors, aligned: bool
) -> ScoreSource:
    """The source for obligors whose classes `copula` joins; `columns` are its panel columns.

    `aligned` asks for common random numbers: all families then turn one seed into similar scores.
    """
    raise TypeError(f"the {copula.family} copula is neither elliptical nor Archimedean")


@score_source.register
def _frailty_source(
    copula: ArchimedeanCopula, columns: slice, roster: PanelObligors, aligned: bool
) -> ScoreSource:
    median = float(copula.latent_quantile(0.5))
    noise = linear_table(copula.noise.at_hazard(-log_ndtr(-knots(SCORE_REACH))))
    resized = copula.take(np.arange(len(roster)))
    return _FrailtyScores(resized, median, noise, score_table(copula, median), aligned)


@score_source.register
def _elliptical_source(
    copula: EllipticalCopula, columns: slice, roster: PanelObligors, aligned: bool
) -> ScoreSource:
    loadings = _obligor_loadings(_loadings(copula.correlation), columns, roster)
    left = 1 - np.square(loadings).sum(axis=1)
    own = np.sqrt(np.maximum(left, 0)).astype(np.float32) if left.max() > _NO_VARIANCE else None
    names, factors = loadings.shape
    if names < factors or (aligned and names <= _LARGEST_SQUARE_ROOT):
        loadings, own = symmetric_root(loadings @ loadings.T + np.diag(left)), None
    log_scale = linear_table(np.log(copula.scale_at(knots(SCORE_REACH))))
    root = loadings.T.astype(np.float32, order="C")
    return _EllipticalScores(root, own, log_scale, score_table(copula, 0.0))


def score_table(copula: Copula, centre: float) -> Singles:
    """From the latent variable, less `centre`, to its normal score."""
    ends = copula.latent_quantile(ndtr(np.array([-SCORE_REACH, SCORE_REACH])))
    probability = copula.latent_cdf(centre + knots(np.abs(ends - centre).max()))
    return linear_table(ndtri(np.clip(probability, _LEAST_TAIL, 1 - _LEAST_TAIL)))


def _loadings(correlation: Correlation) -> Floats:
    """(issuers, factors); what a row leaves of its variance is the issuer's own."""
    if isinstance(correlation, MatrixCorrelation):
        return correlation.root
    if correlation.loadings is None:
        return MatrixCorrelation.of(correlation.matrix()).root
    return correlation.loadings.common(correlation.drivers(np.eye(correlation.factor_count))).T


def _obligor_loadings(loadings: Floats, columns: slice, roster: PanelObligors) -> Floats:
    by_issuer = np.zeros((len(roster.panel.issuers), loadings.shape[1]))
    by_issuer[columns] = loadings
    return roster.values(by_issuer, _typical_loadings)


def _typical_loadings(members: Floats, axis: int) -> Floats:
    """Along the class's mean, so that two proxies have the mean correlation of two members."""
    total, count = members.sum(axis=axis), len(members)
    between = (total @ total - np.square(members).sum()) / max(count * (count - 1), 1)
    return np.asarray(total * np.sqrt(between / (total @ total)) if between > 0 else 0 * total)
