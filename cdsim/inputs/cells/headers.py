"""What the words around a table mean: headers, units, totals and notes."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from cdsim.arrays import Floats
from cdsim.errors import InputError, some_of, suggestion
from cdsim.inputs.cells.grid import Grid, Source
from cdsim.inputs.cells.words import Kind
from cdsim.terms import Unit

# How many rows or columns into a file its header or its dates may stand.
SEARCH_DEPTH = 200

# Each list has the likeliest header first, as `header_key` writes it.
DATE_HEADERS = (
    "date", "dates", "observationdate", "datadate", "asofdate", "asof", "tradedate", "quotedate",
    "pricedate", "businessdate", "valuationdate", "ratingdate", "effectivedate", "datetime",
    "timestamp", "time", "timeperiod", "period", "monthend", "yyyymmdd", "yyyymm", "month", "day",
    "quarter", "year", "datum", "fecha",
)  # fmt: skip
NAME_HEADERS = (
    "issuer", "issuername", "name", "companyname", "company", "entityname", "entity",
    "referenceentity", "obligorname", "obligor", "counterparty", "borrower", "firm", "shortname",
    "security", "ticker", "symbol", "issuerid", "companyid", "companynumber", "obligorid", "code",
    "companycode", "ric", "redcode", "isin", "cusip", "gvkey", "permno", "id",
)  # fmt: skip
RATING_HEADERS = (
    "rating", "ratings", "creditrating", "issuerrating", "ratingclass", "class", "grade",
    "sprating", "moodysrating", "fitchrating", "sp", "moodys", "fitch", "avrating",
)  # fmt: skip
# What a vendor writes over the terms that tell one name's several series apart.
CONTRACT_HEADERS = ("tenor", "term", "horizon", "tier", "seniority", "currency", "ccy", "field")

_DESCRIPTIONS = re.compile(
    r"(comment|note|remark|source|description|status|flag|sector|industry|region|unit)s?|country|"
    r"currency|ccy"
)
_STATED_UNITS: dict[Unit, str] = {
    "percent": r"%|percent|\bpct\b",
    "bp": r"\bbps?\b|basis points?",
    "fraction": r"\b(fraction|decimal)\b",
}
_STATED_SPAN = re.compile(r"(?<![0-9.])([0-9]{1,3})[- ]?(?:(m|mo|months?)|y|yrs?|years?)\b")
_UNIT = re.compile(
    r"[(\[].*[)\]]|(in )?(units?|%|percent|pct|bps?|basis points|fraction|decimal|years?|text|"
    r"[$€£¥]|usd|eur|gbp|jpy|chf|[ymd]{2,4}[-/.][ymd]{2}[-/.][ymd]{2,4}|-)",
    re.IGNORECASE,
)
_SUMMARY = re.compile(
    r"((grand|sub) ?)?totals?|sum|average|avg|mean|median|min(imum)?|max(imum)?|count|st\.? ?dev",
    re.IGNORECASE,
)
# The word that a label must hold to stand for each statistic.
_STATISTICS: list[tuple[str, Callable[[Floats, int], Floats]]] = [
    ("", np.nansum),
    ("", np.nanmean),
    ("median", np.nanmedian),
    ("min", np.nanmin),
    ("max", np.nanmax),
]
_NOTE = re.compile(
    r"#(?!#+$)|[*©]|(sources?|notes?|copyright|disclaimer|exported|generated|downloaded|end of)\b",
    re.IGNORECASE,
)


def header_key(header: str) -> str:
    """A header without its case, spacing, punctuation or remarks in brackets."""
    return re.sub(r"[\W_]", "", without_remarks(header).casefold())


def without_remarks(header: str) -> str:
    """A header without what it has in brackets."""
    return re.sub(r"[(\[][^)\]]{0,40}[)\]]", "", header)


def likeliest(
    headers: Sequence[str], known: Sequence[str], source: Source, remedy: str = "columns"
) -> int | None:
    """The position of the header that stands first in `known`; the key `remedy` settles a tie."""
    keys = [header_key(header) for header in headers]
    for key in known:
        if key in keys:
            return _only(
                [n for n, other in enumerate(keys) if other == key], headers, source, remedy
            )
    return None


def positions_of(wanted: str, headers: Sequence[str]) -> list[int]:
    """Where the header that the user named stands: as typed or, failing that, loosely."""
    key = header_key(wanted)
    exact = [n for n, header in enumerate(headers) if wanted and header == wanted]
    return exact or [n for n, header in enumerate(headers) if key and header_key(header) == key]


def named(wanted: str, headers: Sequence[str], source: Source, key: str) -> int:
    """The position of the header that the spec's `key` names."""
    if found := positions_of(wanted, headers):
        return _only(found, headers, source, key)
    raise unknown_header(wanted, headers, source, key)


