"""The `portfolio` section: the names whose defaults are simulated."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from cdsim.spec.data_file import FILE_KEYS, DatedFileKeys, FileKeys
from cdsim.spec.market.tenors import SpreadBp, Tenor
from cdsim.spec.section import (
    Count,
    Day,
    Fraction,
    InputFile,
    NonNegative,
    Number,
    Section,
    Text,
    shape_of,
)
from cdsim.terms import MAX_BOOK_NAMES, MAX_NOTIONAL, MAX_RATE, BookField, ObligorPd, Unit

UNDISCOUNTED = "without instruments or CDS spreads, since risk figures are not discounted"

Hazard = Annotated[NonNegative, Field(le=MAX_RATE)]


def _lower(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


def _date_or_years(value: Any) -> str:
    is_date = isinstance(value, datetime.date) or (isinstance(value, str) and "-" in value[1:])
    return "<date>" if is_date else "<years>"


def _file_or_mapping(value: Any) -> str:
    is_file = isinstance(value, MasterScaleFile) or (isinstance(value, dict) and "path" in value)
    return "<file>" if is_file else "<mapping>"


class MasterScaleFile(FileKeys):
    """A table with a row for each rating."""

    path: InputFile
    """Ratings beside a column of PDs, or beside cumulative PDs under tenors such as `3Y`."""
    unit: Unit | None = None
    """The unit of numbers that have no `%` or `bp` sign. Default: the unit in their header, or else
    `fraction`."""


End = Annotated[
    Annotated[Day, Tag("<date>")] | Annotated[Tenor, Tag("<years>")], Discriminator(_date_or_years)
]
RatingPds = Annotated[
    Annotated[Fraction, Tag("<scalar>")]
    | Annotated[dict[Text, Fraction], Field(min_length=1), Tag("<mapping>")],
    Discriminator(shape_of),
]
MasterScale = Annotated[
    Annotated[MasterScaleFile, Tag("<file>")]
    | Annotated[dict[Text, RatingPds], Field(min_length=1), Tag("<mapping>")],
    Discriminator(_file_or_mapping),
]


class GroupSpec(Section):
    """Identical obligors.

    Give their credit risk by one of `hazard`, `pd`, `spread_bp` and `curve`.
    """

    id: Text
    """The group's name. A single obligor takes this name, and several are named `id_1`, `id_2` and
    so on."""
    count: Count = 1
    """The number of obligors."""
    notional: Annotated[Number, Field(ge=-MAX_NOTIONAL, le=MAX_NOTIONAL)] = 1.0
    """Each obligor's notional, in money. It is negative for a short."""
    recovery: Fraction | None = None
    """The share of the notional recovered at default. Default: its curve's or panel's, or 0.4."""
    recovery_sd: Annotated[NonNegative, Field(lt=0.5)] = 0.0
    """The standard deviation of a beta-distributed recovery."""
    exposure: Literal["fixed", "exponential"] = "fixed"
    """With `exponential`, the exposure at default is drawn, with the notional as its mean."""
    hazard: Hazard | None = None
    """A flat hazard rate, a fraction a year."""
    pd: Fraction | None = None
    """The default probability over `pd_horizon`, at a flat hazard; 1 if already in default."""
    spread_bp: SpreadBp | None = None
    """A flat spread, which gives the hazard spread / (1 - recovery)."""
    curve: Text | None = None
    """The name of one of `curves`."""
    initial_hazard: Hazard | None = None
    """The starting value of the intensity, under a model in which it is random. Default: the
    hazard."""
    sector: Text | None = None
    """The sector, for correlation by sector and for contributions."""
    rating: Text | None = None
    """The rating. It is used by rating migration, a master scale and a default history, and for an
    obligor that the panel lacks."""
    position_id: Text | None = None
    """The position's own name. Groups with the same `id` and different values here are separate
    positions on the same obligors."""
    maturity: End | None = None
    """When the position ends: years, a tenor such as `6M`, or a date. By default it never does."""
    amortisation: Annotated[Literal["bullet", "linear"], BeforeValidator(_lower)] = "bullet"
    """With `linear`, the notional falls in a straight line to nothing at `maturity`."""
    side: Annotated[Literal["short", "long"], BeforeValidator(_lower)] | None = None
    """A short gains what a long would lose. By default, the sign of the notional says which."""
    coupon_bp: SpreadBp | None = None
    """The position's coupon, in basis points a year, for its market value."""
    frequency: Annotated[Count, Field(le=365)] | None = None
    """Coupons a year; by default 1."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("hazard", "pd", "spread_bp", "curve", required=False)
        if self.notional == 0:
            raise ValueError("the notional is 0; give an amount, or remove the group")
        if self.notional < 0 and self.side == "long":
            raise ValueError("a negative notional is a short, but side is long; change one")
        if self.maturity is None:
            self.refuse("amortisation", because="without a maturity")
        if self.coupon_bp is None:
            self.refuse("frequency", because="without coupon_bp")
        return self


class PortfolioSpec(DatedFileKeys):
    """The book, from groups or from a file."""

    groups: Annotated[tuple[GroupSpec, ...], Field(min_length=1)] | None = None
    """Groups of identical obligors, written in the spec in place of a file."""
    path: InputFile | None = None
    """A table with a row for each position, giving its obligor, notional, recovery, credit risk and
    terms."""
    columns: dict[BookField, Text] = Field(default_factory=dict)
    """The file's header for each field that has an unusual one, as in `{notional: Balance}`."""
    master_scale: MasterScale | None = None
    """Each rating's PD, or its cumulative PDs by tenor. It is used for rows that have no PD, hazard
    or spread of their own."""
    pd_horizon: Tenor | None = None
    """The years that PDs cover; by default those that their header states, or else 1."""
    obligor_pd: ObligorPd | None = None
    """Which PD to use if an obligor's rows disagree: the highest, or the mean weighted by
    notional."""
    short: Text | None = None
    """The word in the file that marks a short, such as `Buy` in a book of protection."""

    @property
    def may_have_dates(self) -> bool:
        """Whether a maturity may be a date, which in a file only reading it shows."""
        dated = (isinstance(group.maturity, datetime.date) for group in self.groups or ())
        return self.path is not None or any(dated)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("groups", "path")
        if self.groups:
            self.refuse(*FILE_KEYS, "columns", "date_order", "short", because="without a path")
            if len({group.id for group in self.groups}) == len(self.groups):
                self.refuse("obligor_pd", because="where each name has one position")
            _check_names(self.groups)
        return self


def _check_names(groups: tuple[GroupSpec, ...]) -> None:
    if (size := sum(group.count for group in groups)) > MAX_BOOK_NAMES:
        raise ValueError(f"the groups have {size:,} names, and the limit is {MAX_BOOK_NAMES:,}")
    counts = {group.id: group.count for group in groups}
    positions: set[str] = set()
    for group in groups:
        if (label := group.position_id or group.id) in positions:
            key = "position_id" if group.position_id else "id"
            raise ValueError(
                f"two groups have the {key} {label!r}; rename one, or if they are positions on "
                "the same names, give each its own position_id"
            )
        positions.add(label)
        if group.count != counts[group.id]:
            raise ValueError(f"the groups with the id {group.id!r} differ in count; give them one")
    for label in counts:
        stem, _, number = label.rpartition("_")
        numbered = number.isascii() and number.isdigit() and len(number) < 10 and number[0] != "0"
        if numbered and counts.get(stem, 1) >= max(int(number), 2):
            raise ValueError(f"the id {label!r} is also a name in the group {stem!r}; rename it")
