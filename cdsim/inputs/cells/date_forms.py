"""The ways in which one date is written."""

import datetime
import re
from functools import cache
from typing import NamedTuple

from cdsim.terms import DateOrder


class DateParts(NamedTuple):
    """A year of two or four digits, a month, and a day or None for the month's last."""

    year: int
    month: int
    day: int | None


_MONTH_NAMES = (
    "jan(?:uary)?", "feb(?:ruary)?", "mar(?:ch)?", "apr(?:il)?", "may", "june?", "july?",
    "aug(?:ust)?", "sep(?:t|tember)?", "oct(?:ober)?", "nov(?:ember)?", "dec(?:ember)?",
)  # fmt: skip
_MONTHS = {name[:3]: number for number, name in enumerate(_MONTH_NAMES, 1)}

_NAME = rf"(?P<name>{'|'.join(_MONTH_NAMES)})\.?"
_YEAR = r"(?P<year>[12][0-9]{3})"
_ANY_YEAR = r"(?P<year>[12][0-9]{3}|[0-9]{2})"
_MONTH = r"(?P<month>[0-9]{1,2})"
_DAY = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_TIME = (
    r"(?:(?:t|,? |:)[0-9]{1,2}:[0-9]{2}[0-9:.,]*(?: ?[ap]m)?(?: ?[a-z]{1,4})?(?: ?[-+][0-9:]+)?)?"
)

_UNORDERED = rf"(?P<first>[0-9]{{1,2}})[-/.](?P<second>[0-9]{{1,2}})[-/.]{_ANY_YEAR}"
_FORMS = (
    rf"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}",
    rf"{_YEAR}年{_MONTH}月(?:{_DAY}日)?",
    rf"(?P<era>[shr])(?P<year>[0-9]{{1,2}})\.{_MONTH}\.{_DAY}",
    _UNORDERED,
    rf"{_DAY}\.?[-/ ]?{_NAME}[-/, ]{{0,2}}{_ANY_YEAR}",
    rf"{_NAME}[-/ ]{_DAY}[-/, ]{{1,2}}{_ANY_YEAR}",
    rf"{_YEAR}[-/ ]?{_NAME}(?:[-/ ]{_DAY})?",
    rf"{_NAME}[-/, ']{{0,2}}{_ANY_YEAR}",
    rf"{_YEAR}(?:[-/:]|[- ]?m){_MONTH}",
    rf"{_MONTH}[-/]{_YEAR}",
    rf"{_YEAR}[-/: ]?q(?P<quarter>[1-4])",
    rf"q(?P<quarter>[1-4])[-/ ]?{_YEAR}",
)
_DIGITS = r"(?P<year>(?:19|20|21)[0-9]{2})(?:(?P<month>[01][0-9])(?P<day>[0-3][0-9])?)?(?:\.0+)?"
_SERIAL = r"[1-7][0-9]{4}(?:[.,][0-9]+)?"
_EPOCH = r"[0-9]{9,10}(?:000)?"
# The year before the first of each Japanese era: Showa, Heisei and Reiwa.
_ERAS = {"s": 1925, "h": 1988, "r": 2018}
_SERIAL_ZERO = datetime.date(1899, 12, 30)
_EPOCH_ZERO = datetime.date(1970, 1, 1)


def _without_groups(pattern: str) -> str:
    return re.sub(r"\?P<\w+>", "?:", pattern)


# What can only be a date, and the numbers that may stand for one.
ANY_DATE = _without_groups(f"{_WEEKDAY}(?:{'|'.join(_FORMS)}){_TIME}")
DATE_AS_NUMBER = _without_groups(f"{_DIGITS}|{_SERIAL}|{_EPOCH}")


@cache
def _pattern(form: str) -> re.Pattern[str]:
    return re.compile(f"{_WEEKDAY}{form}{_TIME}", re.IGNORECASE)


def needs_order(text: str) -> bool:
    """Whether the text is like 01/02/2024, which does not say which part is the month."""
    return _pattern(_UNORDERED).fullmatch(text) is not None


def date_parts(text: str, order: DateOrder) -> DateParts | None:
    """The parts of a date, which may not be in the calendar; None if it has no known form."""
    for form in (*_FORMS, _DIGITS):
        if found := _pattern(form).fullmatch(text):
            fields = {key: value for key, value in found.groupdict().items() if value}
            return _in_order(fields, order) if "first" in fields else _named(fields)
    return _counted(text)


def _in_order(fields: dict[str, str], order: DateOrder) -> DateParts:
    part = dict(zip(order, (int(fields[key]) for key in ("first", "second", "year")), strict=True))
    return DateParts(part["y"], part["m"], part["d"])


def _named(fields: dict[str, str]) -> DateParts:
    if "name" in fields:
        month = _MONTHS.get(fields["name"][:3].lower(), 0)
    else:
        month = int(fields.get("month", 3 * int(fields.get("quarter", 4))))
    year = int(fields["year"]) + _ERAS.get(fields.get("era", "").lower(), 0)
    return DateParts(year, month, int(fields["day"]) if "day" in fields else None)


def _counted(text: str) -> DateParts | None:
    """A spreadsheet's count of days, or Unix time in seconds or milliseconds."""
    if re.fullmatch(_SERIAL, text):
        date = _SERIAL_ZERO + datetime.timedelta(days=int(text[:5]))
    elif re.fullmatch(_EPOCH, text):
        date = _EPOCH_ZERO + datetime.timedelta(seconds=int(text[:-3] if len(text) > 10 else text))
    else:
        return None
    return DateParts(date.year, date.month, date.day)
