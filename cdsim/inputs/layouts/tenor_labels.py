"""The tenor or horizon of a series, whether a column, a header row or its own name gives it."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from cdsim.errors import some_of
from cdsim.inputs.cells.grid import NothingChosenError, Source
from cdsim.inputs.cells.headers import header_key
from cdsim.terms import IN_A_YEAR

_Key = TypeVar("_Key")

_UNITS = r"years?|yrs?|y|months?|mths?|mos?|m|weeks?|wks?|w|days?|d"
_TENOR = re.compile(
    rf"(?<![0-9])(?P<count>[0-9]{{1,3}}(?:\.[0-9]+)?)[-_ ]?(?P<unit>{_UNITS})(?![^\W_])"
    rf"|(?<![^\W_])(?P<first>years?|months?|yr)[-_ ]?(?P<then>[0-9]{{1,3}})(?![^\W_])",
    re.IGNORECASE,
)
_USUAL_TENOR = re.compile(
    r"([1-9]|1[025]|2[05]|30)[-_ ]?y.*|([12369]|12|18|24|36|48|60|84|120)[-_ ]?m.*", re.IGNORECASE
)
_HEADER = re.compile(
    rf"(cds|pd|forecast)?(tenor|term|horizon|maturity|maturitie)s?(in)?({_UNITS})?|years|months"
)
_NUMBER = re.compile(r"[0-9]{1,4}([.,][0-9]+)?")
_TERSE = re.compile(r"(?P<unit>[ym])?(?P<count>[0-9]{1,3}(\.[0-9]+)?)", re.IGNORECASE)
# Words by which a bare tenor may stand without naming an issuer.
_CONTRACT_WORDS = re.compile(r"(cds|par|spreads?|pds?|edf|bps?|mid|horizon|tenor)*")


@dataclass(frozen=True)
class Tenor:
    """The tenor of a series: as the file writes it, in years, and whose it is.

    `years` is None for a number without a unit. `issuer` is the series' name without the tenor.
    """

    label: str
    years: float | None
    issuer: str = ""

    @property
    def length(self) -> float | str:
        """What `12M` and `1Y` have in common."""
        return self.label if self.years is None else round(self.years, 6)


def is_tenor_header(header: str) -> bool:
    """Whether a header such as `Tenor` or `horizon_months` says that tenors follow."""
    return _HEADER.fullmatch(header_key(header)) is not None


def tenors_in_text(text: str) -> list[Tenor]:
    """Each part of a text that may be a tenor, such as `3M` and `5Y` in `3M CO 5Y`."""
    return [
        Tenor(
            match[0],
            float(match["count"] or match["then"])
            / IN_A_YEAR[(match["unit"] or match["first"])[0].casefold()],
            " ".join(f"{text[: match.start()]} {text[match.end() :]}".split()).strip("_- "),
        )
        for match in _TENOR.finditer(text)
        if not _is_part_of_code(match)
    ]


def tenors_in_line(
    header: str, cells: Sequence[str], wanted: str | None = None
) -> dict[str, Tenor]:
    """The tenor of each distinct cell, if a column or a header row holds nothing but tenors."""
    headed, tenors = is_tenor_header(header), {}
    if not headed and (terse := _terse_tenors(cells, wanted)):
        return terse
    for cell in filter(None, dict.fromkeys(cells)):
        found = tenors_in_text(cell)
        if headed and _NUMBER.fullmatch(cell):
            found = tenors_in_text(f"{cell} {_unit_of(header)}") or [Tenor(cell, None)]
        if len(found) != 1 or not _CONTRACT_WORDS.fullmatch(header_key(found[0].issuer)):
            return {}
        tenors[cell] = replace(found[0], issuer="")
    return tenors


def tenors_in_headers(headers: Mapping[int, str], wanted: str | None = None) -> dict[int, Tenor]:
    """The tenor in each header over values; those such as `Spread5y` before `Depth5y`."""
    found = {n: tenors[-1] for n, text in headers.items() if (tenors := tenors_in_text(text))}
    plain = {n: t for n, t in found.items() if _CONTRACT_WORDS.fullmatch(header_key(t.issuer))}
    short = {n: text for n, text in headers.items() if _TERSE.fullmatch(text)}
    terse = _terse_tenors(list(short.values()), wanted)
    return plain or found or {n: terse[text] for n, text in short.items() if terse}


def tenors_in_names(names: Sequence[str]) -> dict[str, Tenor]:
    """The tenor in each name's own text. A company called 3M has none.

    Of several candidates, it is the one in which a name differs from another; else the last.
    """
    candidates = {name: found for name in names if (found := tenors_in_text(name))}
    rivals: dict[str, dict[float | str, Tenor]] = defaultdict(dict)
    for found in candidates.values():
        for tenor in found:
            rivals[header_key(tenor.issuer)][tenor.length] = tenor
    tenors = {}
    for name, found in candidates.items():
        # Names such as 3M, 3D Systems and 1-Day Paint begin as short tenors do.
        plain = [t for t in found if (t.years or 0) >= 1 or not name.startswith(t.label)]
        varied = [t for t in found if _is_one_of_several(t, rivals[header_key(t.issuer)])]
        if varied or plain:
            tenors[name] = (varied or plain)[-1]
    return tenors


def at_tenor(wanted: str, stated: Mapping[_Key, Tenor], source: Source) -> list[_Key]:
    """The keys whose tenor is the `wanted` one, as 12M is 1Y; an error if there is none."""
    lengths = [tenor.length for tenor in tenors_in_text(wanted) if not tenor.issuer]
    kept = [
        key
        for key, tenor in stated.items()
        if tenor.length in lengths or tenor.label.casefold() == wanted.casefold()
    ]
    if not kept:
        labels = list(dict.fromkeys(tenor.label for tenor in stated.values()))
        raise NothingChosenError(
            f"{source}: it has no tenor {wanted!r}. Set `tenor` to one of {some_of(labels, 15)}.",
            "tenor",
        )
    return kept


def names_at_tenor(
    wanted: str, names: Sequence[str], tenors: Mapping[str, Tenor], source: Source
) -> list[int]:
    """The positions of the names of the `wanted` tenor, with a note of those that state none."""
    stated = {n: tenors[name] for n, name in enumerate(names) if name in tenors}
    kept = at_tenor(wanted, stated, source)
    if unstated := [name for name in names if name not in tenors]:
        source.warn(f"no tenor is stated for {some_of(unstated)}, so `tenor` leaves them out.")
    issuers = {header_key(stated[n].issuer) for n in kept}
    lacking = {t.issuer: None for t in stated.values() if header_key(t.issuer) not in issuers}
    if lacking:
        source.warn(f"there is no series at {wanted} for {some_of(list(lacking))}.")
    return kept


def refuse_several_tenors(
    tenors: Mapping[str, Tenor], names: Sequence[str], source: Source, remedy: str
) -> None:
    """Refuse `names` if some are one issuer at several tenors. `remedy` is the spec's own."""
    by_issuer: dict[str, list[str]] = defaultdict(list)
    for name in filter(tenors.__contains__, names):
        by_issuer[header_key(tenors[name].issuer)].append(name)
    for series in by_issuer.values():
        if len({tenors[name].length for name in series}) > 1:
            raise source.error(
                f"{some_of(series, 6)} are tenors or horizons of one issuer, not separate issuers. "
                f"Set `tenor: {tenors[series[-1]].label}` or another to keep one, or {remedy}."
            )


