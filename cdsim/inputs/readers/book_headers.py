"""The usual headers of loan tapes and fund holdings, as `header_key` writes them.

Each list has the likeliest header first.
"""

import re
from itertools import product

from cdsim.inputs.cells.headers import NAME_HEADERS, RATING_HEADERS
from cdsim.terms import BookField


def _joined(*parts: str) -> tuple[str, ...]:
    """Every way to take one word from each part in turn; `-` stands for no word."""
    return tuple("".join(words).replace("-", "") for words in product(*map(str.split, parts)))


_IDS = "id number no nr ref code key"
_SPANS = "- years year yrs y months month mths m days"

PLAIN_HEADERS: dict[BookField, tuple[str, ...]] = {
    "notional": ("notional", "notionalamount", "ead", "nominal", "principal", "amount"),
    "recovery": ("recovery", "recoveryrate"),
    "lgd": ("lgd", "lossgivendefault"),
    "recovery_sd": ("recoverysd",),
    "exposure": ("exposure",),
    "hazard": ("hazard", "hazardrate"),
    "pd": ("pd", "pd1y", "1ypd", "defaultprobability", "probabilityofdefault"),
    "spread_bp": ("spreadbp", "spread", "cdsspread"),
    "curve": ("curve",),
    "initial_hazard": ("initialhazard",),
    "sector": ("sector", "industry"),
    "rating": RATING_HEADERS,
    "group": ("group",),
}
"""The headers that say plainly what they hold. They come before any of `TAPE_HEADERS`."""

TAPE_HEADERS: dict[BookField, tuple[str, ...]] = {
    # Recovery is a share of what is owed, so par comes before market value.
    "notional": _joined(
        "exposureatdefault ead exposure totalexposure currentexposure creditexposure netexposure "
        "grossexposure outstandingbalance currentbalance outstandingprincipal principaloutstanding "
        "principalbalance currentprincipalbalance unpaidprincipalbalance currentactualupb "
        "currentupb upb outprncp amountoutstanding outstanding loanbalance balance drawnbalance "
        "drawn parvalue par currentface facevalue face nominalvalue nominal notionalvalue "
        "notional principal marketvalue mktvalue mv bookvalue fundedamnt loanamount loanamnt "
        "amount",
        "- amount amt usd eur gbp chf jpy",
    ),
    "lgd": _joined("- downturn dt regulatory final facility loan expected", "lgd", "- rate dt")
    + _joined("lgd", "downturn estimate"),
    "recovery": _joined("expected assumed", "recovery", "- rate"),
    "sector": _joined(
        "- gics bics obligor borrower issuer", "sector industry", "- name group code"
    ),
    "rating": _joined(
        "internal obligor borrower counterparty cpty risk credit current composite external rating",
        "rating grade riskrating",
    ),
    "maturity": _joined("remaining residual rem", "term maturity tenor life", _SPANS)
    + _joined("years months days time", "tomaturity remaining")
    + _joined("maturity finalmaturity legalmaturity mat expiry end", "date dt")
    + _joined("maturity finalmaturity effectivematurity term loanterm tenor", "- in", _SPANS),
    "amortisation": _joined("amortisation amortization amort repayment", "- type profile method"),
    "side": _joined("side direction longshort buysell tradeside protection"),
    "coupon_bp": _joined("coupon couponrate couponyield cpn interestrate intrate"),
    "frequency": _joined("- coupon cpn payment", "frequency freq"),
}

BORROWER_HEADERS = (
    *_joined("obligor borrower issuer counterparty cpty debtor customer client", _IDS),
    *_joined("obligor borrower debtor", "name -"),
    *_joined("counterpartyname cptyname cpty customername customer clientname client memberid lei"),
)
LOAN_HEADERS = (
    *_joined("position facility loan exposure contract account deal trade asset instrument", _IDS),
    *_joined("facility loan"),
)
SECURITY_HEADERS = ("isin", "cusip", "sedol", "figi", "securityid", "identifier")
PD_HEADER = re.compile(
    r"(?:[0-9]+(?:m|mo|months?|y|yrs?|years?)|oneyear|annual|ttc|pit|obligor|borrower|final|"
    r"regulatory|cum|cumulative|lifetime)*"
    r"(?:pd|edf|defaultprob(?:ability)?|prob(?:ability)?(?:of)?default)"
    r"(?:[0-9]+(?:m|mo|months?|y|yrs?|years?)|oneyear|annual|ttc|pit|final|lifetime|percent|pct|bps?)*"
)

NUMERIC_FIELDS: tuple[BookField, ...] = (
    "notional", "recovery", "lgd", "recovery_sd", "hazard", "pd", "spread_bp", "initial_hazard",
)  # fmt: skip
CREDIT_FIELDS: set[BookField] = {"hazard", "pd", "spread_bp", "curve"}
ID_HEADERS = {*NAME_HEADERS, *BORROWER_HEADERS, *LOAN_HEADERS, *SECURITY_HEADERS}
