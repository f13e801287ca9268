"""The views of a run's tables."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from cdsim.report.view import (
    View,
    at_highest_level,
    figure,
    measure_name,
    percent,
    share,
    with_error,
    words,
)
from cdsim.report.views import capital, default_history, panel, scenarios
from cdsim.report.views.backtest import backtest_views
from cdsim.report.views.model_quotes import model_quote_views
from cdsim.store.run_folder import RunFolder, records

_COPULAS_SIDE_BY_SIDE = 2
_ROLES = dict.fromkeys(["bond_prices", *scenarios.VIEWS], "answer") | dict.fromkeys(
    [
        *("return_marginals", "default_history_backtest", "diagnostics", "class_diagnostics"),
        *("defaulted", "basel", "position_contributions", *panel.VIEWS),
    ],
    "evidence",
)
_CHECKS = {
    "cross_class_correlation": "Correlation of the best and worst class",
    "floor_share": "Share of hazards at the floor",
}
_FAMILY_NAMES = {
    "student_t": "Student t",
    "l1": "L1",
    "l2": "L2",
    "anderson_darling": "Anderson-Darling",
}


def family_name(key: str) -> str:
    """A copula, marginal rule or mean model as a heading."""
    return _FAMILY_NAMES.get(key, words(key))


def table_views(run: RunFolder, table: str, most_rows: int = 40) -> list[View]:
    """The views of one table; none if the run lacks it or it is not one to read."""
    if table not in run.tables or table not in _VIEWS:
        return []
    found = run.table(table)
    views = list(_VIEWS[table](found))
    if table == "risk":
        views[:0] = capital.book_risk_views(found, run.manifest.stages["simulate"].facts)
    role = _ROLES.get(table, "")
    return [
        replace(view, role=view.role or role).shortened(table, most_rows)
        for view in views
        if view.rows
    ]


def stage_views(run: RunFolder, stage: str) -> list[View]:
    """The views of one stage's tables."""
    files = run.manifest.stages[stage].files.keys() - {"issuers.parquet"}  # Its notes count them.
    return [
        view for name in _VIEWS if f"{name}.parquet" in files for view in table_views(run, name)
    ]


def plain_view(title: str, table: pd.DataFrame, note: str = "") -> View:
    """Any table: its text columns first, and each figure beside its `_se` column's error."""
    table = table.dropna(axis="columns", how="all")
    labels = [name for name in table.columns if not pd.api.types.is_numeric_dtype(table[name])]
    figures = [name for name in table.columns if name not in labels and not name.endswith("_se")]
    rows = [
        ["" if pd.isna(row[name]) else str(row[name]) for name in labels]
        + [_cell(row, name) for name in figures]
        for row in table.to_dict("records")
    ]
    return View(title, [_heading(name) for name in labels + figures], rows, len(labels), note)


def _heading(column: str) -> str:
    return {"es": "ES", "aic": "AIC", "dof": "Degrees of freedom"}.get(
        column, words(column).replace(" bp", " (bp)")
    )


def _cell(row: Mapping[Hashable, Any], column: str) -> str:
    if isinstance(row[column], bool):
        return "yes" if row[column] else "no"
    if pd.isna(row[column]):
        return ""
    if column == "level":
        return percent(row[column])
    error = row.get(f"{column}_se")
    return figure(row[column]) if error is None else with_error(row[column], error)


def _plain(title: str, *columns: str, note: str = "") -> Callable[[pd.DataFrame], list[View]]:
    def views(table: pd.DataFrame) -> list[View]:
        kept = [
            name for name in table.columns if not columns or name.removesuffix("_se") in columns
        ]
        return [plain_view(title, table[kept], note)]

    return views


def _q_table(table: pd.DataFrame) -> Iterator[View]:
    """The layout of Das and Geng's Tables 9 and 10."""
    cells = {
        (row.marginals, row.copula, row.mean_model): f"{'*' * (row.rank == 1)}{row.q:.4f}"
        for row in records(table)
    }
    rules, copulas, means = (
        listed_order(table, key) for key in ("marginals", "copula", "mean_model")
    )
    least, most = table["q_se"].min(), table["q_se"].max()
    errors = f"* The lowest q. Standard errors are {least:.4f} to {most:.4f}."
    for first in range(0, len(copulas), _COPULAS_SIDE_BY_SIDE):
        shown = copulas[first : first + _COPULAS_SIDE_BY_SIDE]
        columns = [(copula, mean) for copula in shown for mean in means]
        yield View(
            f"q: {' and '.join(map(family_name, shown))} copula{'s' * (len(shown) > 1)}",
            ["Marginals", *(f"{family_name(copula)}\n{mean}" for copula, mean in columns)],
            [[family_name(rule), *(cells[rule, *column] for column in columns)] for rule in rules],
            note=errors if shown[-1] == copulas[-1] else "",
        )


