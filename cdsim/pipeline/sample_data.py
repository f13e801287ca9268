"""Write the synthetic sample files: `python -m cdsim.pipeline.sample_data DIR`."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from cdsim.dasgeng.published import RATINGS
from cdsim.dasgeng.synthetic import synthetic_panel
from cdsim.dependence.counts.synthetic import synthetic_counts
from cdsim.dependence.synthetic_prices import synthetic_prices
from cdsim.logfactor.synthetic import synthetic_panel as factor_panel
from cdsim.market.history.panel import Panel
from cdsim.parallel import generator
from cdsim.pipeline.sample_tape import synthetic_master_scale, synthetic_tape

# Fourteen years of the published process often hide its regimes; with this seed they show.
SEED = 7
_BOOK_NAMES = 125
_FACTOR_ISSUERS = 60
_CURVE_NAMES = 40
_FACTOR_RATINGS = ("BBB", "BB", "B")
_SECTORS = ("Consumer", "Energy", "Industrials", "Technology", "Utilities")

_README = """\
# Sample data

The `synthetic_*.csv` files are **synthetic**. No issuer in them exists, and no figure is market
data. The papers' own numbers are in `data/published/`, and `data/published/README.md` cites them.

`python -m cdsim.pipeline.sample_data data` writes this page and these files from a fixed seed:

| File | Content |
|---|---|
| `synthetic_panel.csv` | One-year default probabilities in percent: 620 issuers in six rating \
classes, at 168 month-ends |
| `synthetic_book.csv` | 125 of those issuers, each with a notional, a recovery and a sector |
| `synthetic_default_counts.csv` | Obligors and defaults of five ratings in each of 30 years, \
drawn from a one-factor Gaussian model with asset correlation 0.08 and PDs of 0.05%, 0.25%, 1%, 5% \
and 20% |
| `synthetic_factor_panel.csv` | One-year default probabilities in percent: 60 issuers in three \
rating classes, at 180 month-ends, drawn from the log-factor model |
| `synthetic_factor_book.csv` | Those 60 issuers, each with a notional, a recovery and a sector |
| `synthetic_curves.csv` | CDS spreads in basis points at one, three and five years for 40 names, \
each with a notional, a recovery and a sector |
| `synthetic_tape.csv` | A loan tape as of 31 December 2026: 2,000 facilities of 800 obligors, \
with maturities, amortisation, a few hedges and a few obligors in default |
| `synthetic_master_scale.csv` | The one-year default probability of each of the tape's ratings |
| `synthetic_prices.csv` | 1,501 daily closes of ten shares, joined by a t copula with 8 degrees \
of freedom and correlation 0.4 within a sector, 0.2 between |

In `synthetic_panel.csv` the class means follow the regime-switching estimates in Tables 6 and 7 of
Das and Geng, "Simulating Correlated Default Processes Using Copulas" (2003), whose own data is
proprietary. Each issuer's shocks have a skewed double exponential distribution, and a t copula
joins them within each class. The seed was chosen so that both regimes are visible. With most seeds,
the fit finds only weak evidence of the second regime.
`docs/methods/das-geng-fit.md` has the details.

In `synthetic_factor_panel.csv` each issuer's log hazard is the sum of a common factor and an
idiosyncratic part. Both have normal shocks and revert slowly to their means. The `history` starter
and `configs/nightly.yaml` use this panel. The backtest prefers the log-factor model on it because
it was drawn from that model, so that result says nothing about real data.

`synthetic_transitions.csv` is a one-year rating transition matrix of invented round numbers. It is
synthetic too, but the command above does not write it.
"""


def write_sample(folder: Path) -> None:
    """Write the panels, books, curves, loan tape and share prices, and a page on them."""
    panel, by_factor = synthetic_panel(SEED), factor_panel(SEED, issuers=_FACTOR_ISSUERS)
    folder.mkdir(parents=True, exist_ok=True)
    tables = {
        "panel": _panel_table(panel, RATINGS),
        "book": _book_table(panel, _BOOK_NAMES),
        "factor_panel": _panel_table(by_factor, _FACTOR_RATINGS),
        "factor_book": _book_table(by_factor, _FACTOR_ISSUERS),
        "curves": _curve_table(),
        "prices": _price_table(),
        "default_counts": _counts_table(),
        "tape": synthetic_tape(SEED),
        "master_scale": synthetic_master_scale(),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"synthetic_{name}.csv", float_format="%.6g", lineterminator="\n")
    (folder / "README.md").write_text(_README, encoding="utf-8", newline="\n")


def _panel_table(panel: Panel, class_ratings: Sequence[str]) -> pd.DataFrame:
    ratings = np.array(class_ratings)[panel.classes - 1]
    index = pd.MultiIndex.from_arrays([panel.issuers, ratings], names=["issuer", "rating"])
    return pd.DataFrame(-100 * np.expm1(-panel.hazard.T), index, panel.dates.astype(str))


def _book_table(panel: Panel, size: int) -> pd.DataFrame:
    rng = generator(np.random.SeedSequence(SEED), "book")
    names = np.sort(rng.choice(panel.issuers, size, replace=False))
    columns = {
        "notional": 1_000_000 * rng.integers(2, 15, size),
        "recovery": rng.choice([0.3, 0.4, 0.5], size),
        "sector": rng.choice(_SECTORS, size),
    }
    return pd.DataFrame(columns, pd.Index(names, name="issuer"))


def _curve_table() -> pd.DataFrame:
    """Five-year spreads from 35 bp to about 400 bp, on curves that flatten as they widen."""
    rank = np.arange(_CURVE_NAMES)
    shapes = {"1Y": 0.45 + 0.008 * rank, "3Y": 0.75 + 0.004 * rank, "5Y": 1.0}
    spreads = {key: np.rint(35 * 1.065**rank * each).astype(int) for key, each in shapes.items()}
    terms = {"sector": np.resize(_SECTORS, _CURVE_NAMES), "notional": 10_000_000, "recovery": 0.4}
    names = pd.Index([f"SYN{each + 1:02}" for each in rank], name="issuer")
    return pd.DataFrame(terms | spreads, names)


def _price_table() -> pd.DataFrame:
    prices = synthetic_prices(SEED)
    return pd.DataFrame(
        prices.values, pd.Index(prices.dates.astype(str), name="date"), prices.names
    )


def _counts_table() -> pd.DataFrame:
    rng = generator(np.random.SeedSequence(SEED), "default counts")
    pds = {"A": 0.0005, "BBB": 0.0025, "BB": 0.01, "B": 0.05, "CCC": 0.2}
    counts = synthetic_counts(rng, pds, 0.08, [1200, 1500, 1000, 800, 100], range(1995, 2025))
    index = pd.MultiIndex.from_product([counts.years.tolist(), list(pds)], names=["year", "rating"])
    columns = {"obligors": counts.obligors.ravel(), "defaults": counts.defaults.ravel()}
    return pd.DataFrame(columns, index)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write the synthetic sample files.")
    parser.add_argument("folder", type=Path, help="where the files go")
    write_sample(parser.parse_args().folder)
