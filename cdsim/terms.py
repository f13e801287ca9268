"""The words and bounds that specs, files and models share. It imports no numerical library."""

import re
from typing import Literal

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
Unit = Literal["fraction", "percent", "bp"]
Values = Literal["pd", "hazard", "cds_spread"]
CurveValues = Literal["discount_factors", "zero_rates", "par_yields"]
Compounding = Literal["continuous", "annual", "semiannual"]
Frequency = Literal["daily", "weekly", "monthly", "quarterly", "annual"]
BookField = Literal[
    "issuer", "notional", "recovery", "lgd", "recovery_sd", "exposure", "hazard", "pd",
    "spread_bp", "curve", "initial_hazard", "sector", "rating", "group",
    "position_id", "maturity", "amortisation", "side", "coupon_bp", "frequency",
]  # fmt: skip
ObligorPd = Literal["worst", "weighted"]

DEFAULT_RECOVERY = 0.4
DEFAULT_COUPONS_A_YEAR = 1
MAX_BOOK_NAMES = 5_000_000
MAX_NOTIONAL = 1e18
MAX_RATE = 100.0

IN_A_YEAR = {"d": 365, "w": 365 / 7, "m": 12, "y": 1}
"""How many of a tenor's unit make a year, by the unit's first letter."""

_LABEL = re.compile(r"(\d{1,5}(?:\.\d+)?)\s*(d|w|m|mo|y|yr)", re.IGNORECASE)


def tenor_years(label: str) -> float | None:
    """The years that a label such as `6M` or `5Y` stands for; None if it is not a tenor."""
    match = _LABEL.fullmatch(label.strip())
    return float(match[1]) / IN_A_YEAR[match[2][0].lower()] if match else None
