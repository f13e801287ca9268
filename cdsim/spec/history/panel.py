"""The `panel` section: a history of issuers' credit quality."""

import re
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from cdsim.spec.data_file import FILE_KEYS, ColumnsSpec, DatedFileKeys, HistoryKeys, InputFiles
from cdsim.spec.section import Count, Day, InputFile, Number, Text, Years
from cdsim.terms import DEFAULT_RECOVERY, Frequency, Unit, Values, tenor_years


class ClassesSpec(DatedFileKeys):
    """How issuers are put in classes. By default, by a rating column of the panel."""

    column: Text | None = None
    """The header over the ratings, in the panel or in the file at `path`."""
    path: InputFile | None = None
    """A table of names and ratings, with or without dates."""
    issuer_column: Text | None = None
    """The header over the names in the file at `path`."""
    quantiles: Annotated[Count, Field(le=50)] | None = None
    """Ranks the issuers by their median hazard, and divides them into this many classes of equal
    size."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.quantiles is not None:
            self.refuse("column", "path", because="with quantiles")
        if self.path is None:
            self.refuse(*FILE_KEYS, "date_order", "issuer_column", because="without a path")
        return self


class PanelSpec(HistoryKeys):
    """The issuers' history, in CSV, Excel or Parquet.

    It may be long, or wide with dates running down or across.
    """

    path: InputFiles
    """A file; or a folder, a pattern such as `cds/*.csv` or a list, read as one table."""
    values: Values
    """What the file holds: default probabilities, hazard rates or CDS spreads."""
    unit: Unit
    """The unit of the values, which is never guessed."""
    classes: ClassesSpec = ClassesSpec()
    """How issuers are put in classes; by default, by the file's rating column."""
    columns: ColumnsSpec = ColumnsSpec()
    """The headers, where they cannot be found from the content."""
    exclude: tuple[Text, ...] = ()
    """Names to leave out."""
    start: Day | None = None
    """The first date to use."""
    end: Day | None = None
    """The last date to use."""
    frequency: Frequency = "monthly"
    """The time step; finer data is sampled at the last quote of each period."""
    pd_horizon: Years = 1.0
    """The years that each default probability covers; by default, those of `tenor` if it is set."""
    recovery: Annotated[Number, Field(ge=0, lt=1)] = DEFAULT_RECOVERY
    """The recovery that turns a spread into a hazard rate."""
    max_age_days: Count | None = None
    """Raises a doubt if the panel's last date is more than this many days ago."""

    @model_validator(mode="before")
    @classmethod
    def _horizon_of_tenor(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("values") == "pd":
            years = tenor_years(re.sub(r"[-_ ]", "", str(data.get("tenor"))))
            return {"pd_horizon": years, **data} if years else data
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.values != "pd":
            self.refuse("pd_horizon", because=f"on values of {self.values}")
        if self.values != "cds_spread":
            self.refuse("recovery", because=f"on values of {self.values}")
        if self.start and self.end and self.start >= self.end:
            raise ValueError(f"start, {self.start}, must be before end, {self.end}")
        return self