def unknown_header(wanted: str, headers: Sequence[str], source: Source, key: str) -> InputError:
    """The error for a header that the spec's `key` names and the file lacks."""
    shown = [header for header in dict.fromkeys(headers) if header]
    offer = f"; it has {some_of(shown, 12)}" if shown else ""
    return source.error(f"there is no header {wanted!r}{offer}.{suggestion(wanted, shown)}", key)


def refuse_overflow(body: Grid, headers: Sequence[str]) -> None:
    """Refuse cells to the right of the last header, as a stray separator leaves."""
    last = max((n for n, header in enumerate(headers) if header), default=body.width)
    beyond = body.take(columns=slice(last + 1, None))
    if not beyond.holds(Kind.DATE).any():
        beyond.refuse(
            beyond.codes > 0,
            "has no header. Add one, leave its column out with `range`, or put quotation marks "
            "around a cell with a separator.",
        )


def warn_of_lookalikes(labels: Iterable[str], what: str, tell: Callable[[str], None]) -> None:
    """Warn of labels that differ only in case, spacing or punctuation, and so are kept apart."""
    first_spelling: dict[str, str] = {}
    for label in sorted(set(labels)):
        key = re.sub(r"[\s.,]", "", unicodedata.normalize("NFKC", label).casefold())
        if first_spelling.setdefault(key, label) != label:
            tell(
                f"{first_spelling[key]!r} and {label!r} count as two {what}. If they are one, "
                "spell them alike."
            )
            return


def stated_unit(text: str) -> Unit | None:
    """The unit that a header such as `PD (%)` or `spread_bp` states."""
    text = text.casefold().replace("_", " ")
    return next((unit for unit, sign in _STATED_UNITS.items() if re.search(sign, text)), None)


def stated_years(text: str) -> float | None:
    """The years that a header such as `PD (5Y)` or `pd_12m` states."""
    span = _STATED_SPAN.search(text.casefold().replace("_", " "))
    return int(span[1]) / (12 if span[2] else 1) if span else None


def describes(header: str) -> bool:
    """Whether a header stands over words, so that no numbers are missed beneath it."""
    key = header_key(header)
    return key in NAME_HEADERS + RATING_HEADERS or _DESCRIPTIONS.fullmatch(key) is not None


def is_units_row(cells: Sequence[str]) -> bool:
    """Whether a row holds nothing but units."""
    return all(_UNIT.fullmatch(cell) for cell in cells if cell)


def is_note(text: str) -> bool:
    """Whether a line begins as a footnote does."""
    return _NOTE.match(text) is not None


def is_summary(label: str) -> bool:
    """Whether a label is a word such as `Total`, which may yet be a company's name."""
    return _SUMMARY.fullmatch(label.strip(": ")) is not None


def sums_up(label: str, row: Floats, others: Floats) -> bool:
    """Whether at least half of a row's numbers are what `label` says of the rows of `others`.

    Any label may stand for the sum or the mean, as a pivot table's `Grand Total` does.
    """
    usable = ~np.isnan(row) & ~np.isnan(others).all(axis=0)
    if len(others) < 2 or not usable.any():
        return False
    said = [statistic for word, statistic in _STATISTICS if word in label.casefold()]
    with np.errstate(all="ignore"):
        figures = np.array([each(others[:, usable], 0) for each in said])
    matches = np.isclose(row[usable], figures, rtol=1e-3, atol=0) & (figures != 0)
    return bool(2 * matches.any(axis=0).sum() >= (~np.isnan(row)).sum())


def _only(found: list[int], headers: Sequence[str], source: Source, key: str) -> int:
    rivals = [headers[n] for n in found]
    if len(set(map(str.casefold, rivals))) > 1:
        raise source.error(
            f"any of {some_of(rivals)} could be meant. Name one in `{key}`, or keep only one."
        )
    if len(found) > 1:
        raise source.error(f"the header {rivals[1]!r} is repeated. Rename or remove one.")
    return found[0]
