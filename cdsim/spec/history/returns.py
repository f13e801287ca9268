"""The `returns` section: the history from which a copula is estimated."""

from collections import Counter
from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from cdsim.spec.data_file import ColumnsSpec, HistoryKeys, InputFiles
from cdsim.spec.market.tenors import InterestRate
from cdsim.spec.section import (
    Day,
    Integer,
    NonNegative,
    Number,
    Section,
    Text,
    Years,
    shape_of,
)


class GammaBootstrap(Section):
    """A parametric bootstrap of the likelihood-ratio statistic."""

    bootstrap: Annotated[Integer, Field(ge=20, le=100_000)]
    """How many samples to draw from the fitted t copula and refit."""


_Gamma = Annotated[
    Annotated[Number, Field(ge=0, le=1000), Tag("<scalar>")]
    | Annotated[GammaBootstrap, Tag("<mapping>")],
    Discriminator(shape_of),
]


class DebtFile(HistoryKeys):
    """A history of debt."""

    path: InputFiles
    """A table of each name's debt by date, in the unit of the prices."""
    columns: ColumnsSpec = Field(default_factory=ColumnsSpec)
    """The headers of the file, where they cannot be found from its content."""


def _debt_shape(value: object) -> str:
    is_file = isinstance(value, DebtFile) or (isinstance(value, Mapping) and "path" in value)
    return "<file>" if is_file else "<mapping>"


_Debt = Annotated[
    Annotated[DebtFile, Tag("<file>")]
    | Annotated[dict[Text, NonNegative], Field(min_length=1), Tag("<mapping>")],
    Discriminator(_debt_shape),
]


class ReturnsSpec(HistoryKeys):
    """Prices or returns of several names, from which the copula is estimated."""

    path: InputFiles
    """A table of dates by names; or a folder, a pattern or a list of files, read as one."""
    values: Literal["prices", "returns", "log_returns"]
    """What the file holds: `prices`, simple `returns`, or `log_returns`."""
    unit: Literal["fraction", "percent"] = "fraction"
    """The unit of returns; not for prices."""
    names: Annotated[tuple[Text, ...], Field(min_length=2)] | None = None
    """The names to use; by default, all of them."""
    columns: ColumnsSpec = Field(default_factory=ColumnsSpec)
    """The headers of the file, where they cannot be found from its content."""
    start: Day | None = None
    """The first date to use."""
    end: Day | None = None
    """The last date to use."""
    frequency: Literal["daily", "monthly"] = "daily"
    """`daily` uses every date of the file; `monthly` takes returns between month ends."""
    marginals: Literal["empirical", "student_t"] = "empirical"
    """Map returns to the unit interval by their ranks, or by each name's fitted t distribution."""
    gamma: _Gamma = 0.0
    """Widens the test of the degrees of freedom, by taking the likelihood ratio to be (1 + gamma)
    times chi-square. Give a number, or `{bootstrap: 200}` to estimate it."""
    confidence: Annotated[Number, Field(ge=0.5, le=0.999999)] = 0.99
    """The level of the interval for the t copula's degrees of freedom."""
    debt: _Debt | None = None
    """Each name's debt, in the unit of the prices, as a mapping or as `{path: file}`. With it, the
    copula is fitted to asset returns from Merton's model."""
    debt_maturity: Years = 1.0
    """The horizon of the debt in Merton's model, in years."""
    rate: InterestRate = 0.0
    """The continuously compounded rate at which Merton's model discounts the debt."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.values == "prices":
            self.refuse("unit", because="on prices")
        else:
            self.refuse("debt", because="on returns, since Merton's model needs prices")
        if self.debt is None:
            self.refuse("debt_maturity", "rate", because="without debt")
        if self.start and self.end and self.start >= self.end:
            raise ValueError(f"start, {self.start}, must be before end, {self.end}")
        if repeated := [name for name, count in Counter(self.names or ()).items() if count > 1]:
            raise ValueError(f"{repeated[0]!r} is in names more than once; list it once")
        return self
