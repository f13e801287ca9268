"""The sections of evidence that a report can have, in order."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Topic:
    """A section shows the figures named for its `key`, its `tables` and its `stages`' notes."""

    key: str
    title: str
    lead: str
    tables: Sequence[str] = ()
    stages: Sequence[str] = ()
    notes_first: bool = False


TOPICS = [
    Topic(
        "backtest",
        "Backtest",
        "Each model was fitted at past dates, on the quotes known then. The dark band should hold "
        "the realised path 90% of the time, and the light band 98%.",
        ["backtest"],
        ["backtest"],
        notes_first=True,
    ),
    Topic(
        "outlook",
        "The forecast",
        "Hazards from the panel's last date on. The bands hold 50%, 90% and 98% of the paths.",
        ["hazard_forecast"],
    ),
    Topic(
        "log_factor",
        "The log-factor model",
        "One slowly reverting factor drives the log hazards of all issuers.",
        ["log_factor", "log_factor_issuers"],
        ["fit-model"],
    ),
    Topic(
        "means",
        "Class means and regimes",
        "In Das and Geng's model, the mean hazard of each rating class drives its issuers.",
        stages=["fit-marginals"],
    ),
    Topic(
        "returns",
        "The copula of the returns",
        "Families are ranked by AIC, lowest first.",
        tables=["copulas", "return_marginals"],
        stages=["fit-marginals", "fit-copula"],
    ),
    Topic(
        "defaults",
        "Realised defaults",
        "A one-factor Gaussian model is fitted to yearly default counts. Each year's band is a "
        "forecast from the earlier years alone.",
        ["default_history_fit", "default_history_backtest"],
        ["fit-defaults"],
    ),
    Topic(
        "exceedance",
        "Exceedance correlations",
        "How closely a class's issuers move together on the dates when the class moves far down "
        "(left) or up (right). A band holds 90% of a specification's simulated panels.",
        stages=["fit-copula"],
    ),
    Topic(
        "search",
        "The search",
        "q is the distance from the data's exceedance correlations to a specification's. Darker "
        "is closer. The lowest is boxed, and a cross marks those that the data rejects at 5%.",
        ["log_factor_q"],
        stages=["evaluate-q"],
    ),
    Topic(
        "diagnostics",
        "Diagnostics",
        "The panel beside histories simulated from the model in use.",
        ["diagnostics", "class_diagnostics"],
    ),
    Topic(
        "losses",
        "Losses",
        "The distribution of the book's loss at the horizon, undiscounted.",
        ["defaulted", "default_correlation"],
    ),
    Topic(
        "timing",
        "Timing of defaults",
        "Losses and defaults by period or window.",
        ["periods", "windows"],
    ),
    Topic(
        "contributors",
        "Contributors",
        "An obligor's contribution to ES is its mean loss over the paths in the book's tail. The "
        "contributions add up to the book's ES.",
        ["contributions", "position_contributions", "sector_contributions"],
    ),
    Topic(
        "concentration",
        "Concentration",
        "A segment whose share of ES is above its share of exposure is riskier than the book as "
        "a whole. Exposure is net of shorts.",
        ["segment_contributions"],
    ),
    Topic(
        "basel",
        "Regulatory capital",
        "Basel's formula for corporate exposures. It ignores concentration, and covers one year "
        "at 99.9%.",
        ["basel"],
    ),
    Topic(
        "scenarios",
        "Scenarios",
        "Each scenario beside the base, on common random numbers. A bar's whiskers reach two "
        "standard errors of the change.",
        ["scenario_risk", "scenario_prices", "scenario_bond_prices"],
        ["scenario-risk", "scenario-prices"],
    ),
    Topic(
        "comparison",
        "Model risk",
        "The results under each specification, on common random numbers.",
        ["risk_range", "price_range", "risk_comparison", "price_comparison"],
    ),
    Topic(
        "correlation",
        "Implied correlation",
        "The correlations at which the model reprices the quoted tranches.",
        ["implied_correlations", "bespoke_prices"],
    ),
    Topic(
        "sensitivities",
        "Sensitivities",
        "Changes in value to the protection buyer or the bondholder.",
        ["sensitivities", "tenor_sensitivities"],
    ),
    Topic(
        "quotes",
        "Market and model",
        "Par spreads of single-name swaps, on the market's curves and under the model.",
        ["model_quotes"],
    ),
    Topic("curves", "Credit curves", "Hazard is flat between the nodes of a curve."),
    Topic(
        "excluded",
        "Names left out",
        "These issuers are in the file, but were excluded from the panel.",
        ["issuers"],
    ),
]
