"""The `discount` section."""

from typing import Self

from pydantic import Field, model_validator

from cdsim.spec.data_file import FILE_KEYS, ColumnsSpec, DatedFileKeys
from cdsim.spec.market.tenors import InterestRate, Tenors, one_for_each_tenor
from cdsim.spec.section import InputFile


class DiscountSpec(DatedFileKeys):
    """Risk-free discounting: one rate, zero rates, or a file of dated discount factors."""

    rate: InterestRate | None = None
    """One continuously compounded rate for every maturity, as a fraction; it may be negative."""
    tenors: Tenors | None = None
    """The maturities of `zero_rates`, in any order: years, or labels such as `6M`."""
    zero_rates: tuple[InterestRate, ...] | None = None
    """Continuously compounded zero rates, as fractions, one for each tenor."""
    path: InputFile | None = None
    """A table of dates and discount factors."""
    columns: ColumnsSpec = Field(default_factory=ColumnsSpec)
    """The headers of the file, where they cannot be found from its content."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.one_of("rate", "zero_rates", "path") != "path":
            self.refuse(*FILE_KEYS, "date_order", "columns", because="without path")
        one_for_each_tenor(self.tenors, "zero_rates", self.zero_rates)
        return self
