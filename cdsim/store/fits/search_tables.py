"""The search's results as flat tables, and the choices that later stages read from them."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from cdsim.dasgeng.search.exceedance import LEVELS, SIDES
from cdsim.dasgeng.search.ranking import SearchResult
from cdsim.dasgeng.search.significance import SIGNIFICANCE
from cdsim.dasgeng.specification import Specification

_BAND = (0.05, 0.95)


def q_table(result: SearchResult, best_supported: Specification) -> pd.DataFrame:
    """One row for each specification, by rank; the index is its place among the candidates."""
    scores = result.scores
    table = pd.DataFrame(map(asdict, result.specifications)).assign(
        q=scores.q,
        q_se=scores.q_se,
        p_value=scores.p_value,
        noise_floor=scores.noise_floor,
        tied_with_winner=scores.tied,
        best_supported=[each == best_supported for each in result.specifications],
    )
    table = table.iloc[scores.order]
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    return table


def exceedance_table(result: SearchResult) -> pd.DataFrame:
    """The data's curves and each specification's, with the band of its replications."""
    sources = ["empirical", *(each.label for each in result.specifications)]
    source, position, cell = np.indices((len(sources), *result.data.shape)).reshape(3, -1)
    no_band = np.full_like(result.data, np.nan)
    low, high = (np.append(no_band, result.band(probability)) for probability in _BAND)
    table = pd.DataFrame(
        {
            "source": np.array(sources)[source],
            "class": result.classes[position],
            "side": np.array(SIDES)[cell],
            "level": np.array(LEVELS)[cell],
            "correlation": np.append(result.data, result.curves),
            "band_low": low,
            "band_high": high,
        }
    )
    return table.dropna(subset="correlation", ignore_index=True)


def read_choices(table: pd.DataFrame) -> dict[str, Specification]:
    """The specifications that `lowest_q` and `best_supported` stand for."""
    rows = {"lowest_q": table["rank"] == 1, "best_supported": table["best_supported"]}
    return {word: read_specifications(table[row])[0] for word, row in rows.items()}


def read_not_rejected(table: pd.DataFrame) -> list[Specification]:
    """Those whose p-value leaves them standing, by rank."""
    return read_specifications(table[table["p_value"] > SIGNIFICANCE].sort_values("rank"))


def read_specifications(rows: pd.DataFrame) -> list[Specification]:
    """Those of some rows of the q table."""
    return list(map(Specification, rows["mean_model"], rows["copula"], rows["marginals"]))
