"""A panel's values as hazard rates, with the checks that catch a wrong unit."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from cdsim.arrays import Bools, Floats
from cdsim.errors import some_of
from cdsim.inputs.cells.grid import Source
from cdsim.inputs.cells.headers import header_key, stated_unit, stated_years
from cdsim.inputs.layouts.history import History
from cdsim.inputs.layouts.quotes import DatedSeries
from cdsim.inputs.layouts.tenor_labels import common_tenor, refuse_several_tenors
from cdsim.inputs.options import UNITS_IN_ONE
from cdsim.terms import Unit, Values

VALUE_HEADERS: dict[Values, tuple[str, ...]] = {
    "pd": ("pd", "pdpercent", "pdpct", "pdbp", "defaultprobability", "probabilityofdefault", "edf"),
    "hazard": ("hazard", "hazardrate", "intensity", "defaultintensity"),
    "cds_spread": ("spread", "cdsspread", "spreadbp", "spreadbps", "parspread", "cds"),
}
# The median of a whole panel, as a fraction a year, is seldom outside these.
_PLAUSIBLE: dict[Values, tuple[float, float]] = {
    "pd": (5e-5, 0.25),
    "hazard": (5e-5, 0.3),
    "cds_spread": (5e-4, 0.2),
}


@dataclass(frozen=True)
class Quotation:
    """What a panel's values are, and the unit in which its file has them."""

    values: Values
    unit: Unit
    pd_horizon: float
    recovery: float

    def check_heading(self, heading: str, source: Source) -> None:
        """Warn where the file's own words say that its values are something else."""
        if (stated := stated_unit(heading)) not in (None, self.unit):
            source.doubt(
                f"its header says {heading!r}, which is {stated}, but `unit` is {self.unit}."
            )
        self._check_horizon(f"its header says {heading!r}", stated_years(heading), source)
        for values, headers in VALUE_HEADERS.items():
            if values != self.values and header_key(heading) in headers:
                source.doubt(f"its header says {heading!r}, but `values` is {self.values}.")

    def check_tenors(self, history: History, excluded: Collection[str]) -> None:
        """Refuse one issuer at several tenors, and doubt tenors that are mixed or not the PDs'."""
        source, names = history.source, [n for n in history.series.names if n not in excluded]
        refuse_several_tenors(history.tenors, names, source, "list the others in `exclude`")
        tenor = common_tenor(history.tenors, names, source)
        if tenor and stated_years(history.parts[0].heading) is None:
            self._check_horizon(f"its series are marked {tenor.label!r}", tenor.years, source)
            if tenor.years is None and self.values == "pd":
                self._check_bare_horizon(tenor.label, source)

    def _check_bare_horizon(self, label: str, source: Source) -> None:
        """A plain number may count years or months."""
        count = float(label.replace(",", ".")) if label[0].isdigit() else 0.0
        fits = np.isclose([count, count / 12], self.pd_horizon, rtol=0.01).any()
        (source.warn if fits else source.doubt)(
            f"the horizon {label!r} has no unit, and its PDs are taken to cover "
            f"{self.pd_horizon:g}Y. Set `pd_horizon` to their years, if those are others."
        )

    def _check_horizon(self, evidence: str, years: float | None, source: Source) -> None:
        if self.values == "pd" and years and abs(years - self.pd_horizon) > 0.01 * years:
            source.doubt(
                f"{evidence}, but `pd_horizon` is {self.pd_horizon:g}. Set it to {years:.4g} if "
                "the probabilities cover that many years."
            )

    def hazards(self, series: DatedSeries, source: Source) -> Floats:
        """-ln(1 - PD) / pd_horizon, spread / (1 - recovery), or the hazard itself; NaN for none."""
        values = series.values
        if self.values != "cds_spread":
            self._refuse(series, values < 0, "is negative. Correct it or empty the cell.", source)
        if self.values == "pd":
            self._refuse_certain_default(series, source)
        if (unusable := values <= 0).any():
            names = [series.names[n] for n in np.flatnonzero(unusable.any(axis=0))]
            source.warn(
                f"values of zero or less count as missing quotes: {unusable.sum():,}, of "
                f"{some_of(names)}."
            )
            values = np.where(unusable, np.nan, values)
        self._check_level(values[~np.isnan(values)], source)
        if self.values == "pd":
            return -np.log1p(-values) / self.pd_horizon
        return values / (1.0 - self.recovery) if self.values == "cds_spread" else values

    def _refuse_certain_default(self, series: DatedSeries, source: Source) -> None:
        if (above := series.values > 1).any():
            self._refuse(
                series, above, f"is above 100%. {self._remedy(series.values)}", source, "unit"
            )
        fault = (
            "is certain default, which has no hazard rate. Empty the cell or `exclude` the name."
        )
        self._refuse(series, series.values == 1, fault, source)

    def _remedy(self, values: Floats) -> str:
        """Another unit is advised only if it makes every PD possible, and their median usual."""
        written = values[values > 0] * UNITS_IN_ONE[self.unit]
        low, high = _PLAUSIBLE["pd"]
        is_stray = np.median(written) <= high * UNITS_IN_ONE[self.unit] and (values > 1).sum() == 1
        for unit, in_one in UNITS_IN_ONE.items():
            if written.max() < in_one and low <= np.median(written) / in_one <= high:
                advice = f"Was {unit} meant? Set `unit: {unit}`."
                return (
                    f"It is the only one, so correct it if it is mistyped. {advice}"
                    if is_stray
                    else advice
                )
        return "Correct it or empty the cell."

    def _refuse(
        self, series: DatedSeries, cells: Bools, fault: str, source: Source, key: str | None = None
    ) -> None:
        if cells.any():
            row, column = np.argwhere(cells)[0]
            value = series.values[row, column] * UNITS_IN_ONE[self.unit]
            raise source.error(
                f"the {self.values} of {series.names[column]!r}{series.when(row)}, "
                f"{value:g} as {self.unit}, {fault}{series.cell(row, column)}",
                key,
            )

    def _check_level(self, quotes: Floats, source: Source) -> None:
        if not len(quotes):
            return
        median = float(np.median(quotes))
        summary = (
            f"median {self.values} is {median * UNITS_IN_ONE[self.unit]:.4g} as {self.unit}, "
            f"which is {100 * median:.3g}%"
        )
        source.log("units", f"The {summary}.")
        low, high = _PLAUSIBLE[self.values]
        if not low <= median <= high:
            source.doubt(f"the {summary} and implausible. Check `unit`.")
