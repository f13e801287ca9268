"""The obligors whose defaults are simulated, and what each default costs."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from cdsim.arrays import Bools, Floats, Ints, read_only_arrays
from cdsim.errors import InputError, some_of, suggestion, warn
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.terms import DEFAULT_RECOVERY


@dataclass(frozen=True, eq=False)
@read_only_arrays
class Portfolio:
    """The obligors, or names, that a model sees, with one long position in each.

    A default loses notional * (1 - recovery), in money. For several positions in an obligor, or
    shorts, see `cdsim.valuation`. The arrays and labels have one entry for each name.

    `recovery` is the mean of a beta distribution where `recovery_sd` is positive. `notional` is the
    mean of an exponential distribution where `exponential_exposure` is set. `initial_hazard` is
    NaN, and a label is empty, where none was given. `has_pds` says whether any curve was given as a
    `pd`. `curve_names` has the named curve that each name uses, and may be left out altogether.
    `departed` has the names and groups that are left out because they have already defaulted, and
    `credit_hint` is advice on the book's file, for the error about a name without a curve.
    `listed` has the names, departed ones too, in the order in which the user first gave them.
    `spread_names` holds just the names whose own CDS spreads gave their curves.
    """

    names: tuple[str, ...]
    notional: Floats
    recovery: Floats
    curves: CreditCurves
    recovery_sd: Floats
    exponential_exposure: Bools
    initial_hazard: Floats
    groups: tuple[str, ...]
    sectors: tuple[str, ...]
    ratings: tuple[str, ...]
    has_pds: bool = False
    curve_names: tuple[str, ...] = ()
    departed: frozenset[str] = frozenset()
    credit_hint: str = ""
    listed: tuple[str, ...] = ()
    spread_names: frozenset[str] = frozenset()

    @classmethod
    def of(
        cls,
        names: int | Sequence[str],
        hazard: ArrayLike | CreditCurves = np.nan,
        notional: ArrayLike = 1.0,
        recovery: ArrayLike = DEFAULT_RECOVERY,
    ) -> Self:
        """A plain book of the given names, or of so many; a single value serves for all."""
        labels = tuple(f"name_{n + 1}" for n in range(names)) if isinstance(names, int) else names
        size = len(labels)
        curves = hazard if isinstance(hazard, CreditCurves) else CreditCurves.flat(hazard)
        return cls(
            names=tuple(labels),
            notional=np.full(size, notional, dtype=np.float64),
            recovery=np.full(size, recovery, dtype=np.float64),
            curves=curves.take(np.zeros(size, dtype=np.int64)) if len(curves) == 1 else curves,
            recovery_sd=np.zeros(size),
            exponential_exposure=np.zeros(size, dtype=np.bool_),
            initial_hazard=np.full(size, np.nan),
            groups=("",) * size,
            sectors=("",) * size,
            ratings=("",) * size,
        )

    def __len__(self) -> int:
        return len(self.names)

    def take(self, rows: Ints) -> Self:
        """The names at `rows`, which may repeat."""

        def labels(column: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(np.array(column, dtype=object)[rows].tolist())

        return replace(
            self,
            names=labels(self.names),
            notional=self.notional[rows],
            recovery=self.recovery[rows],
            curves=self.curves.take(rows),
            recovery_sd=self.recovery_sd[rows],
            exponential_exposure=self.exponential_exposure[rows],
            initial_hazard=self.initial_hazard[rows],
            groups=labels(self.groups),
            sectors=labels(self.sectors),
            ratings=labels(self.ratings),
            curve_names=self.curve_names and labels(self.curve_names),
        )

    def followed_by(self, more: "Portfolio") -> Self:
        """These names, and then those of `more`."""
        arrays = ("notional", "recovery", "recovery_sd", "exponential_exposure", "initial_hazard")
        joined: dict[str, Any] = {
            key: np.concatenate([getattr(self, key), getattr(more, key)]) for key in arrays
        }
        for key in ("names", "groups", "sectors", "ratings", "curve_names"):
            first, second = (getattr(each, key) or ("",) * len(each) for each in (self, more))
            joined[key] = first + second
        return replace(
            self,
            curves=CreditCurves.stack([self.curves, more.curves]),
            has_pds=self.has_pds or more.has_pds,
            listed=self.listed and self.listed + more.names,
            spread_names=self.spread_names | more.spread_names,
            **joined,
        )

    @property
    def total_notional(self) -> float:
        """The sum of the notionals."""
        return float(self.notional.sum())

    @cached_property
    def loss_given_default(self) -> Floats:
        """Each name's mean loss, in money."""
        return self.notional * (1.0 - self.recovery)

    @cached_property
    def has_random_losses(self) -> bool:
        """Whether any recovery or exposure is drawn at default."""
        return bool(self.recovery_sd.any() or self.exponential_exposure.any())

    def draw_losses(self, name: Ints, rng: np.random.Generator) -> Floats:
        """The loss, in money, of one default of each entry of `name`.

        Draws are independent. A recovery of mean m and standard deviation s is Beta(m c, (1 - m) c)
        with c = m (1 - m) / s² - 1.
        """
        if not self.has_random_losses:
            return self.loss_given_default[name]
        exposure, recovery = self.notional[name], self.recovery[name]
        drawn = self.exponential_exposure[name]
        exposure[drawn] *= rng.standard_exponential(np.count_nonzero(drawn))
        drawn = self.recovery_sd[name] > 0
        mean = recovery[drawn]
        concentration = mean * (1.0 - mean) / self.recovery_sd[name[drawn]] ** 2 - 1.0
        recovery[drawn] = rng.beta(mean * concentration, (1.0 - mean) * concentration)
        return exposure * (1.0 - recovery)

    def require_curves(self) -> CreditCurves:
        """The curves, for a model that needs one for every name."""
        missing = np.flatnonzero(np.isnan(self.curves.hazards).any(axis=1))
        if len(missing):
            raise InputError(
                f"This model needs a credit curve for every name, and there is none for "
                f"{some_of([self.names[row] for row in missing])}. "
                f"Give each a hazard, pd, spread_bp or curve.{self.credit_hint}"
            )
        return self.curves

    def position(self, name: str) -> int:
        """The row of one name."""
        if name not in self._rows:
            if name in self.departed:
                raise InputError(f"{name!r} has already defaulted, as its pd is 1. Leave it out.")
            hint = suggestion(
                name, [*(g for g in self._group_rows if g != name), *self.names[:5000]]
            )
            raise InputError(f"{name!r} is not a name in the portfolio.{hint}")
        return self._rows[name]

    def is_group(self, label: str) -> bool:
        """Whether a label stands for a group. A name wins over a group of the same name."""
        members, row = self._group_rows.get(label), self._rows.get(label)
        if members and row is not None and members != [row]:
            warn(
                f"{label!r} is both a name and a group of the portfolio, and is taken as the name. "
                "To refer to the group, give it another label."
            )
        return bool(members) and row is None

    def positions(self, labels: Iterable[str]) -> Ints:
        """The rows, in order and once each, of the given names and groups; see `is_group`."""
        rows: list[int] = []
        for label in labels:
            rows += self._group_rows[label] if self.is_group(label) else [self.position(label)]
        return np.unique(np.array(rows, dtype=np.int64))

    def per_name(self, value: float | Mapping[str, float]) -> Floats:
        """A parameter for each name, from one number or from a mapping.

        A mapping's keys are names, groups or `default`; the most specific applies.
        """
        if not isinstance(value, Mapping):
            return np.full(len(self), float(value))
        values = np.full(len(self), value.get("default", np.nan), dtype=np.float64)
        labels = [label for label in value if label != "default" and label not in self.departed]
        for label in sorted(labels, key=lambda key: key in self._rows):
            values[self.positions([label])] = value[label]
        if len(missing := np.flatnonzero(np.isnan(values))):
            raise InputError(
                f"There is no value for {some_of([self.names[row] for row in missing])}. "
                "Add those names or their groups, or a `default`."
            )
        return values

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.names)}

    @cached_property
    def _group_rows(self) -> dict[str, list[int]]:
        rows = defaultdict(list)
        for row, group in enumerate(self.groups):
            if group:
                rows[group].append(row)
        return dict(rows)
