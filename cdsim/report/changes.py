"""What changed between two runs, and whether by more than Monte Carlo error."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from cdsim.report.view import View, figure, measure_name, with_error, words
from cdsim.store.run_folder import RunFolder, records

SIGNIFICANT = 2.0
"""In standard errors. Runs on one seed share noise, so it errs on the calm side."""

_MONEY_KEYS = (".notional", ".upfront", ".equity", ".debt")
_PRICE_COLUMNS = {"prices": ("par_spread_bp", "upfront"), "bond_prices": ("price",)}


@dataclass(frozen=True)
class Change:
    """Something that is not a figure; None on the side that lacks it."""

    topic: str
    item: str
    before: str | None
    after: str | None


@dataclass(frozen=True)
class Move:
    """A figure in both runs."""

    item: str
    before: float
    before_se: float
    after: float
    after_se: float

    @property
    def verdict(self) -> str:
        """`unchanged`, `within error`, `beyond error`, or `changed` where there is no error."""
        error = math.hypot(self.before_se, self.after_se)
        if math.isclose(self.before, self.after, rel_tol=1e-12):
            return "unchanged"
        if not error > 0:
            return "changed"
        beyond = abs(self.after - self.before) > SIGNIFICANT * error
        return "beyond error" if beyond else "within error"


@dataclass(frozen=True)
class Comparison:
    """All that differs in inputs, settings, code, model and warnings; and every shared figure."""

    changes: list[Change]
    moves: list[Move]

    def views(self) -> list[View]:
        """The figures that moved, and then the changes behind them."""
        changes = [
            [each.topic, each.item, each.before or "-", each.after or "-"] for each in self.changes
        ]
        moves = [
            [
                each.item,
                with_error(each.before, each.before_se),
                with_error(each.after, each.after_se),
                f"{each.after / each.before - 1:+.1%}" if each.before else "",
                each.verdict,
            ]
            for each in self.moves
            if each.verdict != "unchanged"
        ]
        views = [
            View("Figures that moved", ["Figure", "Before", "After", "Change", "Verdict"], moves),
            View("What changed", ["Topic", "Item", "Before", "After"], changes, labels=4),
        ]
        return [view for view in views if view.rows]

    def headline(self) -> str:
        """The morning's answer, in a sentence."""
        verdicts = [move.verdict for move in self.moves]
        same, calm = verdicts.count("unchanged"), verdicts.count("within error")
        if not self.changes and same == len(verdicts):
            return "Nothing changed."
        return (
            f"Of {len(verdicts)} figures, {len(verdicts) - same - calm} moved by more than Monte "
            f"Carlo error, {calm} by less and {same} not at all."
        )


def compare(before: RunFolder, after: RunFolder) -> Comparison:
    """Set two runs side by side."""
    old, new = _figures(before), _figures(after)
    old_facts, new_facts = _facts(before), _facts(after)
    old_facts["figure"] = {item: figure(old[item][0]) for item in old if item not in new}
    new_facts["figure"] = {item: figure(new[item][0]) for item in new if item not in old}
    changes = [
        Change(topic, item, was.get(item), new_facts[topic].get(item))
        for topic, was in old_facts.items()
        for item in {**was, **new_facts[topic]}
        if was.get(item) != new_facts[topic].get(item)
    ]
    return Comparison(changes, [Move(item, *old[item], *new[item]) for item in old if item in new])


def _facts(run: RunFolder) -> dict[str, Mapping[str, str]]:
    manifest = run.manifest
    facts = {key: value for stage in manifest.stages.values() for key, value in stage.facts.items()}
    return {
        "run": {"status": manifest.status},
        "input": {key: f"sha256 {each.sha256[:10]}" for key, each in manifest.inputs.items()},
        "data": _panel_facts(run),
        "setting": dict(_flattened(run.settings(), "")),
        "code": manifest.versions,
        # How much work was reused says nothing of the result.
        "model": {key: _fact(value) for key, value in facts.items() if not key.endswith("_reused")},
        "warning": dict.fromkeys(manifest.warnings, "raised"),
    }


def _fact(value: object) -> str:
    return figure(value, 15) if isinstance(value, float) else str(value)


def _panel_facts(run: RunFolder) -> dict[str, str]:
    if "panel" not in run.tables:
        return {}
    issuers = run.table("issuers")
    statuses = dict(zip(issuers["issuer"], issuers["status"], strict=True))
    return {"last date": f"{run.table('panel')['date'].max():%Y-%m-%d}"} | {
        f"issuer {name}": status for name, status in statuses.items()
    }


def _flattened(value: Any, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        # By id, so that inserting one instrument does not seem to change all that follow.
        value = {
            item.get("id", index) if isinstance(item, dict) else index: item
            for index, item in enumerate(value)
        }
    if isinstance(value, dict):
        for step, inner in value.items():
            yield from _flattened(inner, f"{key}.{step}")
    else:
        yield key.removeprefix("."), _fact(value) if key.endswith(_MONEY_KEYS) else str(value)


def _figures(run: RunFolder) -> dict[str, tuple[float, float]]:
    figures = {}
    if "risk" in run.tables:
        for row in records(run.table("risk")):
            item = f"{row.subject}: {measure_name(row.measure, row.level)}"
            figures[item] = (row.value, row.std_error)
    for table, columns in _PRICE_COLUMNS.items():
        for price in run.table(table).to_dict("records") if table in run.tables else ():
            for column in columns:
                if not math.isnan(price[column]):
                    item = f"{price['instrument']}: {words(column)}"
                    figures[item] = (price[column], price[f"{column}_se"])
    return figures
