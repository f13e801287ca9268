"""Users' text made safe to show, and numbers as a person reads them."""

import math
import re
from decimal import Decimal

_DOUBLE_DIGITS = 15
# Control and direction characters steer a terminal, hide text, or make an SVG file unreadable.
_STEERING = re.compile(
    r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def harmless(text: str) -> str:
    r"""The text with each control character but the line feed written out, as in `\x1b`."""
    return _STEERING.sub(lambda found: ascii(found[0])[1:-1], text)


def decimals_for(value: float, digits: int) -> int:
    """The decimal places that show so many significant digits of a number other than 0."""
    return min(max(digits - 1 - math.floor(math.log10(abs(value))), 0), _DOUBLE_DIGITS)


def in_full(value: float, digits: int) -> str:
    """A number to so many significant digits, or to the unit, with separators and no exponent."""
    if value == 0 or not math.isfinite(value):
        return f"{value + 0.0:g}"
    if abs(value) >= 10**_DOUBLE_DIGITS:  # Further digits would be those of its binary form.
        return f"{Decimal(f'{value:.{_DOUBLE_DIGITS}g}'):,f}"
    text = f"{value:z,.{decimals_for(value, digits)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def in_years(years: float) -> str:
    """Such as `1 year` or `0.5 years`."""
    return f"{years:g} year{'s' * (years != 1)}"
