"""Which column of a book names the obligor, and which the position."""

from collections.abc import Collection, Sequence

import numpy as np

from cdsim.arrays import Ints
from cdsim.inputs.cells.grid import Grid
from cdsim.inputs.cells.headers import NAME_HEADERS, header_key
from cdsim.inputs.cells.words import Codes, Kind
from cdsim.inputs.layouts.records import Records
from cdsim.inputs.readers.book_headers import BORROWER_HEADERS, LOAN_HEADERS, SECURITY_HEADERS

_OF_POSITIONS = (*LOAN_HEADERS, "id", *SECURITY_HEADERS)
_OF_ISSUERS = ("issuer", "issuername", "referenceentity")
_OF_HOLDINGS = ("holdings", "holding", "holdingname", "securityname")
# Beside a name, these may be the borrower, but also a dealer or the owner of the book.
_OF_PARTIES = ("counterparty", "cpty", "customer", "client", "member")
_NAME_THE_BORROWER = "Name the header of the borrowers or issuers in `columns.issuer`."
# A CUSIP, alone or within an ISIN. Its first six characters stand for the issuer.
_CUSIP = r"[0-9]{3}[0-9a-z]{5}[0-9]|(us|ca)[0-9]{3}[0-9a-z]{5}[0-9]{2}"
# A name with a maturity, such as 03/29, or a coupon in it.
_BOND = r".* ([0-9]{1,2}/[0-9]{2}[0-9/]*|[0-9.]+%)( .*)?"


def headed(records: Records, usual: Sequence[str], taken: Collection[int]) -> list[int]:
    """The free columns that have one of the `usual` headers and a value, the likeliest first."""
    rank = {key: n for n, key in reversed(list(enumerate(usual)))}
    keys = [header_key(header) for header in records.headers]
    found = sorted((rank[key], n) for n, key in enumerate(keys) if key in rank and n not in taken)
    return [n for _, n in found if not records.cells(n).valueless_columns()[0]]


def obligor_column(
    records: Records, wanted: str | None, taken: Collection[int], credits: Collection[int] = ()
) -> int:
    """The column of obligors. A borrower's id comes before a loan's, and before a mere name.

    `credits` are the columns in which one obligor's rows agree.
    """
    if wanted:
        return records.name_column(wanted, "columns.issuer", taken)
    named = records.position(None, NAME_HEADERS, "columns.issuer")
    borrowers = headed(records, BORROWER_HEADERS, taken)
    if named is None:
        return borrowers[0] if borrowers else _without_header(records, taken)
    key = header_key(records.headers[named])
    if key in _OF_ISSUERS:  # Beside an issuer, a counterparty or client is somebody else.
        borrowers = [n for n in borrowers if header_key(records.headers[n]).startswith("issuer")]
    if not borrowers or borrowers[0] == named:
        return named
    if key in _OF_POSITIONS:
        return borrowers[0]
    if (cells := records.cells(borrowers[0])).holds(Kind.EMPTY, Kind.MISSING).any():
        cells.source.doubt(
            f"{records.headers[borrowers[0]]!r} has gaps, so obligors are told apart by "
            f"{records.headers[named]!r}. Fill the gaps in, or name one in `columns.issuer`."
        )
        return named
    codes = records.body.codes[:, [named, borrowers[0]]].astype(np.int64)
    pairs = _count(codes[:, 0] << 32 | codes[:, 1])
    if pairs == _count(codes[:, 0]) == _count(codes[:, 1]):
        return named
    if header_key(records.headers[borrowers[0]]).startswith(_OF_PARTIES):
        return _name_or_party(records, named, borrowers[0], credits)
    return borrowers[0]


def _name_or_party(records: Records, name: int, party: int, credits: Collection[int]) -> int:
    """The one of the two that the credit follows. If that does not tell, an id or else the name."""

    def fixes_credit(column: int) -> bool:
        for credit in credits:
            given = ~records.cells(credit).holds(Kind.EMPTY, Kind.MISSING).ravel()
            owner, value = records.body.codes[:, [column, credit]][given].astype(np.int64).T
            if _count(owner << 32 | value) > _count(owner):
                return False
        return True

    header, source = records.headers[party], records.body.source
    is_id = not header_key(header).endswith((*_OF_PARTIES, "name"))
    by_name, by_party = fixes_credit(name), fixes_credit(party)
    column = party if (is_id if by_name == by_party else by_party) else name
    if by_name:
        (source.doubt if by_party else source.warn)(
            f"obligors are told apart by {records.headers[column]!r}, and not by "
            f"{records.headers[name + party - column]!r}. {_NAME_THE_BORROWER}"
        )
    return column


