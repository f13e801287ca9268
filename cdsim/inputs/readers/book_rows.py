"""The rows of a fund's holdings that are no credit positions."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cdsim.errors import some_of
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.layouts.records import Records
from cdsim.inputs.readers.book_names import headed
from cdsim.terms import BookField

_KIND_HEADERS = ("assetclass", "assettype", "securitytype", "instrumenttype", "holdingtype")
_CASH = (
    r"cash( (and|&|and/or|collateral|equivalents?)\b.*)?|[a-z]{3} cash|(.* )?money market( .*)?|"
    r"u\.?s\.? dollars?|fx|futures|net (other|current) assets"
)
_UNRATED = r"nr|not rated|unrated|cash.*"
_SHORTEST_SENTENCE = 60


def without_small_print(records: Records) -> Records:
    """The table without the paragraphs beneath it: last rows of one cell, from a long one on."""
    body = records.body
    full = np.flatnonzero(body.filled() > 1)
    start = int(full[-1]) + 1 if len(full) and body.width > 2 else body.height
    for row in range(start, body.height):
        if len("".join(body.row(row))) >= _SHORTEST_SENTENCE:
            body.source.log("layout", f"The text from {body.place(row, 0)} on is passed over.")
            return replace(records, body=body.take(slice(row)))
    return records


def without_cash(
    records: Records, fields: Mapping[BookField, int], tenors: Mapping[float, int]
) -> Records:
    """The table without the rows that are marked as cash and have no PD, spread or curve."""
    body = records.body
    marks = [fields[field] for field in ("issuer", "sector") if field in fields]
    cash = body.take(columns=marks + headed(records, _KIND_HEADERS, marks)).matches(_CASH)
    credit = [fields[field] for field in ("hazard", "pd", "spread_bp", "curve") if field in fields]
    blank = body.take(columns=[*credit, *tenors.values()]).holds(Kind.EMPTY, Kind.MISSING)
    dropped = np.asarray(cash.any(axis=1) & blank.all(axis=1))
    if "rating" in fields:
        # A rated row is cash only if its sector or class says so: CASH is also a ticker.
        ratings = records.cells(fields["rating"])
        unrated = ratings.holds(Kind.EMPTY, Kind.MISSING) | ratings.matches(_UNRATED)
        dropped &= unrated.ravel() | cash[:, 1:].any(axis=1)
    elif not credit and not tenors:
        dropped &= cash[:, 1:].any(axis=1)
    if not dropped.any() or dropped.all():
        return records
    names = records.cells(fields["issuer"]).take(dropped).column(0)
    body.source.warn(
        f"the cash and the like under {some_of(names, 3)} is left out. To keep a row, give it a pd."
    )
    return replace(records, body=body.take(~dropped))
