"""Returns and their t marginals as flat tables, and back."""

import numpy as np
import pandas as pd

from cdsim.distributions.student_t import StudentT
from cdsim.market.history.returns import Returns
from cdsim.store.fits.copula_fit import TableReader


def return_tables(returns: Returns, distributions: StudentT) -> dict[str, pd.DataFrame]:
    """`returns`, in which a gap is a row with no value, and `return_marginals`."""
    history = {
        "date": np.repeat(returns.dates.astype("datetime64[s]"), len(returns.names)),
        "name": pd.Index(returns.names).take(np.indices(returns.values.shape)[1].ravel()),
        "log_return": returns.values.ravel(),
    }
    marginals = {
        "name": returns.names,
        "location": distributions.location,
        "scale": distributions.scale,
        "dof": distributions.dof,
        "at_bound": distributions.at_bound,
        "observations": np.isfinite(returns.values).sum(axis=0),
    }
    return {"returns": pd.DataFrame(history), "return_marginals": pd.DataFrame(marginals)}


def read_returns(table: TableReader) -> tuple[Returns, StudentT]:
    """What `return_tables` stored."""
    history, marginals = table("returns"), table("return_marginals")
    names = tuple(marginals["name"])
    dates = history["date"].to_numpy()[:: len(names)].astype("datetime64[D]")
    returns = Returns(dates, names, history["log_return"].to_numpy().reshape(-1, len(names)))
    return returns, StudentT(*marginals[["location", "scale", "dof"]].to_numpy().T)
