"""A published curve: zero rates, par yields or discount factors by tenor."""

import numpy as np

from cdsim.arrays import Floats
from cdsim.inputs.cells.dates import read_dates
from cdsim.inputs.cells.grid import Grid
from cdsim.inputs.cells.headers import SEARCH_DEPTH, stated_unit
from cdsim.inputs.cells.numbers import read_numbers
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.layouts.curve_layout import CurveCells, CurveRequest, one_curve, quantity_named
from cdsim.inputs.layouts.tenor_axis import (
    TenorTable,
    find_tenor_table,
    refuse_second_axis,
    warn_of_months,
)
from cdsim.inputs.readers.discount_factors import (
    plain_numbers,
    refuse_impossible_factors,
    refuse_rates,
)
from cdsim.market.curves.discount_factors import DAYS_IN_YEAR
from cdsim.terms import Unit

_TITLE_IN_PERCENT = r".*(units?\W+%|[(: ]%\)|\bin %|per ?cent(\b|:)).*"
# A curve whose largest rate is outside these is likelier to be in another unit.
_PLAUSIBLE = (1e-3, 0.3)


def read_curve(grid: Grid, request: CurveRequest, unit: Unit | None) -> tuple[Floats, Floats]:
    """The tenors, in years and in order, and the value at each; rates are fractions."""
    source = grid.source
    if request.columns.issuer:
        raise source.error("a risk-free curve has no issuer.", "columns.issuer")
    table = find_tenor_table(grid)
    if table is None or len(table.years) == 1:
        table = _by_maturity_date(grid, request) or table
    if table is None:
        raise source.error(
            "no row or column of tenors was found. Label them like 6M and 10Y, head a column of "
            "years `Tenor`, or give maturity dates from `valuation_date` on."
        )
    refuse_second_axis(table)
    warn_of_months(table)
    curve = one_curve(table, request)
    order = np.argsort(curve.years)
    years = curve.years[order]
    if request.values == "discount_factors":
        values = _factors(curve)[order]
        days = np.datetime64(0, "D") + np.rint(years * DAYS_IN_YEAR).astype(np.int64)
        refuse_rates(curve.headers[0], days, values, source)
    else:
        titles = _titles(grid)
        _check_quantity(curve, titles, request.values)
        values = _rates(curve, titles, unit)[order]
    listed = ", ".join(
        f"{each:.4g}Y {value:.6g}" for each, value in zip(years[:12], values, strict=False)
    )
    if len(years) == 1:
        source.warn(f"it has one tenor, {years[0]:g}Y, so the curve is flat.")
    what = request.values.replace("_", " ")
    source.log("used", f"{len(years)} {what} up to {years[-1]:.4g} years: {listed}.")
    return years, values


def _by_maturity_date(grid: Grid, request: CurveRequest) -> TenorTable | None:
    """The table of a curve whose tenors are dates. A history has dates before the valuation's."""
    if request.today is None:
        return None
    across, down = (way.holds(Kind.DATE).sum(axis=1) for way in (grid, grid.transposed()))
    way, line = (
        (grid, across.argmax()) if across.max() > down.max() else (grid.transposed(), down.argmax())
    )
    columns = np.flatnonzero(way.kinds[line] == Kind.DATE)
    rows = np.flatnonzero(way.holds(Kind.NUMBER)[:, columns].any(axis=1))
    if not len(rows):
        return None
    cells = way.take([int(line)], columns)
    dates = read_dates(cells, cells.codes > 0, request.date_order).ravel()
    years = (dates - np.datetime64(request.today)).astype(np.float64) / DAYS_IN_YEAR
    if years.min() < 0 or years.max() == 0:
        return None
    return TenorTable(way, int(line), columns, years, [""] * len(years), rows, 3, int(columns[0]))


def _factors(curve: CurveCells) -> Floats:
    factors = plain_numbers(curve.cells)
    refuse_impossible_factors(curve.cells, factors)
    return factors.ravel()


def _titles(grid: Grid) -> Grid:
    """The rows above the first that has both a date or tenor and a value."""
    top = grid.take(slice(SEARCH_DEPTH))
    has_values = top.rows_with(Kind.NUMBER) & top.rows_with(Kind.DATE)
    if not has_values.any():
        has_values = top.rows_with(Kind.NUMBER)
    return top.take(slice(int(has_values.argmax())))


def _check_quantity(curve: CurveCells, titles: Grid, wanted: str) -> None:
    """The file's own words must not say that it holds something else."""
    source, said = curve.cells.source, quantity_named(*curve.headers)
    if said == "forward_rates":
        raise source.error(
            "its headers say that it holds forward rates. Give zero rates or par yields."
        )
    alone = [titles.row(n) for n in range(titles.height) if titles.filled()[n] == 1]
    said = said or quantity_named(*(text for row in alone for text in row))
    if said not in (None, wanted):
        source.doubt(
            f"it is read as {wanted.replace('_', ' ')}, but says that it holds "
            f"{str(said).replace('_', ' ')}. Check `values`, and the sheet or column."
        )


def _rates(curve: CurveCells, titles: Grid, unit: Unit | None) -> Floats:
    cells, source = curve.cells, curve.cells.source
    stated = stated_unit(" ".join(curve.headers))
    if unit and stated and unit != stated:
        raise source.error(
            f"its header says {stated}, and `unit` says {unit}. Correct one.", "unit"
        )
    unit = unit or stated or ("percent" if titles.matches(_TITLE_IN_PERCENT).any() else None)
    rates = read_numbers(cells, unit or "fraction")
    if unit is None:
        cells.refuse(
            ~cells.matches(".*(%|bps?)"),
            "has no unit, and the file states none. Set `unit` to percent, fraction or bp.",
            "unit",
        )
    cells.refuse(np.abs(rates) >= 1, "is read as a rate of 100% or more. Check `unit`.", "unit")
    largest = np.abs(rates).max()
    if unit and largest > 0 and not _PLAUSIBLE[0] <= largest <= _PLAUSIBLE[1]:
        source.doubt(f"its largest rate is read as {100 * largest:.3g}%. Check `unit`.")
    return rates.ravel()
