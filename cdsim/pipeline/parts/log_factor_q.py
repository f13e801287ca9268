"""The part of `evaluate-q` that scores the log-factor model, on the cells of the search."""

import numpy as np
import pandas as pd

from cdsim.arrays import Floats
from cdsim.build.models import log_factor
from cdsim.dasgeng.search.exceedance import Exceedance
from cdsim.dasgeng.search.ranking import SearchResult
from cdsim.dasgeng.search.significance import SIGNIFICANCE, score
from cdsim.errors import InputError
from cdsim.forecasting.replicas import exceedance_curves
from cdsim.market.history.panel import Panel
from cdsim.parallel import child_seed
from cdsim.pipeline.stage import StageContext, StageResult


def score_log_factor(
    context: StageContext, result: SearchResult, panel: Panel, later: Floats | None = None
) -> StageResult:
    """Fit it to the search's `panel`, and score it on that or else on the `later` hazards."""
    spec = context.spec
    exceedance = Exceedance(spec.search.exceedance.series, spec.search.exceedance.conditioning)
    seed, cells = child_seed(context.seed, "log_factor"), result.cells
    try:
        fitted = log_factor.estimator(None, spec.fit, context.setup.fits)(panel)
    except InputError as error:
        return StageResult({}, [f"The log-factor model has no q. {error}"])
    count = spec.search.replications
    curves = exceedance_curves(fitted, exceedance, later, count, seed, context.workers)[:, cells]
    if np.isfinite(curves).sum(axis=0).min() < 2:
        reason = "Too few of its panels have all the data's cells; raise search.replications."
        return StageResult({}, [f"The log-factor model has no q. {reason}"])
    scores = score(result.data[cells], curves[None])
    row = {key: float(getattr(scores, key)[0]) for key in ("q", "q_se", "p_value", "noise_floor")}
    lower = int((result.scores.q < row["q"]).sum())
    verdict = f", so the data rejects it at the {SIGNIFICANCE:.0%} level"
    note = (
        f"Outside that search, the log-factor model has a q of {row['q']:.4f} (standard error "
        f"{row['q_se']:.4f}) and a p-value of {row['p_value']:.2f}"
        f"{verdict * (row['p_value'] <= SIGNIFICANCE)}. Specifications with a lower q: {lower}. "
        "Since q scores single steps, use `cdsim backtest` to judge forecasts."
    )
    return StageResult({"log_factor_q": pd.DataFrame([row])}, [note])
