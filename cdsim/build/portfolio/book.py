"""The book: from groups, from a file, or from the issuers of a panel."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress

import numpy as np

from cdsim.arrays import Bools
from cdsim.build.portfolio.tape import build_master_scale, build_tape
from cdsim.errors import InputError, blame, some_of, warn
from cdsim.inputs.limits import MAX_CELLS
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.history.panel import Panel
from cdsim.market.holdings import numbered, repeated
from cdsim.market.portfolio import Portfolio
from cdsim.market.recoveries import AssumedRecoveries
from cdsim.market.tape import Consolidation, Tape
from cdsim.spec.market.portfolio import UNDISCOUNTED, PortfolioSpec
from cdsim.spec.root import Spec
from cdsim.terms import DEFAULT_RECOVERY
from cdsim.valuation.book import Book
from cdsim.valuation.positions import Positions


@dataclass(frozen=True)
class BookInputs:
    """What a book takes from the rest of the spec. `uses_curves` is the model's.

    `labels` are the headers of the book that other sections read. `held` are the obligors of a
    book to which this one adds.
    """

    curves: Mapping[str, CreditCurves] = field(default_factory=dict)
    discount: DiscountCurve | None = None
    discount_has_other_uses: bool = True
    assumed: AssumedRecoveries | None = None
    today: datetime.date | None = None
    today_has_other_uses: bool = True
    uses_curves: bool = True
    uses_coupons: bool = False
    labels: tuple[str, ...] = ()
    held: Portfolio | None = None


def build_book(spec: PortfolioSpec, inputs: BookInputs) -> Book:
    """The book; a file's obligors are sorted. Error keys are relative to `portfolio`."""
    tape = build_tape(spec, inputs.today, inputs.labels)
    if inputs.discount and not (inputs.discount_has_other_uses or tape.cds_spreads):
        warn(f"`discount` has no effect {UNDISCOUNTED}.")
    if inputs.today and not (inputs.today_has_other_uses or tape.has_dates):
        warn("`valuation_date` has no effect, as no maturity in the book is a date.")
    if spec.groups and not (inputs.uses_coupons or np.isnan(tape.coupon).all()):
        warn("A position's `coupon_bp` has no effect on what it loses at default.")
    rows, in_default = _rows(spec, tape, inputs)
    with blame("path" if spec.path else "groups"):
        joining = Consolidation(tape, rows, in_default, spec.obligor_pd, not inputs.uses_curves)
        obligors, defaulted = joining.obligors()
        obligors = replace(obligors, listed=_as_listed(spec, tape))
        is_long = len(obligors) == len(rows) and bool((rows.notional[~defaulted] >= 0).all())
        is_plain = is_long and bool(np.isinf(tape.maturity[~defaulted]).all())
        positions = partial(_positions, tape, rows, obligors.names)
        quoted = {
            tenor: frozenset(compress(tape.names, ~np.isnan(spreads)))
            for tenor, spreads in tape.cds_spreads.items()
        }
        book = Book(obligors, Portfolio.of(0), is_plain, positions, quoted)
        book = replace(book, off_quote=_off_quote(spec, tape, rows, obligors))
        if spec.groups:
            count_of = {group.id: group.count for group in spec.groups}
            counts = [count_of[name] for name in obligors.names]
            book, defaulted = _repeated(book, counts), np.repeat(defaulted, counts)
        return book.without(defaulted)


def labels_in_use(spec: Spec) -> tuple[str, ...]:
    """The headers of the book that `risk.by`, an `r_squared` or a scenario's `where` names."""

    def named(node: object) -> Iterator[str]:
        if isinstance(node, list | tuple):
            for item in node:
                yield from named(item)
        for key, value in node.items() if isinstance(node, dict) else ():
            last = str(key).rpartition(".")[2]
            if last == "r_squared" and isinstance(value, str):
                yield value
            elif last in ("by", "where") and isinstance(value, list | tuple | dict):
                yield from map(str, value)
            else:
                yield from named(value)

    return tuple(named(spec.model_dump(include={"model", "risk", "scenarios"})))


def _off_quote(
    spec: PortfolioSpec, tape: Tape, rows: Portfolio, obligors: Portfolio
) -> frozenset[str]:
    """The obligors whose mean recovery is not the one at which their own spreads were read."""
    is_quoted = ~np.isnan([tape.spread, *tape.cds_spreads.values()]).all(axis=0)
    differs = is_quoted & (np.abs(rows.recovery - obligors.recovery[tape.obligor]) > 1e-9)
    names = list(set(compress(tape.names, differs)))
    count_of = {group.id: group.count for group in spec.groups or ()}
    return frozenset(numbered(names, [count_of.get(name, 1) for name in names]))


def _as_listed(spec: PortfolioSpec, tape: Tape) -> tuple[str, ...]:
    """The names in order of first appearance; none if no file could hold their matrix."""
    counts = {group.id: group.count for group in spec.groups or ()}
    if (sum(counts.values()) or int(tape.obligor[-1]) + 1) ** 2 > MAX_CELLS:
        return ()
    if tape.lines is None:
        return numbered(list(counts), list(counts.values()))
    return tuple(dict.fromkeys(tape.names[row] for row in np.argsort(tape.lines).tolist()))