def listed_order(q_table: pd.DataFrame, column: str) -> list[str]:
    """The choices in one column of the q table, in the paper's order."""
    paper = {
        "mean_model": "jump regime",
        "copula": "normal gumbel clayton student_t",
        "marginals": "normal student_t skewed_double_exponential kolmogorov anderson_darling l2 l1",
    }[column].split()
    present = set(q_table[column])
    return [choice for choice in paper if choice in present] + sorted(present - set(paper))


def _excluded(table: pd.DataFrame) -> list[View]:
    out = table[table["status"] == "excluded"].sort_values(["reason", "issuer"])
    rows = out[["issuer", "reason"]].to_numpy().tolist()
    return [View(f"{len(out):,} of {len(table):,} names", ["Name", "Reason"], rows, labels=2)]


def _ranked_copulas(table: pd.DataFrame) -> list[View]:
    if "aic" not in table:  # A panel's copulas are ranked by q instead.
        return []
    columns = ["family", "parameter", "dof", "log_likelihood", "aic"]
    return [plain_view("Copula families", table.sort_values("aic")[columns])]


def _diagnostics(table: pd.DataFrame) -> list[View]:
    rows = [
        [
            _CHECKS.get(row.check, words(row.check)),
            figure(row.data, 3),
            with_error(row.model, row.std_error),
        ]
        for row in records(table)
    ]
    return [
        View(
            "The panel beside histories simulated from the model", ["Check", "Data", "Model"], rows
        )
    ]


def _class_diagnostics(table: pd.DataFrame) -> list[View]:
    rows = [
        [str(row["class"]), figure(row["data"], 3), with_error(row["model"], row["std_error"])]
        for row in table.to_dict("records")
    ]
    return [View("Mean hazard by class", ["Class", "Data", "Model"], rows)]


def _pool_sensitivities(table: pd.DataFrame) -> Iterator[View]:
    """A row for each instrument, and a column for each move of the market."""
    pool = table[table["issuer"] == ""]
    note = "The table `sensitivities` also has each name's own." * (len(pool) < len(table))
    titles = {"value_change": "change in value", "spread_change_bp": "change in spread (bp)"}
    for column, title in titles.items():
        cells: dict[str, dict[str, str]] = {}
        for row in pool.dropna(subset=column).to_dict("records"):
            move = _move(row["risk"], row["bump"])
            cells.setdefault(row["instrument"], {})[move] = _cell(row, column)
        moves = list(dict.fromkeys(move for own in cells.values() for move in own))
        rows = [[name, *(own.get(move, "") for move in moves)] for name, own in cells.items()]
        yield View(f"Sensitivities: {title}", ["Instrument", *moves], rows, note=note)
        note = ""


def _move(risk: str, bump: float) -> str:
    size = f"{1e4 * bump:+g} bp" if risk in ("spread", "rate") else f"{bump:+g}"
    return f"{words(risk)} {size}"


def _tenor_sensitivities(table: pd.DataFrame) -> list[View]:
    rows = [
        [
            *(
                row.instrument,
                row.curve or row.issuer,
                figure(row.tenor, 3),
                figure(1e4 * row.bump),
            ),
            with_error(round(row.value_change, 12), row.value_change_se),
            with_error(round(row.spread_change_bp, 6), row.spread_change_bp_se),
        ]
        for row in records(table)
    ]
    headers = [
        "Instrument",
        "Quotes of",
        "Tenor",
        "Move (bp)",
        "Value change",
        "Spread change (bp)",
    ]
    return [View("Spread sensitivities by tenor", headers, rows, labels=2)]


def _tranche_risk(table: pd.DataFrame) -> Iterator[View]:
    is_shown = table["measure"].isin(["expected_loss", "var", "es"])
    layers = table[is_shown & (table["subject"] != "portfolio")]
    highest = at_highest_level(layers)
    yield _by_measure("Losses of the tranches", "subject", highest, heading="Tranche")


def _by_measure(title: str, label: str, table: pd.DataFrame, heading: str = "") -> View:
    rows: dict[str, dict[str, str]] = {}
    for row in records(table):
        cell = with_error(row.value, row.std_error)
        rows.setdefault(getattr(row, label), {})[measure_name(row.measure, row.level)] = cell
    headers = [heading or words(label), *next(iter(rows.values()), {})]
    return View(title, headers, [[name, *cells.values()] for name, cells in rows.items()])


def _risk_comparison(table: pd.DataFrame) -> list[View]:
    highest = at_highest_level(table)
    return [_by_measure("Risk by specification", "specification", highest)]


def _risk_range(table: pd.DataFrame) -> list[View]:
    rows = [
        [measure_name(row.measure, row.level), figure(row.low), figure(row.high)]
        for row in records(table)
    ]
    return [View("Range of risk over the specifications", ["Measure", "Low", "High"], rows)]


