"""A history of default counts, and what its fit gives a book: PDs and a correlation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from pandas import DataFrame

from cdsim.arrays import Floats, Ints
from cdsim.build.files import file_options
from cdsim.dependence.counts.surface import MOST_CORRELATION
from cdsim.errors import InputError, blame, doubt, some_of, warn
from cdsim.inputs.readers.default_counts import UNRATED, read_default_counts
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.history.default_counts import DefaultCounts
from cdsim.market.portfolio import Portfolio
from cdsim.market.ratings import entry_for
from cdsim.spec.history.default_history import LEAST_YEARS, DefaultHistorySpec
from cdsim.spec.models.copulas import EllipticalSpec, StudentTSpec
from cdsim.spec.models.intensity import CorrelatedShocksSpec
from cdsim.spec.root import Spec

_PLACEHOLDER_CORRELATION = 0.1


def read_counts(spec: DefaultHistorySpec) -> DefaultCounts:
    """The counts, if they can be fitted. Error keys are relative to `default_history`."""
    columns = spec.columns.model_dump(exclude_none=True)
    counts = read_default_counts(spec.path, columns, **file_options(spec))
    with blame("path"):
        if len(counts.years) < LEAST_YEARS:
            raise InputError(
                f"Correlation shows in how default rates differ between years, and "
                f"{spec.path.name} has only {len(counts.years)}. Give at least {LEAST_YEARS}."
            )
        if not counts.is_mixed.any():
            raise InputError(
                f"No rating in {spec.path.name} has both a default and a survivor, so there is "
                "nothing to fit. Give a longer history, or one with riskier ratings."
            )
    return counts


def doubt_other_uses(spec: Spec) -> None:
    """The counts are fitted by a normal factor of assets alone; say where that is not its use."""
    model = spec.default_model
    if (
        spec.default_history is None
        or model is None
        or model.without_correlation("fitted") == model
    ):
        return
    if spec.panel or spec.returns:
        other = "panel" if spec.panel else "returns"
        warn(f"`correlation: fitted` is the estimate from `default_history`, not from `{other}`.")
    faults = []
    for key, part in model:
        if isinstance(part, EllipticalSpec) and part.correlation == "fitted":
            faults += ["A t copula adds dependence to it"] * isinstance(part, StudentTSpec)
            faults += ["On `thresholds`, the model's own dependence adds to it"] * (
                key == "thresholds"
            )
    if isinstance(model, CorrelatedShocksSpec) and model.correlation == "fitted":
        faults += ["Between hazards, it ties defaults far less"] * (not model.shocks_are_assets)
    for fault in faults:
        doubt(
            "`correlation: fitted` is the asset correlation of a normal copula that alone explains "
            f"`default_history`. {fault}, so this model does not reproduce those counts. Use "
            "`kind: copula` with `family: normal`, or give the correlation as a number."
        )


@dataclass(frozen=True, eq=False)
class RatingEstimates:
    """Each rating's PD and asset correlation. One without a correlation has the `common` one."""

    ratings: tuple[str, ...]
    pd: Floats
    asset_correlation: Floats
    common: float
    by_rating: bool

    @classmethod
    def read(cls, table: DataFrame, by_rating: bool) -> Self:
        """From the table `default_history_fit`."""
        pds, correlations = (table[name].to_numpy() for name in ("pd", "asset_correlation"))
        common = float(table["common_asset_correlation"].iloc[0])
        return cls(tuple(table["rating"]), pds, correlations, common, by_rating)

    @classmethod
    def placeholder(cls, counts: DefaultCounts, by_rating: bool) -> Self:
        """For `check`: PDs that are 0 or 1 where the fit's would be."""
        correlations = np.where(counts.is_mixed, _PLACEHOLDER_CORRELATION, np.nan)
        return cls(
            counts.ratings, counts.pooled_rate, correlations, _PLACEHOLDER_CORRELATION, by_rating
        )

    def with_pds(self, book: Portfolio) -> Portfolio:
        """The book in which a name with a rating and no curve has its rating's PD every year."""
        is_rated = np.array([bool(each) or self.ratings == (UNRATED,) for each in book.ratings])
        rows = np.flatnonzero(np.isnan(book.curves.hazards).any(axis=1) & is_rated)
        if not len(rows):
            return book
        entries = self._entries(book, rows, "Give those names a pd of their own")
        if certain := self._labels(entries[self.pd[entries] == 1.0]):
            raise InputError(
                f"Every obligor rated {certain} in `default_history` defaulted, so the fitted PD "
                "is 1. Give those names a pd of their own."
            )
        if safe := self._labels(entries[self.pd[entries] == 0.0]):
            doubt(
                f"No obligor rated {safe} in `default_history` defaulted, so the book's names of "
                "that rating have a PD of 0 and never default. Give them a pd of their own, such "
                "as `pd_upper` of the table `default_history_fit`."
            )
        hazards = book.curves.hazards.copy()
        hazards[rows] = -np.log1p(-self.pd[entries, None])
        return replace(book, curves=CreditCurves(book.curves.nodes, hazards), has_pds=True)

    def r_squared(self, book: Portfolio) -> Floats:
        """Each name's asset correlation, which is the factor's share of its variance."""
        values = np.full(len(book), self.common)
        if self.by_rating and len(self.ratings) > 1:
            entries = self._entries(book, np.arange(len(book)), "Set `loadings: common`")
            own = self.asset_correlation[entries]
            if unknown := self._labels(entries[np.isnan(own)]):
                warn(f"The counts give {unknown} no correlation, so it takes the common one.")
            values = np.where(np.isnan(own), values, own)
        at_boundary = np.flatnonzero(np.isin(values, (0, MOST_CORRELATION)))
        if bounded := [book.names[row] for row in at_boundary]:
            doubt(
                f"The fitted asset correlation of {some_of(bounded, 3)} is on the boundary, 0 or "
                f"{MOST_CORRELATION:g}; at 0, names default independently. See its interval in "
                "`default_history_fit`, and give a correlation within it"
                f"{', or set `loadings: common`' * self.by_rating}."
            )
        return values

    def _entries(self, book: Portfolio, rows: Ints, remedy: str) -> Ints:
        if self.ratings == (UNRATED,):
            return np.zeros(len(rows), dtype=np.int64)
        ratings: Sequence[str] = [book.ratings[row] for row in rows]
        entry = {each: entry_for(each, self.ratings) for each in dict.fromkeys(ratings)}
        if missing := [each for each, found in entry.items() if found is None]:
            name = book.names[rows[ratings.index(missing[0])]]
            fault = f"is rated {missing[0]!r}" if missing[0] else "has no rating"
            raise InputError(
                f"{name!r} {fault}, and `default_history` has only {some_of(self.ratings, 25)}. "
                f"{remedy}, or give each name one of those ratings."
            )
        return np.array([entry[each] for each in ratings], dtype=np.int64)

    def _labels(self, entries: Ints) -> str:
        return some_of([self.ratings[each] for each in np.unique(entries)])
