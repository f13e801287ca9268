"""Correlation from factor weights, the factors' own correlation and R²."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from cdsim.arrays import Floats
from cdsim.build.dependence.correlation_files import labels_for, matrix_for, places_of
from cdsim.build.files import file_options
from cdsim.build.portfolio.traits import Traits, by_label
from cdsim.copulas.correlation import Correlation
from cdsim.copulas.weighted_correlation import weighted_correlation
from cdsim.errors import InputError, blame, some_of, warn
from cdsim.inputs.cells.headers import header_key, stated_unit
from cdsim.inputs.readers.matrix import LabelledMatrix, read_matrix
from cdsim.market.portfolio import Portfolio
from cdsim.spec.models.correlation import MatrixSpec, WeightsSpec

_R_SQUARED = re.compile(r"r(2|²|sq|squared?)")
_OWN_WEIGHT = re.compile(r"(idio(syncratic)?|(firm)?specific|residual|epsilon)(weight|risk)?")
_OF_BOOK = re.compile(r"number|id|ead|notional|exposure|pd|hazard|lgd|recovery|maturity")


def from_weights(spec: WeightsSpec, portfolio: Portfolio, traits: Traits) -> Correlation:
    """Each name's weights, scaled so that the factors explain its R² of its variance."""
    with blame("weights"):
        table = read_matrix(spec.weights, any_scale=True, **file_options(spec))
        if table.rows is None or table.columns is None:
            raise InputError(
                f"{spec.weights}: put the factors' names across the top, and begin each row with "
                "a name, a group or a sector."
            )
        labels = labels_for(table.rows, portfolio)
        row = np.array(places_of(spec.weights.name, table.rows, labels))
        factors = _factor_columns(spec, table.columns)
    names = tuple(table.columns[column] for column in factors)
    with blame("r_squared"):
        r_squared = _r_squared(spec, table, portfolio, traits, row.tolist())
    root, weights = _factor_root(spec, names), table.values[:, factors]
    indices = weights @ root
    length = np.linalg.norm(indices, axis=1)
    is_void = length <= 1e-7 * np.abs(weights).sum(axis=1)
    if len(void := np.unique(row[is_void[row] & (r_squared > 0)])):
        raise InputError(
            f"{spec.weights}: the weights of {some_of([table.rows[each] for each in void])} are "
            "all 0 or cancel out. Give a weight on some factor, or an r_squared of 0.",
            "weights",
        )
    indices /= np.where(is_void, np.inf, length)[:, None]
    return weighted_correlation(indices, row, r_squared, names, root)


def _factor_columns(spec: WeightsSpec, headers: Sequence[str]) -> list[int]:
    """A column of R² or of the names' own weight is no factor, since names do not share it."""
    keys = [header_key(header) for header in headers]
    own = [n for n, key in enumerate(keys) if _OWN_WEIGHT.fullmatch(key)]
    if own:
        warn(
            f"{spec.weights.name}: {some_of([headers[n] for n in own])} is not read as a factor. "
            "A name's own share of variance is 1 - r_squared."
        )
    # Alone, `ID` or `Recovery` may be a country or a factor of that name.
    is_book = not {"pd", "ead", "lgd", "notional"}.isdisjoint(keys)
    if of_book := [n for n, key in enumerate(keys) if is_book and _OF_BOOK.fullmatch(key)]:
        warn(
            f"{spec.weights.name}: {some_of([headers[n] for n in of_book])} is not read as a "
            "factor, since it heads a column of a book."
        )
    shares = _r_squared_columns(spec, headers) + of_book
    if factors := [n for n in range(len(headers)) if n not in own and n not in shares]:
        return factors
    raise InputError(f"{spec.weights} has no column of weights. Add one for each factor.")


def _r_squared_columns(spec: WeightsSpec, headers: Sequence[str]) -> list[int]:
    return [
        n
        for n, header in enumerate(headers)
        if header == spec.r_squared or _R_SQUARED.fullmatch(header_key(header))
    ]


def _r_squared(
    spec: WeightsSpec, table: LabelledMatrix, portfolio: Portfolio, traits: Traits, row: list[int]
) -> Floats:
    given, headers = spec.r_squared, table.columns or ()
    own = {headers[n]: table.values[row, n] for n in _r_squared_columns(spec, headers)}
    if given is None:
        if len(own) != 1:
            raise InputError(
                "give the share of each name's variance that the factors explain: a number, a "
                "mapping by name, group or sector, or the header of a column of the book."
            )
        (given,) = own
    if unused := [header for header in own if header != given]:
        warn(f"{spec.weights.name}: {some_of(unused)} is passed over, since `r_squared` is given.")
    if isinstance(given, Mapping):
        kinds = {"name": portfolio.names, "group": portfolio.groups, "sector": portfolio.sectors}
        return by_label(given, "r_squared", kinds)
    if not isinstance(given, str):
        return np.full(len(portfolio), given)
    values = own[given] if given in own else traits.column(given)
    if stated_unit(given) == "percent" and given in own and values.max() > 1.0:
        values = values / 100.0
    if len(faulty := np.flatnonzero(~((values >= 0.0) & (values <= 1.0)))):
        value = values[faulty[0]]
        raise InputError(
            f"under {given!r}, {portfolio.names[faulty[0]]!r} has "
            f"{'no value' if np.isnan(value) else format(value, 'g')}. Give every name a fraction "
            "from 0 to 1, or a percentage with its % sign."
        )
    return values


def _factor_root(spec: WeightsSpec, names: tuple[str, ...]) -> Floats:
    """Unit rows L, for which L Lᵀ is the correlation of the factors."""
    given = spec.factor_correlation
    if given is None:
        return np.eye(len(names))
    if not isinstance(given, MatrixSpec):
        given = MatrixSpec(path=given, encoding=spec.encoding, decimal=spec.decimal)
    try:
        matrix = matrix_for(given, names, "factor of the weights").matrix()
    except InputError as error:
        raise InputError(str(error), "factor_correlation") from None
    # The symmetric root moves smoothly with the matrix, so that scenarios share their draws.
    variances, axes = np.linalg.eigh(matrix)
    root = (axes * np.sqrt(np.where(variances > 1e-12, variances, 0.0))) @ axes.T
    return np.asarray(root / np.linalg.norm(root, axis=1, keepdims=True))
