"""The correlation of a book's names, in each of the forms that a spec can give it."""

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Literal

import numpy as np

from cdsim.arrays import Floats
from cdsim.build.dependence.correlation_files import labels_for, matrix_for, places_of
from cdsim.build.dependence.weights import from_weights
from cdsim.build.files import file_options
from cdsim.build.portfolio.traits import Traits, by_label
from cdsim.copulas.correlation import (
    ROUNDING,
    Correlation,
    EqualCorrelation,
    FactorCorrelation,
    SectorCorrelation,
)
from cdsim.errors import InputError, blame, some_of, warn
from cdsim.inputs.readers.matrix import read_matrix
from cdsim.market.basel import corporate_correlation
from cdsim.market.portfolio import Portfolio
from cdsim.spec.models.correlation import LoadingsSpec, MatrixSpec, SectorsSpec, WeightsSpec


def build_correlation(
    spec: float | SectorsSpec | MatrixSpec | LoadingsSpec | WeightsSpec | Literal["basel"],
    portfolio: Portfolio,
    traits: Traits,
) -> Correlation:
    """The structure for the portfolio's names, in its order; files are joined by name."""
    match spec:
        case SectorsSpec():
            return _by_sector(spec, portfolio)
        case MatrixSpec():
            return matrix_for(spec, portfolio.names, listed=portfolio.listed)
        case LoadingsSpec():
            return _from_loadings(spec, portfolio)
        case WeightsSpec():
            return from_weights(spec, portfolio, traits)
        case "basel":
            return one_factor(corporate_correlation(_one_year_pd(portfolio, traits)))
    return EqualCorrelation(len(portfolio), spec)


def one_factor(r_squared: Floats) -> Correlation:
    """One factor, `market`, which explains that share of each name's variance."""
    if np.ptp(r_squared) == 0.0:
        return EqualCorrelation(len(r_squared), float(r_squared[0]))
    return FactorCorrelation(np.sqrt(r_squared)[:, None])


def _one_year_pd(portfolio: Portfolio, traits: Traits) -> Floats:
    if traits.one_year_pd is not None:
        return traits.one_year_pd()
    return portfolio.require_curves().default_probability(1.0)


def _by_sector(spec: SectorsSpec, portfolio: Portfolio) -> Correlation:
    labelled = zip(portfolio.names, portfolio.sectors, strict=True)
    if missing := [name for name, sector in labelled if not sector]:
        raise InputError(
            f"Correlation by sector needs a sector for every name, and there is none for "
            f"{some_of(missing)}. Give each group a `sector`, or the file a sector column."
        )
    codes = {label: code for code, label in enumerate(sorted(set(portfolio.sectors)))}
    sector = np.array([codes[label] for label in portfolio.sectors])
    if len(codes) == 1:
        warn(
            f"Every name is in sector {portfolio.sectors[0]!r}, so `between` has no effect "
            "unless the `market` factor is fixed."
        )
    elif len(codes) == len(portfolio):
        warn("No two names share a sector, so `within` has no effect.")
    with blame("within"):
        given = spec.within
        within = (
            by_label(given, "within", {"sector": list(codes)})
            if isinstance(given, Mapping)
            else given
        )
    return SectorCorrelation(sector, within, spec.between, tuple(codes)).take(
        np.arange(len(sector))
    )


def _from_loadings(spec: LoadingsSpec, portfolio: Portfolio) -> Correlation:
    table = read_matrix(spec.loadings, **file_options(spec))
    with blame("loadings"):
        if table.rows is None:
            raise InputError(f"{spec.loadings}: begin each row of loadings with its name.")
        labels = labels_for(table.rows, portfolio)
        weights = table.values[places_of(spec.loadings.name, table.rows, labels)]
        _check_rows(spec, weights, labels)
    used = np.asarray(weights.any(axis=0))
    used[0] |= not used.any()
    return FactorCorrelation(weights[:, used], tuple(compress(table.columns or (), used)))


def _check_rows(spec: LoadingsSpec, weights: Floats, labels: Sequence[str]) -> None:
    explained = np.square(weights).sum(axis=1)
    if explained.max() > 1.0 + ROUNDING:
        label = labels[int(explained.argmax())]
        raise InputError(
            f"{spec.loadings}: the squares of the loadings of {label!r} "
            f"sum to {explained.max():.6g}. That is its share of common variance, so it must "
            "be at most 1; give loadings as fractions."
        )