def _rows(spec: PortfolioSpec, tape: Tape, inputs: BookInputs) -> tuple[Portfolio, Bools]:
    """Each row with its own curve and recovery, and which rows are in default."""
    in_default, assumed = tape.pd == 1, inputs.assumed or AssumedRecoveries()
    if spec.master_scale and not assumed.panel_serves_all:
        # A rating through the scale is a credit of the row's own, so the panel's quote is not used.
        assumed = replace(assumed, panel=None) if all(tape.ratings) else assumed
    with blame("path" if spec.path else "groups"):
        recovery = assumed.resolve(tape.names, tape.recovery, *_obligors_credit(spec, tape, inputs))
        live = replace(tape, pd=np.where(in_default, 0.0, tape.pd), recovery=recovery)
        rows = live.portfolio(inputs.curves, inputs.discount)
    # A default that has happened is a fact, and no real-world probability.
    rows = replace(rows, has_pds=bool((tape.pd < 1).any()))
    if spec.path and not tape.credit_sources.any():
        rows = replace(rows, credit_hint=_credit_hint(tape, spec))
    if not spec.master_scale:
        return rows, in_default
    with blame("master_scale"):
        if not inputs.uses_curves:
            raise InputError("this model reads no credit curves, so it has no effect. Remove it.")
        rows, rated_default = build_master_scale(spec).applied(tape, rows)
    return rows, in_default | rated_default


def _obligors_credit(
    spec: PortfolioSpec, tape: Tape, inputs: BookInputs
) -> tuple[Sequence[str], Bools]:
    """Each row's named curve and whether it has a credit; a row with none has its obligor's."""
    has_own, assumed = tape.credit_sources > 0, inputs.assumed or AssumedRecoveries()
    if has_own.all() or not (assumed.curves or assumed.panel is not None):
        return tape.curve, has_own
    named = dict(compress(zip(tape.names, tape.curve, strict=True), tape.curve))
    if (held := inputs.held) is not None:
        curve_of = dict(zip(held.names, held.curve_names, strict=False))
        first = {group.id: f"{group.id}_1" for group in spec.groups or () if group.count > 1}
        named = {name: curve_of.get(first.get(name, name), "") for name in tape.names} | named
    curve = np.array(tape.curve, dtype=object)
    if named:
        curve[~has_own] = [named.get(name, "") for name in compress(tape.names, ~has_own)]
    return curve.tolist(), (np.bincount(tape.obligor, has_own) > 0)[tape.obligor] | (curve != "")


def _credit_hint(tape: Tape, spec: PortfolioSpec) -> str:
    if tape.credit_fault:
        return f" {tape.credit_fault}"
    hint = " No column of PDs, hazards or spreads was found in the file."
    if unused := list(filter(None, tape.unused)):
        hint += (
            f" It leaves {some_of(unused, 20)} unused: name one in `portfolio.columns`, as in "
            "`columns: {pd: HEADER}`."
        )
    if any(tape.ratings) and not spec.master_scale:
        hint += " Its ratings give PDs through `portfolio.master_scale`."
    return hint


def _positions(tape: Tape, rows: Portfolio, obligors: tuple[str, ...]) -> Positions:
    return Positions(
        obligors=obligors,
        ids=tuple(tape.ids),
        obligor=tape.obligor,
        notional=rows.notional,
        recovery=rows.recovery,
        labels=tape.labels,
        maturity=tape.maturity,
        amortises=tape.amortises,
        coupon=tape.coupon,
        frequency=tape.frequency,
        recovery_sd=rows.recovery_sd,
        exponential_exposure=rows.exponential_exposure,
    )


def _repeated(book: Book, counts: list[int]) -> Book:
    """Each obligor `counts` times over, with its positions."""
    portfolio = repeated(book.portfolio, counts)

    def positions() -> Positions:
        held = book.positions
        copies = np.array(counts)[held.obligor]
        rows = np.repeat(np.arange(len(held)), copies)
        copy = np.arange(len(rows)) - (np.cumsum(copies) - copies)[rows]
        obligor = (np.cumsum(counts) - counts)[held.obligor[rows]] + copy
        taken = held.take(rows, portfolio.names, obligor)
        return replace(taken, ids=numbered(held.ids, copies.tolist()))

    return replace(book, portfolio=portfolio, make_positions=positions)


def panel_portfolio(panel: Panel, recovery: float | None) -> Portfolio:
    """The issuers that are quoted at the last date, by name, with a notional of 1 each."""
    is_quoted = ~np.isnan(panel.hazard[-1])
    if gone := sorted(compress(panel.issuers, ~is_quoted)):
        warn(
            f"{len(gone)} of the panel's issuers have no quote at its last date and are not in the "
            f"book: {some_of(gone, 3)}. Give a `portfolio` to choose the names yourself."
        )
    columns = sorted(np.flatnonzero(is_quoted).tolist(), key=panel.issuers.__getitem__)
    classes = tuple(f"class_{label}" for label in panel.classes[columns])
    names = [panel.issuers[column] for column in columns]
    book = Portfolio.of(names, recovery=DEFAULT_RECOVERY if recovery is None else recovery)
    return replace(book, groups=classes, sectors=classes)


def with_last_quotes(book: Portfolio, panel: Panel) -> Portfolio:
    """The book in which a name without a curve has its hazard at the panel's last date."""
    last = dict(zip(panel.issuers, panel.hazard[-1].tolist(), strict=True))
    quoted = np.array([last.get(name, np.nan) for name in book.names])
    hazards = np.where(np.isnan(book.curves.hazards), quoted[:, None], book.curves.hazards)
    return replace(book, curves=CreditCurves(book.curves.nodes, hazards))
