"""The q table as a heat map."""

import pandas as pd

from cdsim.report.shown import HeatMap, Tile
from cdsim.report.views import family_name, listed_order
from cdsim.store.run_folder import records

# One hue from dark to light, so that the order shows in any colour vision and in grey.
_BEST, _WORST = (8, 81, 156), (247, 251, 255)
_REJECTED_AT = 0.05


def heat_maps(table: pd.DataFrame) -> list[HeatMap]:
    """A map for each mean model, all on one scale."""
    low, span = table["q"].min(), table["q"].max() - table["q"].min()
    cells = {
        (row.mean_model, row.marginals, row.copula): Tile(
            f"{row.q:.4f}",
            *_colours((row.q - low) / span if span else 0.0),
            is_lowest=row.rank == 1,
            is_rejected=row.p_value <= _REJECTED_AT,
        )
        for row in records(table)
    }
    copulas = listed_order(table, "copula")
    return [
        HeatMap(
            f"{family_name(mean)} model",
            list(map(family_name, copulas)),
            {
                family_name(rule): [cells[mean, rule, copula] for copula in copulas]
                for rule in listed_order(table, "marginals")
            },
        )
        for mean in listed_order(table, "mean_model")
    ]


def _colours(position: float) -> tuple[str, str]:
    lightness = position**0.5  # Spreads out the leaders, which lie close together.
    mixed = (
        round(best + (worst - best) * lightness) for best, worst in zip(_BEST, _WORST, strict=True)
    )
    return "#{:02x}{:02x}{:02x}".format(*mixed), "#fff" if lightness < 0.28 else "#000"
