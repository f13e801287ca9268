"""Exceedance correlations: how issuers move together when their mean moves far (section 3.6).

Dates fall into eight nested cells by the standardised mean z over issuers: z < -1.5, -1, -0.5, 0
and z >= 0, 0.5, 1, 1.5. Within a cell each issuer is standardised over its own dates, and

    correlation = sum_t [(sum_j z_tj)^2 - sum_j z_tj^2] / sum_t n_t (n_t - 1)

Without gaps that is the mean off-diagonal Pearson correlation, at a cost of dates times issuers.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cdsim.arrays import Floats, Ints, Singles
from cdsim.compiled import inlined, vector_kernel

SIDES = ("lower",) * 4 + ("upper",) * 4
LEVELS = (-1.5, -1.0, -0.5, 0.0, 0.0, 0.5, 1.0, 1.5)
"""With SIDES, the eight cells."""
FEWEST_DATES = 4
"""For a cell, and for an issuer within it."""

_CELLS = len(LEVELS)
_FROM_THE_TAILS = (0, 1, 2, 3, 7, 6, 5, 4)
_CONSTANT = np.float32(1e-10)  # A variance below this share of the squared mean is rounding error.


@dataclass(frozen=True)
class Exceedance:
    """What is correlated, and whether the class's mean or everyone's sorts the dates."""

    series: Literal["changes", "levels"] = "changes"
    conditioning: Literal["class", "all"] = "class"

    def series_by_class(self, hazard: Floats, classes: Ints) -> list[Singles]:
        """Each class's (dates or steps, issuers), from hazards whose columns are in class order."""
        series = np.diff(hazard, axis=0) if self.series == "changes" else hazard
        return [series[:, classes == k].astype(np.float32, order="C") for k in np.unique(classes)]

    def curves(self, hazard: Floats, classes: Ints) -> Floats:
        """(classes, cells) from (dates, issuers), with NaN for a gap and for an undefined cell."""
        parts = self.series_by_class(hazard, classes)
        curves, means = zip(*(_curve_and_mean(part, np.empty(0)) for part in parts), strict=True)
        if self.conditioning == "all":
            overall = pooled_mean(means, parts)
            curves = tuple(_curve_and_mean(part, overall)[0] for part in parts)
        return np.array(curves)


def pooled_mean(means: Sequence[Floats], parts: Sequence[Singles]) -> Floats:
    """The mean over all issuers, from each class's (..., dates) and the gaps of its series."""
    counts = [np.isfinite(part).sum(axis=1) for part in parts]
    total = sum(np.nan_to_num(mean) * count for mean, count in zip(means, counts, strict=True))
    return np.asarray(total / np.where(sum(counts) > 0, sum(counts), np.nan))


def _curve_and_mean(series: Singles, driver: Floats) -> tuple[Floats, Floats]:
    """An empty `driver` stands for the series' own mean."""
    own = mean_over_issuers(series)
    return class_curve(series, driver if driver.size else own, True), own


@vector_kernel
def mean_over_issuers(series: Singles) -> Floats:
    """The mean of each row's quoted values; NaN where it has none."""
    mean = np.empty(len(series))
    for t in range(len(series)):
        total = count = np.float32(0)
        for j in range(series.shape[1]):
            value = series[t, j]
            total += _or_zero(value)
            count += _quoted(value)
        mean[t] = total / count
    return mean


@vector_kernel
def class_curve(series: Singles, driver: Floats, ragged: bool) -> Floats:
    """The eight correlations of (dates, issuers), in the cells that `driver` (dates,) defines.

    Unless the series is `ragged`, the issuers on each date need not be counted.
    """
    order, edges = _sorted_by_band(driver)
    moments = np.zeros((_CELLS, 3, series.shape[1]), np.float32)
    curve = np.empty(_CELLS)
    # From each tail inwards, a cell is its own band and the cell before.
    for cell in _FROM_THE_TAILS:
        _measure(series, order[edges[cell] : edges[cell + 1]], moments[cell])
        lower = cell < _CELLS // 2
        if 0 < cell < _CELLS - 1:
            _pool(moments[cell], moments[cell - 1 if lower else cell + 1])
        dates = order[: edges[cell + 1]] if lower else order[edges[cell] : edges[_CELLS]]
        curve[cell] = _correlation(series, dates, moments[cell], ragged)
    return curve


@inlined
def _quoted(value: np.float32) -> np.float32:
    return np.float32(value == value)


@inlined
def _or_zero(value: np.float32) -> np.float32:
    """Unlike an `if` around a sum, this leaves its loop free to use vector instructions."""
    return value if value == value else np.float32(0)


