"""From sampled hazards to a panel: who is left out and why, and each issuer's class."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from cdsim.arrays import Dates, Floats, Ints
from cdsim.errors import InputError, some_of, warn
from cdsim.market.history.panel import Exclusion, Panel
from cdsim.market.history.sampling import is_stale

# With fewer names a class's mean is mostly the name itself, and it has one pair at most.
MIN_CLASS_SIZE = 3
# A change of unit is a factor of 100. Real PDs have moved by 57 times in a month.
_SUSPECT_FACTOR = 75
_NEGLIGIBLE_HAZARD = 1e-5
_FEWEST_PADDED_DATES = 5


@dataclass(frozen=True, eq=False)
class SampledHistory:
    """Hazards, (dates, names) and NaN where there is no quote, on dates `step` years apart."""

    dates: Dates
    names: tuple[str, ...]
    hazard: Floats
    step: float


def clean_panel(
    history: SampledHistory,
    classes: Mapping[str, int] | int,
    min_observations: int,
    barred: Mapping[str, str],
) -> Panel:
    """The panel of the names that can be fitted.

    A name is left out if it is unrated, has fewer than `min_observations` quotes or half as many
    changes between neighbouring dates, or is stale: unchanged in most of those changes. A class of
    fewer than `MIN_CLASS_SIZE` names joins the neighbouring class nearest in log median hazard. No
    quote is altered and no gap is filled.

    `classes` gives each rated name's class, or a number of equal classes by median hazard. `barred`
    gives the reason for each name that is left out whatever its quotes.
    """
    rated = {} if isinstance(classes, int) else classes
    unrated = () if isinstance(classes, int) else set(history.names) - set(rated)
    reasons = _reasons(history, min_observations, {**dict.fromkeys(unrated, "unrated"), **barred})
    kept = sorted(
        (n for n, name in enumerate(history.names) if name not in reasons),
        key=history.names.__getitem__,
    )
    _refuse_too_few(len(kept), reasons)
    names, hazard = [history.names[n] for n in kept], history.hazard[:, kept]
    median = np.nanmedian(hazard, axis=0)
    if isinstance(classes, int):
        labels = _quantile_classes(median, classes)
    else:
        labels = np.array([rated[name] for name in names], dtype=np.int64)
    labels, moved = _merge_small_classes(labels, median)
    order = np.argsort(labels, kind="stable")
    quoted = np.flatnonzero(~np.isnan(hazard).all(axis=1))
    span = slice(quoted[0], quoted[-1] + 1)
    panel = Panel(
        dates=history.dates[span],
        issuers=tuple(names[n] for n in order),
        classes=labels[order],
        hazard=np.ascontiguousarray(hazard[span][:, order]),
        step=history.step,
        excluded={
            name: Exclusion(reason, moved.get(rated[name], rated[name]) if name in rated else None)
            for name, reason in sorted(reasons.items())
        },
        class_basis="quantile" if isinstance(classes, int) else "agency",
        merged=moved,
    )
    _warn_of_padding(panel)
    _warn_of_leaps(panel)
    _warn_of_a_long_gap(panel)
    return panel


def _warn_of_padding(panel: Panel) -> None:
    count = max(_FEWEST_PADDED_DATES, round(0.25 / panel.step))
    is_flat = (panel.hazard[-count:] == panel.hazard[-1]).all(axis=0)
    if padded := list(compress(panel.issuers, is_flat)):
        warn(
            f"The last {count} quotes or more are the same for {some_of(padded, 3)}. If the "
            "vendor has padded a dead series, empty those cells or use `panel.exclude`."
        )


def _warn_of_leaps(panel: Panel) -> None:
    hazard = np.where(panel.hazard < _NEGLIGIBLE_HAZARD, np.nan, panel.hazard)
    factor = np.exp(np.abs(np.diff(np.log(hazard), axis=0)))
    if len(leaps := np.argwhere(factor > _SUSPECT_FACTOR)):
        date, issuer = leaps[0]
        more = f", the first of {len(leaps):,} such moves" * (len(leaps) > 1)
        warn(
            f"The hazard of {panel.issuers[issuer]!r} moves by a factor of "
            f"{factor[date, issuer]:,.0f} on {panel.dates[date + 1]}{more}. Check for a change "
            "of unit, or a number that stands for a missing quote."
        )


def _warn_of_a_long_gap(panel: Panel) -> None:
    quoted = np.flatnonzero(~np.isnan(panel.hazard).all(axis=1))
    before = int(np.diff(quoted).argmax())
    if (quoted[before + 1] - quoted[before]) * panel.step > 1.01:
        first, last = panel.dates[quoted[before : before + 2]]
        warn(
            f"No issuer has a quote between {first} and {last}. Check for a mistyped year, or set "
            "`panel.start` or `panel.end`."
        )


def _reasons(
    history: SampledHistory, min_observations: int, barred: Mapping[str, str]
) -> dict[str, str]:
    changes = np.diff(history.hazard, axis=0)
    counts = zip(
        (~np.isnan(history.hazard)).sum(axis=0),
        (~np.isnan(changes)).sum(axis=0),
        (changes == 0).sum(axis=0),
        is_stale(changes),
        strict=True,
    )
    faults = {
        name: fault
        for name, count in zip(history.names, counts, strict=True)
        if name not in barred and (fault := _fault(*count, min_observations))
    }
    if stale := sorted(name for name, fault in faults.items() if fault.startswith("stale")):
        warn(f"Left out for stale data, unchanged on most dates: {some_of(stale)}.")
    return faults | dict(barred)


def _fault(
    observations: int, changes: int, unchanged: int, stale: bool, min_observations: int
) -> str | None:
    if not observations:
        return "no quotes"
    if observations < min_observations:
        return f"short history: {observations} observations, where {min_observations} are needed"
    if 2 * changes < min_observations:
        return f"short history: only {changes} of {observations} observations follow another"
    if stale:
        return f"stale: unchanged on {unchanged} of {changes} dates"
    return None


def _refuse_too_few(count: int, reasons: Mapping[str, str]) -> None:
    if count < 2:
        raise InputError(
            f"A panel needs two issuers or more, and this has {count} that can be used. "
            f"{describe_exclusions(reasons)} Check `classes`, `start`, `end` and "
            "`fit.min_observations`."
        )


def describe_exclusions(reasons: Mapping[str, str]) -> str:
    """A sentence that counts the names left out for each kind of reason."""
    kinds = Counter(reason.partition(":")[0] for reason in sorted(reasons.values()))
    counts = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items())
    return f"Left out: {counts or 'none'}."


def _quantile_classes(median: Floats, count: int) -> Ints:
    ranks = np.argsort(np.argsort(median, kind="stable"))
    return np.asarray(ranks * min(count, len(median)) // len(median) + 1, dtype=np.int64)


def _merge_small_classes(labels: Ints, median: Floats) -> tuple[Ints, dict[int, int]]:
    """The labels after merging, and the class in which each merged one ends."""
    moved: dict[int, int] = {}
    while True:
        present, sizes = np.unique(labels, return_counts=True)
        smallest = int(sizes.argmin())
        if len(present) == 1 or sizes[smallest] >= MIN_CLASS_SIZE:
            return labels, moved
        small = int(present[smallest])
        neighbours = [
            int(present[n]) for n in (smallest - 1, smallest + 1) if 0 <= n < len(present)
        ]
        target = _nearest_in_hazard(small, neighbours, labels, median)
        warn(
            f"Class {small} has too few issuers to correlate ({sizes[smallest]}), so it is merged "
            f"into class {target}."
        )
        labels = np.where(labels == small, target, labels)
        moved = {old: target if new == small else new for old, new in moved.items()}
        moved[small] = target


def _nearest_in_hazard(label: int, others: Sequence[int], labels: Ints, median: Floats) -> int:
    level = {other: np.log(np.median(median[labels == other])) for other in (label, *others)}
    return min(others, key=lambda other: abs(level[other] - level[label]))
