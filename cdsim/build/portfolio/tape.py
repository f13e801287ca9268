"""The rows of a book, from its file or its groups, and its master scale."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from functools import partial

import numpy as np

from cdsim.arrays import Floats
from cdsim.build.files import file_options
from cdsim.errors import InputError, doubt, some_of
from cdsim.inputs.readers.book import read_book
from cdsim.inputs.readers.book_scale import read_master_scale
from cdsim.market.curves.cds_legs import BASIS_POINT
from cdsim.market.curves.discount_factors import DAYS_IN_YEAR
from cdsim.market.master_scale import MasterScale
from cdsim.market.tape import Tape, one_year_pd
from cdsim.spec.market.portfolio import GroupSpec, MasterScaleFile, PortfolioSpec
from cdsim.terms import DEFAULT_COUPONS_A_YEAR, tenor_years


def build_tape(
    spec: PortfolioSpec, today: datetime.date | None, labels: Sequence[str] = ()
) -> Tape:
    """A row for each row of the file, or for each group whatever its count."""
    if spec.path is None:
        tape = _group_tape(spec.groups or (), spec.pd_horizon or 1.0, today)
    else:
        tape = read_book(
            spec.path,
            columns=spec.columns,
            pd_horizon=spec.pd_horizon,
            short=spec.short,
            today=today,
            date_order=spec.date_order,
            labels=labels,
            **file_options(spec),
        )
    if spec.pd_horizon not in (None, 1) and not spec.master_scale and np.isnan(tape.pd).all():
        raise InputError("the book has no PDs, so this has no effect. Remove it.", "pd_horizon")
    return tape


def build_master_scale(spec: PortfolioSpec) -> MasterScale:
    """The scale, in which a lone PD is over `pd_horizon` years."""
    scale, horizon = spec.master_scale or {}, spec.pd_horizon or 1.0
    if isinstance(scale, MasterScaleFile):
        options = file_options(scale)
        return MasterScale(
            read_master_scale(scale.path, horizon=horizon, unit=scale.unit, **options)
        )
    return MasterScale(
        {
            rating: _by_years(pds, rating) if isinstance(pds, dict) else {horizon: pds}
            for rating, pds in scale.items()
        }
    )


def _by_years(pds: Mapping[str, float], rating: str) -> dict[float, float]:
    by_years: dict[float, float] = {}
    for tenor, pd in pds.items():
        years = tenor_years(tenor) or tenor_years(f"{tenor}Y")
        if not years or years in by_years:
            raise InputError(
                f"{tenor!r} is not a tenor of its own. Give each once, in years or as `6M`.", rating
            )
        by_years[years] = pd
    return by_years


def _group_tape(given: Sequence[GroupSpec], pd_horizon: float, today: datetime.date | None) -> Tape:
    number = {name: n for n, name in enumerate(dict.fromkeys(group.id for group in given))}
    order = sorted(range(len(given)), key=lambda index: number[given[index].id])
    groups = [given[index] for index in order]
    names, maturity = [group.id for group in groups], _maturities(groups, today)
    notional = _floats(-abs(g.notional) if g.side == "short" else g.notional for g in groups)
    labels = {
        "group": names,
        "sector": [group.sector or "" for group in groups],
        "rating": [group.rating or "" for group in groups],
        "side": ["short" if amount < 0 else "long" for amount in notional],
        "amortisation": [str(group.amortisation) for group in groups],
    }
    return Tape(
        names=names,
        notional=notional,
        recovery=_floats(group.recovery for group in groups),
        recovery_sd=_floats(group.recovery_sd for group in groups),
        exponential_exposure=np.array([group.exposure == "exponential" for group in groups]),
        initial_hazard=_floats(group.initial_hazard for group in groups),
        groups=names,
        sectors=labels["sector"],
        ratings=labels["rating"],
        hazard=_floats(group.hazard for group in groups),
        pd=one_year_pd(_floats(group.pd for group in groups), pd_horizon),
        spread=_floats(group.spread_bp for group in groups) / 10_000,
        curve=[group.curve or "" for group in groups],
        obligor=np.array([number[name] for name in names]),
        ids=[group.position_id or group.id for group in groups],
        maturity=maturity,
        amortises=np.array([g.amortisation == "linear" for g in groups]) & np.isfinite(maturity),
        coupon=_floats(group.coupon_bp for group in groups) * BASIS_POINT,
        frequency=_floats(group.frequency or DEFAULT_COUPONS_A_YEAR for group in groups),
        place=partial(_place, order),
        pd_horizon=pd_horizon,
        has_dates=any(isinstance(group.maturity, datetime.date) for group in groups),
        labels=labels,
    )


def _place(order: Sequence[int], row: int) -> str:
    return f"`groups.{order[row]}`"


def _maturities(groups: Sequence[GroupSpec], today: datetime.date | None) -> Floats:
    def years(end: datetime.date | float | None) -> float:
        if isinstance(end, datetime.date):
            return (end - today).days / DAYS_IN_YEAR if today else np.nan
        return end or np.inf

    maturity = _floats(years(group.maturity) for group in groups)
    ids = np.array([group.position_id or group.id for group in groups])
    if undated := ids[np.isnan(maturity)].tolist():
        doubt(
            f"The maturity of {some_of(undated)} is a date, and the spec has no `valuation_date` "
            "to count from. Add one. Such positions stay at risk to the horizon."
        )
    if matured := ids[maturity <= 0].tolist():
        doubt(
            f"By the valuation date {some_of(matured)} has matured, and can lose nothing. If it is "
            "still owed, remove its maturity."
        )
    return np.where(np.isnan(maturity), np.inf, np.maximum(maturity, 0.0))


def _floats(values: Iterable[float | None]) -> Floats:
    return np.array([np.nan if value is None else value for value in values], dtype=np.float64)
