"""Names as a user describes them, and the portfolio that they make."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from cdsim.arrays import Bools, Floats, Ints, read_only_arrays
from cdsim.errors import InputError, some_of, suggestion
from cdsim.market.curves.bootstrap import bootstrap_cds
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.portfolio import Portfolio
from cdsim.market.recoveries import AssumedRecoveries

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
@read_only_arrays
class Holdings:
    """One entry for each name; NaN or an empty label where nothing is given.

    A name's credit comes from at most one of `hazard`; `pd`, over one year; a flat `spread`; the
    `curve` of that label; and `cds_spreads`, by tenor in years. Rates are fractions.
    """

    names: Sequence[str]
    notional: Floats
    recovery: Floats
    recovery_sd: Floats
    exponential_exposure: Bools
    initial_hazard: Floats
    groups: Sequence[str]
    sectors: Sequence[str]
    ratings: Sequence[str]
    hazard: Floats
    pd: Floats
    spread: Floats
    curve: Sequence[str]
    cds_spreads: Mapping[float, Floats] = field(default_factory=dict)

    def portfolio(
        self,
        curves: Mapping[str, CreditCurves],
        discount: DiscountCurve | None,
        assumed: AssumedRecoveries | None = None,
    ) -> Portfolio:
        """The portfolio, with each name's curve. A recovery that is not given is the `assumed`."""
        assumed = assumed or AssumedRecoveries()
        recovery = assumed.resolve(self.names, self.recovery, self.curve, self.credit_sources > 0)
        return replace(self, recovery=recovery)._portfolio(curves, discount)

    def _portfolio(
        self, curves: Mapping[str, CreditCurves], discount: DiscountCurve | None
    ) -> Portfolio:
        self._check()
        return Portfolio(
            names=tuple(self.names),
            notional=self.notional,
            recovery=self.recovery,
            curves=self._curves(curves, discount),
            recovery_sd=self.recovery_sd,
            exponential_exposure=self.exponential_exposure,
            initial_hazard=self.initial_hazard,
            groups=tuple(self.groups),
            sectors=tuple(self.sectors),
            ratings=tuple(self.ratings),
            has_pds=not np.isnan(self.pd).all(),
            curve_names=tuple(self.curve),
            spread_names=frozenset(compress(self.names, ~np.isnan(self.spread) | self._has_cds)),
        )

    @property
    def _has_cds(self) -> Bools:
        none = np.full(len(self.names), np.nan)
        return np.asarray(~np.isnan([none, *self.cds_spreads.values()]).all(axis=0))

    @property
    def _has_curve(self) -> Bools:
        if not any(self.curve):
            return np.zeros(len(self.names), dtype=np.bool_)
        return np.fromiter(map(bool, self.curve), dtype=np.bool_, count=len(self.names))

    @property
    def credit_sources(self) -> Ints:
        """How many sources of credit each name is given."""
        flat = (~np.isnan([self.hazard, self.pd, self.spread])).sum(axis=0)
        return np.asarray(flat + self._has_curve + self._has_cds)

    def _check(self) -> None:
        self._refuse(
            self.credit_sources > 1,
            "More than one of hazard, pd, spread_bp, curve and CDS spreads is given for {}. "
            "Keep one.",
        )
        self._refuse(
            self.pd == 1,
            "The pd of {} is 1, and a name that is certain to default has no hazard rate. Give a "
            "pd below 1, or take the name out.",
        )
        self._refuse(
            (self.recovery == 1) & (~np.isnan(self.spread) | self._has_cds),
            "The recovery of {} is 1, at which a spread implies no hazard rate. Lower it.",
        )
        self._refuse(
            self.recovery_sd**2 > (1 - _ROUNDING) * self.recovery * (1 - self.recovery),
            "The recovery_sd of {} is too large for a recovery between 0 and 1. It must be below "
            "sqrt(recovery * (1 - recovery)).",
        )

    def _refuse(self, rows: Bools, message: str) -> None:
        if rows.any():
            raise InputError(message.format(self._some_of(rows)))

    def _some_of(self, rows: Bools) -> str:
        return some_of(list(dict.fromkeys(compress(self.names, rows))))

    def _curves(
        self, curves: Mapping[str, CreditCurves], discount: DiscountCurve | None
    ) -> CreditCurves:
        """Every name's flat curve, overlaid by the named and the bootstrapped ones."""
        flat = np.fmax(self.hazard, -np.log1p(-self.pd))
        np.divide(self.spread, 1.0 - self.recovery, out=flat, where=~np.isnan(self.spread))
        parts, rows = [CreditCurves.flat(flat)], np.arange(len(flat))
        if labels := sorted(set(self.curve) - {""}):
            parts += [self._named_curve(label, curves) for label in labels]
            position = {label: len(flat) + n for n, label in enumerate(labels)}
            rows = np.array([position.get(label, row) for row, label in enumerate(self.curve)])
        if (quoted := self._has_cds).any():
            rows[quoted] = len(flat) + len(labels) + np.arange(quoted.sum())
            parts.append(self._bootstrapped(quoted, discount))
        return CreditCurves.stack(parts).take(rows)

    def _named_curve(self, label: str, curves: Mapping[str, CreditCurves]) -> CreditCurves:
        if label not in curves:
            users = np.array([curve == label for curve in self.curve])
            raise InputError(
                f"The curve {label!r}, of {self._some_of(users)}, is not in `curves`."
                f"{suggestion(label, curves) or ' Add it there.'}"
            )
        return curves[label]

    def _bootstrapped(self, rows: Bools, discount: DiscountCurve | None) -> CreditCurves:
        spreads = np.column_stack([column[rows] for column in self.cds_spreads.values()])
        labels = list(compress(self.names, rows))
        return bootstrap_cds(list(self.cds_spreads), spreads, self.recovery[rows], discount, labels)


def repeated(portfolio: Portfolio, counts: Sequence[int]) -> Portfolio:
    """Each name `counts` times over, as `name_1`, `name_2` and so on; once keeps its name."""
    rows = np.repeat(np.arange(len(portfolio)), counts)
    taken, names = portfolio.take(rows), numbered(portfolio.names, counts)
    quoted = compress(names, (name in portfolio.spread_names for name in taken.names))
    return replace(taken, names=names, spread_names=frozenset(quoted))


def numbered(labels: Sequence[str], counts: Sequence[int]) -> tuple[str, ...]:
    """Each label `counts` times over, as in `repeated`."""
    names: list[str] = []
    for name, count in zip(labels, counts, strict=True):
        names += [name] if count == 1 else [f"{name}_{n}" for n in range(1, count + 1)]
    return tuple(names)
