"""The `discount` section."""

from typing import Self

from pydantic import Field, model_validator

from cdsim.spec.data_file import FILE_KEYS, ColumnsSpec, DatedFileKeys
from cdsim.spec.market.tenors import InterestRate, Tenors, one_for_each_tenor
from cdsim.spec.section import InputFile
from cdsim.terms import Compounding, CurveValues, Unit


class DiscountSpec(DatedFileKeys):
    """Risk-free discounting: one rate, zero rates, or a file with a curve or its history."""

    rate: InterestRate | None = None
    """One continuously compounded rate for every maturity, as a fraction; it may be negative."""
    tenors: Tenors | None = None
    """The maturities of `zero_rates`, in any order: years, or labels such as `6M`."""
    zero_rates: tuple[InterestRate, ...] | None = None
    """Continuously compounded zero rates, as fractions, one for each tenor."""
    path: InputFile | None = None
    """A curve by tenor or by date. Of a history, the last on or before `valuation_date` is used."""
    values: CurveValues = "discount_factors"
    """What the file holds."""
    unit: Unit | None = None
    """The unit of the file's rates; required unless the file states it."""
    compounding: Compounding | None = None
    """How the file's rates compound, and how often par yields are paid. Default: `continuous`."""
    columns: ColumnsSpec = Field(default_factory=ColumnsSpec)
    """The headers of the file, where they cannot be found from its content."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.one_of("rate", "zero_rates", "path") != "path":
            self.refuse(*FILE_KEYS, "date_order", "columns", because="without path")
            self.refuse("values", "unit", "compounding", because="without path")
        elif self.values == "discount_factors":
            for key in ("unit", "compounding"):
                if getattr(self, key) is not None:
                    raise ValueError(
                        f"{key} has no effect on discount factors; remove it, or set values to "
                        "zero_rates or par_yields"
                    )
        one_for_each_tenor(self.tenors, "zero_rates", self.zero_rates)
        return self
