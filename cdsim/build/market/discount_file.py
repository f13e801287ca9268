"""The discount curve of a file. Errors take keys relative to `discount`."""

import datetime
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cdsim.build.files import file_options, headers
from cdsim.errors import InputError, blame, warn
from cdsim.inputs.formats.files import read_grid
from cdsim.inputs.layouts.curve_layout import CurveRequest, has_maturity_dates
from cdsim.inputs.layouts.tenor_axis import find_tenor_table
from cdsim.inputs.readers.discount_factors import read_discount_factors
from cdsim.inputs.readers.yield_curve import read_curve
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.curves.discount_factors import USE_ZERO_RATES, from_dated_factors
from cdsim.market.curves.yields import from_par_yields, from_zero_rates
from cdsim.spec.market.discount import DiscountSpec

_TIMES_A_YEAR = {"continuous": None, "annual": 1, "semiannual": 2}


def discount_from_file(
    spec: DiscountSpec, path: Path, valuation_date: datetime.date | None
) -> DiscountCurve:
    """The curve of the file's zero rates, par yields or discount factors."""
    request = CurveRequest(spec.values, valuation_date, headers(spec.columns), spec.date_order)
    if spec.values == "discount_factors":
        return _from_factors(spec, path, request)
    tenors, rates = read_curve(read_grid(path, **file_options(spec)), request, spec.unit)
    frequency = _TIMES_A_YEAR[spec.compounding or "continuous"]
    if spec.values == "zero_rates":
        return from_zero_rates(tenors, rates, frequency)
    if spec.compounding is None:
        warn(
            "The par yields are taken as paid continuously, since `discount.compounding` is not "
            "given. Published ones are mostly `semiannual` or `annual`."
        )
    with blame("path"):
        return from_par_yields(tenors, rates, frequency)


def _from_factors(spec: DiscountSpec, path: Path, request: CurveRequest) -> DiscountCurve:
    """By their dates, where each factor has one, and otherwise by tenor."""
    options = file_options(spec)
    try:
        dates, factors = read_discount_factors(
            path, date_order=spec.date_order, columns=request.columns, **options
        )
    except InputError:
        table = find_tenor_table(grid := read_grid(path, **options))
        if table is None or has_maturity_dates(table, request):
            raise
        with _advising_rates():
            return DiscountCurve.from_factors(*read_curve(grid, request, None))
    with blame("path"):
        return from_dated_factors(dates, factors, request.today)


@contextmanager
def _advising_rates() -> Iterator[None]:
    """A table by tenor that cannot be read as factors most likely holds rates."""
    try:
        yield
    except InputError as error:
        if USE_ZERO_RATES in str(error):
            raise
        raise InputError(f"{error} {USE_ZERO_RATES}", error.key) from None
