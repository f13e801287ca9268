"""The `portfolio` section: the names whose defaults are simulated."""

from collections import Counter
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cdsim.spec.data_file import FILE_KEYS, FileKeys
from cdsim.spec.market.tenors import SpreadBp
from cdsim.spec.section import Count, Fraction, InputFile, NonNegative, Positive, Section, Text
from cdsim.terms import MAX_BOOK_NAMES, MAX_NOTIONAL, MAX_RATE, BookField

UNDISCOUNTED = "without instruments or CDS spreads, since risk figures are not discounted"

Hazard = Annotated[NonNegative, Field(le=MAX_RATE)]


class GroupSpec(Section):
    """Names that are alike. Their credit is one of `hazard`, `pd`, `spread_bp` and `curve`."""

    id: Text
    """The name of a group of one; a larger group's names are `id_1`, `id_2` and so on."""
    count: Count = 1
    """The number of names."""
    notional: Annotated[Positive, Field(le=MAX_NOTIONAL)] = 1.0
    """Each name's notional, in money."""
    recovery: Fraction | None = None
    """The share of the notional recovered at default. Default: its curve's or panel's, or 0.4."""
    recovery_sd: Annotated[NonNegative, Field(lt=0.5)] = 0.0
    """The standard deviation of a beta-distributed recovery."""
    exposure: Literal["fixed", "exponential"] = "fixed"
    """With `exponential`, the exposure at default is drawn, with the notional as its mean."""
    hazard: Hazard | None = None
    """A flat hazard rate, a fraction a year."""
    pd: Fraction | None = None
    """A one-year default probability, which gives the flat hazard -ln(1 - pd)."""
    spread_bp: SpreadBp | None = None
    """A flat spread, which gives the hazard spread / (1 - recovery)."""
    curve: Text | None = None
    """The name of one of `curves`."""
    initial_hazard: Hazard | None = None
    """Where the intensity starts, under a model in which it moves; by default, at the hazard."""
    sector: Text | None = None
    """The sector, for correlation by sector and for contributions."""
    rating: Text | None = None
    """The rating, for rating migration and for a name that the panel lacks."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("hazard", "pd", "spread_bp", "curve", required=False)
        return self


class PortfolioSpec(FileKeys):
    """The book, from groups or from a file."""

    groups: Annotated[tuple[GroupSpec, ...], Field(min_length=1)] | None = None
    """Groups of names that are alike."""
    path: InputFile | None = None
    """A table of issuer, notional, recovery, sector, and hazard, pd, curve or tenor columns."""
    columns: dict[BookField, Text] = Field(default_factory=dict)
    """The file's header for each field that has an unusual one, as in `{notional: Balance}`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("groups", "path")
        if self.groups:
            self.refuse(*FILE_KEYS, "columns", because="without a path")
            _check_names(self.groups)
        return self


def _check_names(groups: tuple[GroupSpec, ...]) -> None:
    if (size := sum(group.count for group in groups)) > MAX_BOOK_NAMES:
        raise ValueError(f"the groups have {size:,} names, and the limit is {MAX_BOOK_NAMES:,}")
    counts = {group.id: group.count for group in groups}
    for label, uses in Counter(group.id for group in groups).items():
        if uses > 1:
            raise ValueError(f"two groups have the id {label!r}; rename one")
        stem, _, number = label.rpartition("_")
        numbered = number.isascii() and number.isdigit() and len(number) < 10 and number[0] != "0"
        if numbered and counts.get(stem, 1) >= max(int(number), 2):
            raise ValueError(f"the id {label!r} is also a name in the group {stem!r}; rename it")
