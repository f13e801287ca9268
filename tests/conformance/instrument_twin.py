"""A plain twin of the pricers, for three names under a one-factor normal copula.

It sums over each name's default time and over which of the others went before it. It shares no
code with the package, and takes instruments as the mappings that a spec holds.
"""

from functools import cache
from itertools import product

import numpy as np
from scipy.special import ndtr, ndtri

RATE, CORRELATION = 0.03, 0.3
NOTIONAL = {"a": 100.0, "b": 200.0, "c": 100.0}
RECOVERY = {"a": 0.4, "b": 0.25, "c": 0.5}
LOSS = {name: NOTIONAL[name] * (1 - RECOVERY[name]) for name in NOTIONAL}
SCALE = {"a": 1.0, "b": 1.5, "c": 0.5}
# The hazard of `a` in the first year, and after it.
HAZARDS = {"flat": (0.05, 0.05), "sloped": (0.01, 0.12), "zero": (0.0, 0.0), "high": (3.0, 3.0)}

_EDGES = np.linspace(0, 3, 3 * 2400 + 1)
_TIMES = (_EDGES[1:] + _EDGES[:-1]) / 2


def integrated_hazard(shape, name, time):
    first, later = HAZARDS[shape]
    return SCALE[name] * (first * np.minimum(time, 1) + later * np.maximum(time - 1, 0))


@cache
def _defaults(shape):
    """The probability in each step that a name defaults, after just the given others."""
    factor = np.linspace(-8, 8, 81)[:, None]
    weight = np.exp(-(factor[:, 0] ** 2) / 2)
    by_edge = {}
    for name in NOTIONAL:
        threshold = -ndtri(np.exp(-integrated_hazard(shape, name, _EDGES)))
        by_edge[name] = ndtr((threshold - CORRELATION**0.5 * factor) / (1 - CORRELATION) ** 0.5)
    found = {}
    for name, gone in product(NOTIONAL, product([False, True], repeat=2)):
        others = dict(zip((other for other in NOTIONAL if other != name), gone, strict=True))
        joint = np.diff(by_edge[name])
        for other, is_gone in others.items():
            midway = (by_edge[other][:, 1:] + by_edge[other][:, :-1]) / 2
            joint = joint * (midway if is_gone else 1 - midway)
        before = frozenset(other for other in others if others[other])
        found[name, before] = weight @ joint / weight.sum()
    return found


def _cds(terms, name, before):
    reference, seller = terms["reference"], terms.get("seller")
    pays = name == reference and seller not in before
    stops = name in (reference, seller) and not before & {reference, seller}
    if terms.get("premium_outlives_seller"):
        stops = name == reference
    return NOTIONAL[reference], pays * LOSS[name], stops * NOTIONAL[reference]


def _index(terms, name, before):
    names = terms.get("names", NOTIONAL)
    is_in = name in names
    return sum(NOTIONAL[each] for each in names), is_in * LOSS[name], is_in * NOTIONAL[name]


def _nth_to_default(terms, name, before):
    names = terms.get("names", NOTIONAL)
    notional = np.mean([NOTIONAL[each] for each in names])
    is_nth = name in names and len(before & set(names)) == terms["rank"] - 1
    return notional, is_nth * LOSS[name], is_nth * notional


def _tranche(terms, name, before):
    low, high = (terms[key] * sum(NOTIONAL.values()) for key in ("attach", "detach"))
    lost = sum(LOSS[each] for each in before)
    hit = np.clip(lost + LOSS[name], low, high) - np.clip(lost, low, high)
    return high - low, hit, hit


# A swap's notional, and what one default pays and takes out of the premium.
_SWAPS = {"cds": _cds, "index": _index, "nth_to_default": _nth_to_default, "tranche": _tranche}


def _periods(terms):
    ends = np.arange(terms["maturity"], 1e-9, -1 / terms.get("frequency", 4))[::-1]
    return np.append(0, ends[:-1]), ends


def _swap(terms, shape):
    protection = annuity = 0.0
    for start, end in zip(*_periods(terms), strict=True):
        during, by_end = (start < _TIMES) & (end > _TIMES), end > _TIMES
        paid_at = end if terms.get("settlement") == "period_end" else _TIMES[during]
        discount, coupon = np.exp(-RATE * paid_at), (end - start) * np.exp(-RATE * end)
        for (name, before), probability in _defaults(shape).items():
            notional, pays, stops = _SWAPS[terms["kind"]](terms, name, before)
            protection += pays * np.sum(discount * probability[during])
            annuity -= stops * coupon * probability[by_end].sum()
            if terms.get("accrual_on_default", True):
                annuity += stops * np.sum((_TIMES[during] - start) * discount * probability[during])
        annuity += notional * coupon
    return {
        "protection_leg": protection,
        "risky_annuity": annuity,
        "par_spread_bp": 1e4 * protection / annuity,
        "upfront": protection - terms.get("coupon_bp", 0) / 1e4 * annuity,
    }


def _paid_on_default(shape, name, maturity):
    """The value of 1 at the name's default, in closed form, for a maturity over a year."""
    first, later = (SCALE[name] * hazard for hazard in HAZARDS[shape])

    def piece(hazard, years):
        return -hazard / (hazard + RATE) * np.expm1(-(hazard + RATE) * years)

    return piece(first, 1) + np.exp(-first - RATE) * piece(later, maturity - 1)


def _bond(terms, shape):
    name, (starts, ends) = terms["issuer"], _periods(terms)
    flows = terms.get("coupon_bp", 0) / 1e4 * (ends - starts) + (ends == ends[-1])
    riskless, survival = flows * np.exp(-RATE * ends), np.exp(-integrated_hazard(shape, name, ends))
    recovery = RECOVERY[name]
    prices = {
        "face": riskless @ survival + recovery * _paid_on_default(shape, name, ends[-1]),
        "treasury": riskless @ (recovery + (1 - recovery) * survival),
        "market_value": riskless @ survival ** (1 - recovery),
    }
    return {"price": NOTIONAL[name] * prices[terms.get("recovery_of", "face")]}


def _standard_cds(terms, shape):
    """Its quote comes back, or on a curve its protection leg has a closed form."""
    if "curve" not in terms:
        return {key: terms[key] for key in ("quoted_spread_bp", "upfront") if key in terms}
    days = np.datetime64(terms["maturity"]) - np.datetime64(VALUATION_DATE)
    paid = _paid_on_default(shape, terms["curve"], days.astype(int) / 365)
    return {"protection_leg": terms.get("notional", 1) * (1 - terms.get("recovery", 0.4)) * paid}


VALUATION_DATE = "2024-06-14"
TWINS = {**dict.fromkeys(_SWAPS, _swap), "bond": _bond, "standard_cds": _standard_cds}
