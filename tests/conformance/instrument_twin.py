"""A plain twin of the pricers, for three names under a one-factor normal copula.

It sums over each name's default time and over which of the others went before it. It shares no
code with the package, and takes instruments as the mappings that a spec holds.
"""

from functools import cache, partial
from itertools import compress, product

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
def _defaults(shape, start):
    """The probability of each set of names that default before the start, and after it in each
    step that a name defaults, given just which others went before it and which before the start.
    """
    factor = np.linspace(-8, 8, 81)[:, None]
    weight = np.exp(-(factor[:, 0] ** 2) / 2)
    weight /= weight.sum()
    steps, states = {}, {}
    for name in NOTIONAL:
        threshold = -ndtri(np.exp(-integrated_hazard(shape, name, np.maximum(_EDGES, start))))
        by_edge = ndtr((threshold - CORRELATION**0.5 * factor) / (1 - CORRELATION) ** 0.5)
        midway, early = (by_edge[:, 1:] + by_edge[:, :-1]) / 2, by_edge[:, :1]
        steps[name] = np.diff(by_edge)
        states[name] = {"alive": 1 - midway, "before": midway - early, "early": early}
    at_start, later = {}, {}
    for gone in product([False, True], repeat=3):
        early = frozenset(compress(NOTIONAL, gone))
        each = [states[n]["early"] if n in early else 1 - states[n]["early"] for n in NOTIONAL]
        at_start[early] = float(weight @ np.prod(each, axis=0)[:, 0])
    possible = ["alive", "before", "early"] if start else ["alive", "before"]
    for name, pair in product(NOTIONAL, product(possible, repeat=2)):
        others = dict(zip((other for other in NOTIONAL if other != name), pair, strict=True))
        first, second = (states[other][state] for other, state in others.items())
        sets = (frozenset(n for n in others if others[n] == state) for state in ("before", "early"))
        later[name, *sets] = weight @ (steps[name] * first * second)
    return at_start, later


def _cds(terms, gone, early):
    reference, seller = terms["reference"], terms.get("seller")
    parties = {reference} if terms.get("premium_outlives_seller") else {reference, seller}
    return NOTIONAL[reference] * (not parties & (gone | early))


def _index(terms, gone, early):
    return sum(NOTIONAL[name] for name in terms.get("names", NOTIONAL) if name not in gone | early)


def _nth_to_default(terms, gone, early):
    names = set(terms.get("names", NOTIONAL))
    runs = len(gone & names) < terms["rank"] <= len(names - early)
    return runs * np.mean([NOTIONAL[name] for name in names])


def _tranche(terms, gone, early):
    low, high = (terms[key] * sum(NOTIONAL.values()) for key in ("attach", "detach"))
    lost = sum(LOSS[name] for name in gone)
    if terms.get("amortise_recoveries"):
        high = min(high, lost + _index({}, gone, early))
    return max(high - max(low, lost), 0)


def _payment(terms, name, before, early):
    """What the protection pays when a name defaults after the start."""
    if terms["kind"] == "cds":
        return LOSS[name] * (
            name == terms["reference"] and terms.get("seller") not in before | early
        )
    if terms["kind"] == "tranche":
        plain = terms | {"amortise_recoveries": False}
        return _tranche(plain, before, early) - _tranche(plain, before | {name}, early)
    names = set(terms.get("names", NOTIONAL))
    in_turn = terms["kind"] == "index" or len(before & names) == terms["rank"] - 1
    return LOSS[name] * (name in names and in_turn)


# The notional on which the premium runs, after defaults since the start and before it.
_SWAPS = {"cds": _cds, "index": _index, "nth_to_default": _nth_to_default, "tranche": _tranche}


def _periods(terms):
    start = terms.get("start", 0)
    ends = np.arange(terms["maturity"], start + 1e-9, -1 / terms.get("frequency", 4))[::-1]
    return np.append(start, ends[:-1]), ends


def _swap(terms, shape):
    protection = annuity = 0.0
    at_start, later = _defaults(shape, terms.get("start", 0))
    left = partial(_SWAPS[terms["kind"]], terms)
    notional = sum(probability * left(set(), early) for early, probability in at_start.items())
    for start, end in zip(*_periods(terms), strict=True):
        during, by_end = (start < _TIMES) & (end > _TIMES), end > _TIMES
        paid_at = end if terms.get("settlement") == "period_end" else _TIMES[during]
        discount, coupon = np.exp(-RATE * paid_at), (end - start) * np.exp(-RATE * end)
        for (name, before, early), probability in later.items():
            pays = _payment(terms, name, before, early)
            stops = left(before, early) - left(before | {name}, early)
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
