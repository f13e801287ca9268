"""How far each figure moves over the specifications of `model.compare`."""

import pandas as pd


def ranges(figures: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """For each setting of `keys`, the least and greatest `value`, and whose they are."""
    rows = []
    for _, group in figures.dropna(subset="value").groupby(keys, dropna=False, sort=False):
        low, high = group.iloc[group["value"].argmin()], group.iloc[group["value"].argmax()]
        rows.append(
            {key: low[key] for key in keys}
            | {"low": low["value"], "high": high["value"]}
            | {"lowest": low["specification"], "highest": high["specification"]}
        )
    return pd.DataFrame(rows)
