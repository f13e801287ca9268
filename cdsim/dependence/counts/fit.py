"""Maximum likelihood for default counts, and profile intervals.

The parameters are each rating's level a, and then one slope b or one for each rating;
see `likelihood.py`. A 95% interval holds the values that a quantity takes where the log-likelihood
is within 1.92 of its peak, so each end is one constrained optimisation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr, ndtri

from cdsim.arrays import Bools, Floats
from cdsim.dependence.counts.moments import default_correlation
from cdsim.dependence.counts.surface import MOST_CORRELATION, STEEPEST, Surface
from cdsim.market.history.default_counts import DefaultCounts

_DROP = float(ndtri(0.975)) ** 2 / 2.0


class Intervals(NamedTuple):
    """Each is (ratings, 2): the lower and the upper end."""

    pd: Floats
    asset_correlation: Floats
    default_correlation: Floats


@dataclass(frozen=True, eq=False)
class CountsFit:
    """Each rating's estimates. An asset correlation of 0 or `MOST_CORRELATION` is on the boundary.

    A rating without a default has a PD of 0, and says nothing of correlation: it has the common
    one, or NaN if each rating has its own. The same goes for one without a survivor.
    """

    pd: Floats
    asset_correlation: Floats
    log_likelihood: float

    @property
    def default_correlation(self) -> Floats:
        """That of two obligors of one rating, over a year."""
        pairs = zip(self.pd, self.asset_correlation, strict=True)
        return np.array(
            [default_correlation(ndtri(pd), rho) if 0 < pd < 1 else np.nan for pd, rho in pairs]
        )


def fit_counts(counts: DefaultCounts, by_rating: bool = False) -> CountsFit:
    """The estimates, with one asset correlation for all ratings or one for each."""
    mixed, pd = counts.is_mixed, counts.pooled_rate
    correlation = np.full(len(pd), np.nan)
    if not mixed.any():
        return CountsFit(pd, correlation, 0.0)
    surface = Surface(counts.of_ratings(mixed), by_rating)
    peak = surface.peak()
    level, slope = np.split(peak, [mixed.sum()])
    pd[mixed] = ndtr(level / np.hypot(1.0, slope))
    correlation[mixed if by_rating else slice(None)] = _correlation(slope)
    return CountsFit(pd, correlation, surface.at(peak).value)


def profile_intervals(counts: DefaultCounts, fit: CountsFit, by_rating: bool = False) -> Intervals:
    """The 95% intervals about a `fit` to the same counts."""
    size, mixed = len(counts.ratings), counts.is_mixed
    pd, asset, default = np.full((3, size, 2), np.nan)
    for rating in range(size):
        # A rating on the boundary stays there, and so has no bearing on another's interval.
        kept = mixed | (np.arange(size) == rating)
        region = _Region.about(fit, counts, kept, by_rating)
        place = int(kept[:rating].sum())
        uses = [place, int(kept.sum()) + place * by_rating]
        pd[rating] = ndtr(region.span(_threshold, uses, fit.pd[rating] > 0, fit.pd[rating] < 1))
        if by_rating and not mixed[rating]:
            continue
        if by_rating or not rating:
            is_positive = fit.asset_correlation[rating] > 0
            region = region if mixed[rating] else _Region.about(fit, counts, mixed, by_rating)
            slopes = region.span(float, uses[1:] if by_rating else [-1], is_positive)
        asset[rating] = _correlation(np.maximum(slopes, 0.0))
        if mixed[rating]:
            roots = region.span(_root_default_correlation, uses, asset[rating, 0] > 0)
            default[rating] = np.maximum(roots, 0.0) ** 2
    return Intervals(pd, asset, default)


def _correlation(slope: Floats) -> Floats:
    inside = np.where(slope < 1e-7, 0.0, slope**2 / (1.0 + slope**2))
    return np.where(slope > STEEPEST - 1e-6, MOST_CORRELATION, inside)


def _threshold(level: float, slope: float) -> float:
    return float(level / np.hypot(1.0, slope))


def _root_default_correlation(level: float, slope: float) -> float:
    """Unlike the correlation itself, its root is nearly linear in the slope."""
    threshold, rho = np.clip(_threshold(level, slope), -20.0, 20.0), slope**2 / (1.0 + slope**2)
    return float(np.sign(slope) * np.sqrt(default_correlation(threshold, rho)))


@dataclass(frozen=True, eq=False)
class _Region:
    """The parameters whose log-likelihood is at least `floor`, and where to search them from."""

    surface: Surface
    floor: float
    starts: list[Floats]

    @classmethod
    def about(cls, fit: CountsFit, counts: DefaultCounts, kept: Bools, by_rating: bool) -> Self:
        """For the `kept` ratings. One that has a PD of 0 starts at half a default."""
        surface = Surface(counts.of_ratings(kept), by_rating)
        rho = np.nan_to_num(fit.asset_correlation[kept] if by_rating else fit.asset_correlation[:1])
        pd = np.where(counts.is_mixed[kept], fit.pd[kept], surface.rough_pd)
        slope, faint = np.sqrt(rho / (1.0 - rho)), surface.faint_slope
        # Near independence the region need not be convex, so it is searched from further out too.
        leasts = (0.0,) if (slope > faint).all() else (0.3, 1.5)
        starts = [surface.point(pd, np.maximum(slope, least * faint)) for least in leasts]
        return cls(surface, fit.log_likelihood - _DROP, starts)

    def span(
        self,
        quantity: Callable[..., float],
        uses: list[int],
        lower: bool = True,
        upper: bool = True,
    ) -> Floats:
        """The range of a function of the parameters at `uses`; infinite at an end not asked for."""

        def signed(sign: float, point: Floats) -> float:
            return sign * quantity(*point[uses])

        ends = [
            sign * self.surface.greatest(partial(signed, sign), self.floor, self.starts)
            if asked
            else sign * np.inf
            for sign, asked in ((-1.0, lower), (1.0, upper))
        ]
        return np.array(ends)
