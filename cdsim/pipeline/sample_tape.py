"""A synthetic corporate loan tape, and its master scale. Every figure is invented."""

import numpy as np
import pandas as pd

from cdsim.parallel import generator

_AS_OF = np.datetime64("2026-12-31")
_BORROWERS, _FACILITIES, _HEDGES = 800, 2000, 8
# Each rating's one-year PD, and its share of the borrowers.
_RATINGS = {
    "AA": (0.0003, 0.04),
    "A": (0.0008, 0.15),
    "BBB": (0.0025, 0.33),
    "BB": (0.01, 0.3),
    "B": (0.04, 0.14),
    "CCC": (0.18, 0.03),
    "D": (1.0, 0.01),
}
_SECTORS = ("Consumer", "Energy", "Industrials", "Real estate", "Technology", "Utilities")
_COUNTRIES = {"DE": 0.35, "FR": 0.25, "NL": 0.15, "IT": 0.15, "ES": 0.1}


def synthetic_master_scale() -> pd.DataFrame:
    """The PD of each rating."""
    ratings = pd.Index(list(_RATINGS), name="rating")
    return pd.DataFrame({"pd": [each for each, _ in _RATINGS.values()]}, ratings)


def synthetic_tape(seed: int) -> pd.DataFrame:
    """A row for each facility. The last few are hedges of the largest live borrowers."""
    rng = generator(np.random.SeedSequence(seed), "tape")
    rating = rng.choice(list(_RATINGS), _BORROWERS, p=[share for _, share in _RATINGS.values()])
    sector = rng.choice(_SECTORS, _BORROWERS)
    country = rng.choice(list(_COUNTRIES), _BORROWERS, p=list(_COUNTRIES.values()))
    loans = _FACILITIES - _HEDGES
    borrower = np.sort(
        np.append(np.arange(_BORROWERS), rng.integers(_BORROWERS, size=loans - _BORROWERS))
    )
    amount = rng.lognormal(13.5, 0.9, _BORROWERS)[borrower] * rng.lognormal(0, 0.5, loans)
    owed = np.bincount(borrower, amount) * (rating != "D")
    hedged = np.argsort(owed)[-_HEDGES:]
    borrower, amount = np.append(borrower, hedged), np.append(amount, owed[hedged] / 4)
    product = np.append(
        rng.choice(["Term loan", "Revolver", "Bond"], loans, p=[0.55, 0.3, 0.15]),
        ["Hedge"] * _HEDGES,
    )
    is_unsecured = np.isin(product, ["Bond", "Hedge"])
    columns = {
        "borrower_id": [f"B{number + 1:03}" for number in borrower],
        "product": product,
        "side": np.where(product == "Hedge", "Short", "Long"),
        "exposure_at_default": 1000 * np.ceil(amount / 1000).astype(np.int64),
        "lgd": np.where(is_unsecured, 0.6, rng.choice([0.25, 0.35, 0.45], _FACILITIES)),
        "maturity_date": (_AS_OF + rng.integers(30, 7 * 365, _FACILITIES)).astype(str),
        "amortisation": np.where(product == "Term loan", "linear", "bullet"),
        "rating": rating[borrower],
        "sector": sector[borrower],
        "country": country[borrower],
    }
    ids = [f"F{number + 1:04}" for number in range(_FACILITIES)]
    return pd.DataFrame(columns, pd.Index(ids, name="facility_id"))
