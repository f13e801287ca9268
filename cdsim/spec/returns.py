"""The `returns` section: the history from which a copula is estimated."""

from collections import Counter
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from cdsim.errors import blame
from cdsim.market.returns import Frequency, Prices, Returns
from cdsim.spec.section import (
    Day,
    InputFile,
    Integer,
    NonNegative,
    Number,
    Section,
    Text,
    Years,
    shape_of,
)
from cdsim.spec.tenors import InterestRate


class GammaBootstrap(Section):
    """A parametric bootstrap of the likelihood-ratio statistic."""

    bootstrap: Annotated[Integer, Field(ge=20, le=100_000)]
    """How many samples to draw from the fitted t copula and refit."""


_Gamma = Annotated[
    Annotated[Number, Field(ge=0, le=1000), Tag("<scalar>")]
    | Annotated[GammaBootstrap, Tag("<mapping>")],
    Discriminator(shape_of),
]
_Debt = Annotated[
    Annotated[InputFile, Tag("<scalar>")]
    | Annotated[dict[Text, NonNegative], Field(min_length=1), Tag("<mapping>")],
    Discriminator(shape_of),
]


class ReturnsSpec(Section):
    """Prices or returns of several names, from which the copula is estimated."""

    path: InputFile
    """A table of dates by names: CSV, Excel or Parquet."""
    values: Literal["prices", "returns", "log_returns"]
    """What the file holds: `prices`, simple `returns`, or `log_returns`."""
    unit: Literal["fraction", "percent"] = "fraction"
    """The unit of returns; not for prices."""
    names: Annotated[tuple[Text, ...], Field(min_length=2)] | None = None
    """The names to use; by default, all of them."""
    sheet: Text | None = None
    """The sheet to read, if the file is a workbook."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in the file's dates, where they could be read two ways."""
    start: Day | None = None
    """The first date to use."""
    end: Day | None = None
    """The last date to use."""
    frequency: Frequency = "daily"
    """`daily` uses every date of the file; `monthly` takes returns between month ends."""
    marginals: Literal["empirical", "student_t"] = "empirical"
    """Map returns to the unit interval by their ranks, or by each name's fitted t law."""
    gamma: _Gamma = 0.0
    """The likelihood ratio is (1 + gamma) times chi-square: a number, or `{bootstrap: 200}`."""
    confidence: Annotated[Number, Field(ge=0.5, le=0.999999)] = 0.99
    """The level of the interval for the t copula's degrees of freedom."""
    debt: _Debt | None = None
    """Debt in the unit of the prices, by name or as a dated table; gives Merton asset returns."""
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

    def load(self) -> Prices | Returns:
        """What the files hold, checked, with the names in alphabetical order."""
        from cdsim.inputs import returns as files

        history = files.read_history(
            self.path, self.names, (self.start, self.end), self.sheet, self.date_order
        )
        with blame("values"):
            if self.values != "prices":
                scale = 0.01 if self.unit == "percent" else 1.0
                return files.as_returns(self.path, history, scale, self.values == "returns")
            prices = files.as_prices(self.path, history)
        with blame("debt"):
            return (
                prices if self.debt is None else files.with_debt(prices, self.debt, self.date_order)
            )

    def log_returns(self) -> Returns:
        """The log returns at the chosen frequency: of assets where there is debt."""
        history = self.load()
        if isinstance(history, Prices):
            history = history.assets(self.debt_maturity, self.rate)
        return history.returns(self.frequency)
