"""A loan tape or a list of holdings: one row for each position, and the obligors behind them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cdsim.arrays import Bools, Floats, Ints, read_only_arrays
from cdsim.errors import InputError, doubt, some_of, warn
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.holdings import Holdings
from cdsim.market.portfolio import Portfolio
from cdsim.market.ratings import class_number, leading_rating, says_unrated
from cdsim.terms import ObligorPd

_SAME = 1e-9
_CHOOSE = "Correct the rows, or set `obligor_pd` to worst or weighted."


@dataclass(frozen=True, eq=False, kw_only=True)
@read_only_arrays
class Tape(Holdings):
    """Holdings in which a name may have several rows, and a short has a negative notional.

    `obligor` numbers each row's name from 0, and never falls. `pd` is over one year, restated from
    `pd_horizon` years. `ids`, `labels` and the terms are those of `valuation.positions.Positions`.
    `place` says where the user finds a row, and `unused` has the headers that were passed over.
    `lines` has each row's number in its file. `credit_fault` says why its PDs were passed over.
    """

    obligor: Ints
    ids: Sequence[str]
    maturity: Floats
    amortises: Bools
    coupon: Floats
    frequency: Floats
    place: Callable[[int], str]
    pd_horizon: float = 1.0
    has_dates: bool = False
    labels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    unused: Sequence[str] = ()
    lines: Ints | None = None
    credit_fault: str = ""


def one_year_pd(pd: Floats, horizon: float) -> Floats:
    """The one-year PD of the flat hazard that gives `pd` over `horizon` years."""
    with np.errstate(divide="ignore"):
        return pd if horizon == 1 else -np.expm1(np.log1p(-pd) / horizon)


@dataclass(frozen=True, eq=False)
class Consolidation:
    """Joins a tape's `rows`, each with its own curve and recovery, into obligors.

    A row that leaves something blank takes it from the obligor's other rows. Where rows disagree
    in credit, `rule` settles it. `ratings_matter` says that the model reads ratings.
    """

    tape: Tape
    rows: Portfolio
    in_default: Bools
    rule: ObligorPd | None = None
    ratings_matter: bool = False

    def obligors(self) -> tuple[Portfolio, Bools]:
        """The obligors with their net notionals, and which of them have defaulted.

        An obligor's recovery is the mean over its long positions, weighted by notional.
        """
        rows, first = self.rows, self._first
        if len(first) == len(rows):
            return rows, self.in_default
        gone = self._defaulted()
        longs = np.maximum(rows.notional, 0.0)
        held = np.where(self._sum(longs)[self.tape.obligor] > 0, longs, self._size)
        net = self._sum(rows.notional)
        net[np.abs(net) < 1e-12 * self._sum(self._size)] = 0.0
        joined = replace(
            rows.take(first),
            notional=net,
            recovery=self._mean(rows.recovery, held),
            recovery_sd=self._mean(rows.recovery_sd, held),
            exponential_exposure=self._mean(rows.exponential_exposure.astype(float), held) >= 0.5,
            curves=self._curves(gone),
            initial_hazard=self._initial_hazard(),
            ratings=self._ratings(gone),
            sectors=self._label(rows.sectors, "sector"),
            groups=self._label(rows.groups, "group"),
            curve_names=self._curve_names(),
        )
        return joined, gone

    @cached_property
    def _first(self) -> Ints:
        return np.flatnonzero(np.diff(self.tape.obligor, prepend=-1))

    @cached_property
    def _size(self) -> Floats:
        return np.abs(self.rows.notional)

    @cached_property
    def _has_credit(self) -> Bools:
        return np.asarray(~np.isnan(self.rows.curves.hazards[:, 0]))

    def _sum(self, values: Floats | Bools) -> Floats:
        return np.asarray(np.bincount(self.tape.obligor, values), dtype=np.float64)

    def _most(self, values: Floats) -> Floats:
        return np.fmax.reduceat(values, self._first)

    def _mean(self, values: Floats, weights: Floats) -> Floats:
        """Of the values that are given; a plain mean where they have no weight."""
        given = ~np.isnan(values)
        weights = weights * given
        weights = np.where(self._sum(weights)[self.tape.obligor] > 0, weights, given)
        with np.errstate(invalid="ignore"):
            mean = self._sum(weights * np.nan_to_num(values)) / self._sum(weights)
        return np.clip(mean, -self._most(-values), self._most(values))

    def _best(self, scores: Floats | Bools) -> Ints:
        """Each obligor's first row with the highest score, NaN being the lowest."""
        score = np.where(np.isnan(scores), -np.inf, scores)
        top = np.flatnonzero(score == self._most(score)[self.tape.obligor])
        return top[np.diff(self.tape.obligor[top], prepend=-1) > 0]

    def _differ(self, rows: Bools, chosen: Ints, what: str) -> str:
        """The sentence about `rows` that differ from their obligors' `chosen` ones."""
        row, owners = int(rows.argmax()), np.unique(self.tape.obligor[rows])
        pair = sorted([row, int(chosen[self.tape.obligor[row]])])
        names = [self.rows.names[each] for each in self._first[owners]]
        return (
            f"The rows of {some_of(names, 3)} disagree in {what}: see "
            f"{' and '.join(map(self.tape.place, pair))}."
        )

    def _defaulted(self) -> Bools:
        chosen = self._best(self.in_default)
        gone = self.in_default[chosen]
        if (alive := gone[self.tape.obligor] & ~self.in_default & self._has_credit).any():
            message = self._differ(alive, chosen, "whether it has defaulted")
            if self.rule is None:
                raise InputError(f"{message} {_CHOOSE}")
            warn(f"{message} An obligor with a row in default has defaulted on all of them.")
        return gone

    def _curves(self, gone: Bools) -> CreditCurves:
        curves, obligor = self.rows.curves, self.tape.obligor
        times = curves.nodes if len(curves.nodes) > 1 else np.array([self.tape.pd_horizon])
        integrals = curves.cumulative_hazard(times)
        chosen = self._best(self._has_credit)
        agreed = integrals[chosen][obligor]
        differs = (np.abs(integrals - agreed) > _SAME * agreed).any(axis=1) & ~gone[obligor]
        if not differs.any():
            return curves.take(chosen)
        if self.rule is None:
            raise InputError(
                f"{self._differ(differs, chosen, 'default probability')} An obligor defaults "
                f"once, so it has one PD. {_CHOOSE}"
            )
        if self.rule == "worst":
            joined = np.column_stack([self._most(column) for column in integrals.T])
        else:
            survival = [self._mean(np.exp(-column), self._size) for column in integrals.T]
            joined = -np.log(np.maximum(np.column_stack(survival), 1e-300))
        hazards = np.maximum(np.diff(joined, prepend=0.0), 0.0) / np.diff(times, prepend=0.0)
        settled = self._sum(differs) > 0
        return CreditCurves(
            curves.nodes, np.where(settled[:, None], hazards, curves.hazards[chosen])
        )

    def _initial_hazard(self) -> Floats:
        start = self.rows.initial_hazard
        chosen = self._best(start)
        differs = start < start[chosen][self.tape.obligor]
        if self.rule is None and differs.any():
            raise InputError(f"{self._differ(differs, chosen, 'initial_hazard')} {_CHOOSE}")
        return self._mean(start, self._size) if self.rule == "weighted" else start[chosen]

    def _curve_names(self) -> tuple[str, ...]:
        """An obligor follows a named curve only if all its rows with a credit name that one."""
        if not any(self.rows.curve_names):
            return ("",) * len(self._first)
        labels = np.array(self.rows.curve_names, dtype=object)
        own = labels[self._best(self._has_credit)]
        own[self._sum(self._has_credit & (labels != own[self.tape.obligor])) > 0] = ""
        return tuple(own.tolist())

    def _label(self, column: Sequence[str], what: str) -> tuple[str, ...]:
        if not any(column):
            return ("",) * len(self._first)
        labels = np.array(column, dtype=object)
        given = labels != ""
        chosen = self._best(np.where(given, self._size, np.nan))
        if (differs := given & (labels != labels[chosen][self.tape.obligor])).any():
            doubt(
                f"{self._differ(differs, chosen, what)} The model gives an obligor the {what} of "
                "its largest position. Correct the rows if that is not the one."
            )
        return tuple(labels[chosen].tolist())

    def _ratings(self, gone: Bools) -> tuple[str, ...]:
        """The worst of an obligor's ratings or, if `weighted`, that nearest their mean notch."""
        if not any(self.rows.ratings):
            return ("",) * len(self._first)
        obligor, labels = self.tape.obligor, np.array(self.rows.ratings, dtype=object)
        ranks = {label: _rank(label) for label in set(self.rows.ratings)}
        rank = np.fromiter(map(ranks.__getitem__, self.rows.ratings), np.float64, len(labels))
        rated = ~np.isnan(rank)
        off_scale = rank == 0
        rank[off_scale] = np.nan_to_num(self.rows.curves.hazards[off_scale, 0])
        if self.rule == "weighted":
            chosen = self._best(1e-9 * rank - np.abs(rank - self._mean(rank, self._size)[obligor]))
        else:
            chosen = self._best(rank)
        differs = rated & (labels != labels[chosen][obligor]) & ~gone[obligor]
        differs &= off_scale | (rank != rank[chosen][obligor])
        if self.rule is None and differs.any():
            message = self._differ(differs, chosen, "rating")
            if self.ratings_matter:
                raise InputError(f"{message} {_CHOOSE}")
            warn(f"{message} An obligor is given the worst of its ratings.")
        return tuple(labels[chosen].tolist())


def _rank(label: str) -> float:
    """Higher is worse; 0 for a grade on no known scale, and NaN for no rating."""
    if says_unrated(label):
        return np.nan
    rating = leading_rating(label)
    return rating.notch if rating else class_number(label) or 0