def position_column(records: Records, taken: Collection[int]) -> int | None:
    """The column of the positions' own ids, if there is one."""
    return next(iter(headed(records, _OF_POSITIONS, taken)), None)


def warn_of_split_issuers(records: Records, issuer: int) -> None:
    """Doubt a book whose obligors look like the single bonds of fewer issuers."""
    if header_key(records.headers[issuer]) in _OF_ISSUERS + BORROWER_HEADERS:
        return
    body, remedy = records.body, f"Bonds of one issuer default together. {_NAME_THE_BORROWER}"
    for column in [*headed(records, _OF_POSITIONS, [issuer]), issuer]:
        if rows := _split_issuer(records.cells(column), body.codes[:, issuer]):
            body.source.doubt(
                f"{body.quoted(rows[0], issuer)} and {body.quoted(rows[1], issuer)} count as two "
                f"obligors, but their CUSIPs have one issuer. {remedy} If there is none, add an "
                "`issuer` column with the first six characters of each CUSIP."
            )
            return
    if (bonds := records.cells(issuer).matches(_BOND)).mean() > 0.5:
        body.source.doubt(
            f"names such as {body.quoted(int(bonds.argmax()), issuer)} are of single bonds, and "
            f"each counts as an obligor. {remedy} If there is none, add an `issuer` column."
        )


def _split_issuer(ids: Grid, names: Codes) -> tuple[int, int] | None:
    """Two rows whose CUSIPs have one issuer, and whose names differ."""
    rows = np.flatnonzero(ids.matches(_CUSIP).ravel() & ids.holds(Kind.TEXT).ravel())
    first_row: dict[str, int] = {}
    for row, code in zip(rows.tolist(), ids.take(rows).column(0), strict=True):
        first = first_row.setdefault(code[2:8] if len(code) == 12 else code[:6], row)
        if names[first] != names[row]:
            return first, row
    return None


def position_ids(names: list[str], obligor: Ints, cells: Grid | None, header: str) -> list[str]:
    """Distinct ids: the file's, or else the obligor's name; repeats are numbered, as `name#2`."""
    ids, label = names, obligor
    if cells is not None:
        missing = cells.holds(Kind.EMPTY, Kind.MISSING).ravel()
        label = np.where(missing, -1 - obligor, cells.codes[:, 0])
        ids = cells.column(0)
        for row in np.flatnonzero(missing).tolist():
            ids[row] = names[row]
    order = np.argsort(label, kind="stable")
    is_first = np.append(True, np.diff(label[order]) != 0)
    if is_first.all():
        return ids
    repeats = np.flatnonzero(~is_first & (label[order] >= 0))
    if cells is not None and len(repeats) and header_key(header) not in SECURITY_HEADERS:
        earlier, later = order[repeats[0] - 1 : repeats[0] + 1].tolist()
        cells.source.doubt(
            f"the position {cells.quoted(later, 0)} is at {cells.place(earlier, 0)} and at "
            f"{cells.place(later, 0)}, and both count. If one is a copy, or is of another date, "
            "remove it."
        )
    run = np.cumsum(is_first) - 1
    number = np.empty(len(label), dtype=np.int64)
    within = np.arange(len(label)) - np.flatnonzero(is_first)[run] + 1
    number[order] = within * (np.bincount(run)[run] > 1)
    return [f"{each}#{n}" if n else each for each, n in zip(ids, number.tolist(), strict=True)]


def _count(codes: Ints) -> int:
    return int(np.count_nonzero(np.diff(np.sort(codes)))) + 1


def _without_header(records: Records, taken: Collection[int]) -> int:
    """The first column of text, unless it repeats itself beside a column of loans."""
    if described := headed(records, _OF_HOLDINGS, taken):
        return described[0]
    body, loans = records.body, position_column(records, taken)
    if loans is not None:
        free = [n for n in np.flatnonzero(body.text_columns()).tolist() if n not in taken]
        is_distinct = free and _count(body.codes[:, free[0]].astype(np.int64)) == body.height
        column: int = free[0] if is_distinct else loans
        has_others = len({*taken, loans}) < body.width
        if column == loans:
            (body.source.doubt if has_others else body.source.warn)(
                f"no column of borrowers was found, so each {records.headers[loans]!r} is an "
                f"obligor of its own. {_NAME_THE_BORROWER}"
            )
        return column
    column = records.name_column(None, "columns.issuer", taken)
    if _count(body.codes[:, column].astype(np.int64)) < body.height:
        body.source.doubt(
            f"no header says which column holds the obligors, so rows with the same "
            f"{records.headers[column]!r} default together. {_NAME_THE_BORROWER}"
        )
    return column