def _price_range(table: pd.DataFrame) -> list[View]:
    rows = [
        [row.instrument, _heading(row.measure), figure(row.low), figure(row.high)]
        for row in records(table)
    ]
    headers = ["Instrument", "Measure", "Low", "High"]
    return [View("Range of prices over the specifications", headers, rows, labels=2)]


def _implied_correlations(table: pd.DataFrame) -> list[View]:
    rows = [
        [
            row.instrument,
            f"{percent(row.attach)} to {percent(row.detach)}",
            _roots(row.compound_status, row.compound_correlation, row.second_compound_correlation),
            _roots(row.base_status, row.base_correlation),
        ]
        for row in records(table)
    ]
    return [View("Implied correlations", ["Instrument", "Layer", "Compound", "Base"], rows)]


def _roots(status: str, *roots: float) -> str:
    return " or ".join(f"{root:.4f}" for root in roots if pd.notna(root)) or words(status)


def _bounded_cells(table: pd.DataFrame, column: str) -> list[str]:
    """Where no path reached an instrument, its figure is an upper bound."""
    bounds = table.get(f"{column}_upper", [None] * len(table))
    return [
        _cell(row, column) if pd.isna(bound) else f"< {figure(bound, 3)}"
        for row, bound in zip(table.to_dict("records"), bounds, strict=True)
    ]


def _prices(table: pd.DataFrame) -> list[View]:
    def view(title: str, role: str, note: str, *columns: str) -> View:
        cells = zip(*(_bounded_cells(table, column) for column in columns), strict=True)
        rows = [[name, *row] for name, row in zip(table["instrument"], cells, strict=True)]
        return View(title, ["Instrument", *map(_heading, columns)], rows, note=note, role=role)

    quote = "The protection buyer pays the par spread alone, or the coupon and the upfront."
    legs = "The risky annuity is the value of a spread of 100% a year."
    views = [
        view("Prices", "answer", quote, "par_spread_bp", "coupon_bp", "upfront", "notional"),
        view("Values of the legs", "", legs, "protection_leg", "risky_annuity"),
    ]
    if "dirty_upfront" in table:
        dated = table[["instrument", "quoted_spread_bp", "accrued", "dirty_upfront"]]
        views.append(
            replace(plain_view("Standard CDS", dated.dropna(subset="dirty_upfront")), role="answer")
        )
    return views


def _top_shares(title: str, table: pd.DataFrame) -> list[View]:
    level = table["level"].max()
    parts = table[table["level"] == level].rename(columns={"issuer": "obligor"})
    top = parts.head(10).drop(columns=["level", "exposure"], errors="ignore")
    view = plain_view(f"{title}, ES {percent(level)}", top.replace("", None))
    shares = [share(each, parts["es"].sum(), 1) for each in top["es"]]
    rows = [[*row, each] for row, each in zip(view.rows, shares, strict=True)]
    return [replace(view, headers=[*view.headers, "Share of ES"], rows=rows)]


_VIEWS: dict[str, Callable[[pd.DataFrame], Iterator[View] | list[View]]] = {
    "issuers": _excluded,
    "return_marginals": _plain("Marginals", "name", "location", "scale", "dof"),
    "copulas": _ranked_copulas,
    "q_table": _q_table,
    "default_history_fit": default_history.fit_views,
    "default_history_backtest": default_history.backtest_views,
    "backtest": backtest_views,
    "risk": _tranche_risk,
    "basel": capital.basel_views,
    "defaulted": _plain("Already in default", note="The simulated losses leave these out."),
    **panel.VIEWS,
    "diagnostics": _diagnostics,
    "class_diagnostics": _class_diagnostics,
    "periods": capital.period_views,
    "windows": _plain("Probability of a cluster of defaults"),
    "default_correlation": _plain("Default correlation"),
    "contributions": partial(_top_shares, "Largest contributors"),
    "sector_contributions": partial(_top_shares, "Largest sectors"),
    "position_contributions": capital.position_views,
    "segment_contributions": capital.segment_views,
    "risk_comparison": _risk_comparison,
    "risk_range": _risk_range,
    "prices": _prices,
    **scenarios.VIEWS,
    "bond_prices": _plain("Bonds", "instrument", "price", "yield", "yield_spread_bp"),
    "price_comparison": _plain(
        "Prices by specification", "specification", "instrument", "par_spread_bp", "upfront"
    ),
    "price_range": _price_range,
    "model_quotes": model_quote_views,
    "sensitivities": _pool_sensitivities,
    "tenor_sensitivities": _tenor_sensitivities,
    "implied_correlations": _implied_correlations,
    "bespoke_prices": _plain(
        "Bespoke tranches, off the base curve",
        *("instrument", "attach_correlation", "detach_correlation", "par_spread_bp", "upfront"),
    ),
}