def common_tenor(tenors: Mapping[str, Tenor], names: Sequence[str], source: Source) -> Tenor | None:
    """The tenor of all the `names` that state one; a doubt, and None, if they differ."""
    examples = {tenors[name].length: name for name in reversed(names) if name in tenors}
    if len(examples) > 1:
        mixed = " and ".join(f"{tenors[n].label} for {n!r}" for n in list(examples.values())[:2])
        source.doubt(
            f"its series are of different tenors or horizons, such as {mixed}, but are read as "
            "alike. Set `tenor` to keep the series of one."
        )
    return tenors[examples.popitem()[1]] if len(examples) == 1 else None


def _terse_tenors(cells: Sequence[str], wanted: str | None) -> dict[str, Tenor]:
    """Headers such as `12` or `Y1` may be names, so they are tenors only if one is `wanted`."""
    matches = [_TERSE.fullmatch(cell) for cell in cells if cell]
    if not wanted or not all(matches):
        return {}
    return {
        m[0]: Tenor(m[0], float(m["count"]) / IN_A_YEAR[m["unit"].lower()] if m["unit"] else None)
        for m in filter(None, matches)
    }


def _is_part_of_code(match: re.Match[str]) -> bool:
    """Whether a match is the end of an id, as in the RED code `4G425M` but not in `JPM5Y`."""
    before = re.split(r"[\W_]", match.string[: match.start()])[-1]
    return bool(before) and not (before.isalpha() and _USUAL_TENOR.fullmatch(match[0]))


def _is_one_of_several(tenor: Tenor, rivals: Mapping[float | str, Tenor]) -> bool:
    """Whether an issuer has other tenors. A bare 3M and 3D, and no more, are two companies."""
    in_days = [rival.label[-1] in "dD" for rival in rivals.values()]
    return len(rivals) > 2 or (len(rivals) == 2 and (bool(tenor.issuer) or sum(in_days) != 1))


def _unit_of(header: str) -> str:
    unit = re.search(r"year|yr|month|week|day", header.casefold())
    return unit[0] if unit else ""