@inlined
def _sorted_by_band(driver: Floats) -> tuple[Ints, Ints]:
    """The dates in order of their band, an interval between levels, and where each band begins.

    Dates on which the standardised driver is undefined come last, in a ninth band.
    """
    count = total = squares = 0.0
    for t in range(len(driver)):
        count += np.float64(_quoted(driver[t]))
        total += np.float64(_or_zero(driver[t]))
    mean = total / count
    for t in range(len(driver)):
        squares += np.float64(_or_zero(driver[t] - mean)) ** 2
    half_deviation = np.sqrt(squares / (count - 1)) / 2
    band, order = np.empty(len(driver), np.int64), np.empty(len(driver), np.int64)
    for t in range(len(driver)):
        place = np.floor((driver[t] - mean) / half_deviation) + _CELLS // 2
        band[t] = min(max(place, 0), _CELLS - 1) if place == place else _CELLS
    edges = np.zeros(_CELLS + 1, np.int64)
    for t in range(len(driver)):
        edges[band[t]] += 1
    for b in range(_CELLS):
        edges[b + 1] += edges[b]
    for t in range(len(driver)):
        edges[band[t]] -= 1
        order[edges[band[t]]] = t
    return order, edges


@inlined
def _measure(series: Singles, dates: Ints, moments: Singles) -> None:
    """Fill (3, issuers), all zero, with the count, the mean and the sum of squares about it."""
    count, mean, squares = moments[0], moments[1], moments[2]
    # Four dates at a time, which spares three in four of the sums' loads and stores.
    for first in range(0, len(dates), 4):
        rows, pads = _four_dates(dates, first)
        for j in range(len(count)):
            total, quotes = mean[j], count[j]
            for k in range(4):
                value = series[rows[k], j] + pads[k]
                total += _or_zero(value)
                quotes += _quoted(value)
            mean[j], count[j] = total, quotes
    for j in range(len(count)):
        mean[j] /= max(count[j], np.float32(1))
    for first in range(0, len(dates), 4):
        rows, pads = _four_dates(dates, first)
        for j in range(len(count)):
            total = squares[j]
            for k in range(4):
                deviation = _or_zero(series[rows[k], j] + pads[k] - mean[j])
                total += deviation * deviation
            squares[j] = total


@vector_kernel
def _four_dates(dates: Ints, first: int) -> tuple[tuple[int, ...], tuple[np.float32, ...]]:
    """Those from `first` on, and what to add to their values: NaN for any past the end."""
    last, zero, gap = len(dates) - 1, np.float32(0), np.float32(np.nan)
    b, c, d = min(first + 1, last), min(first + 2, last), min(first + 3, last)
    pads = zero, zero if b > first else gap, zero if c > b else gap, zero if d > c else gap
    return (dates[first], dates[b], dates[c], dates[d]), pads


@inlined
def _pool(moments: Singles, other: Singles) -> None:
    """Extend `moments` to the dates of `other`."""
    count, mean, squares = moments[0], moments[1], moments[2]
    for j in range(len(count)):
        share = other[0, j] / max(count[j] + other[0, j], np.float32(1))
        gap = other[1, j] - mean[j]
        squares[j] += other[2, j] + gap * gap * count[j] * share
        mean[j] += gap * share
        count[j] += other[0, j]


@inlined
def _correlation(series: Singles, dates: Ints, moments: Singles, ragged: bool) -> float:
    count, mean, squares = moments[0], moments[1], moments[2]
    weight = np.empty(len(count), np.float32)
    cross = pairs = usable = 0.0
    for j in range(len(count)):
        varies = squares[j] > _CONSTANT * count[j] * mean[j] * mean[j]
        used = np.float32(varies & (count[j] >= FEWEST_DATES))
        weight[j] = _or_zero(np.sqrt(used * count[j] / squares[j]))
        cross -= used * count[j]  # The sum of the issuer's own z^2.
        usable += np.float64(used)
    for t in dates:
        total = present = np.float32(0)
        if ragged:
            for j in range(len(count)):
                value = series[t, j] - mean[j]
                total += _or_zero(value) * weight[j]
                present += np.float32((value == value) & (weight[j] > 0))
        else:
            present = np.float32(usable)
            for j in range(len(count)):
                total += (series[t, j] - mean[j]) * weight[j]
        cross += np.float64(total) ** 2
        pairs += np.float64(present) * (present - 1)
    return cross / pairs if pairs > 0 else np.nan
