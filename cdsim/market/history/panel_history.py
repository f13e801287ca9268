"""A panel as of a date: exclusions and classes decided from what was known by then."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from cdsim.errors import InputError
from cdsim.market.history.panel import Panel
from cdsim.market.history.panel_cleaning import SampledHistory, clean_panel


@dataclass(frozen=True)
class RatedClass:
    """A name's class, the date of the rating that gave it, and whether that was a bare number."""

    label: int
    since: np.datetime64 | None = None
    numbered: bool = False


@dataclass(frozen=True, eq=False)
class PanelHistory:
    """Every name's sampled quotes, before any is left out, and the rule that classes them.

    `classes` gives each rated name's class, or a number of equal classes by median hazard.
    `barred` gives the reason for each name that is left out whatever its quotes.
    """

    quotes: SampledHistory
    classes: Mapping[str, RatedClass] | int
    barred: Mapping[str, str] = field(default_factory=dict)

    @property
    def has_undated_ratings(self) -> bool:
        """Whether any rating counts as always known, for want of a date."""
        rated = () if isinstance(self.classes, int) else self.classes.values()
        return any(each.since is None for each in rated)

    def as_of(self, date: np.datetime64 | None, min_observations: int) -> Panel:
        """The panel from the quotes and ratings dated up to `date`; from all if it is None.

        A period is dated by its last quote, so one that is still open on `date` is left out.
        A rating without a date counts as always known.
        """
        quotes = self.quotes
        if date is not None:
            count = np.searchsorted(quotes.dates, date, side="right")
            quotes = replace(quotes, dates=quotes.dates[:count], hazard=quotes.hazard[:count])
        if isinstance(self.classes, int):
            return clean_panel(quotes, self.classes, min_observations, self.barred)
        known = {
            name: rated
            for name, rated in self.classes.items()
            if date is None or rated.since is None or rated.since <= date
        }
        if self.classes and not known:
            raise InputError(
                f"Every rating is dated after {date}, so none was known then. Give earlier "
                "ratings, or set `panel.classes` to {quantiles: 3}."
            )
        labels = {name: rated.label for name, rated in known.items()}
        panel = clean_panel(quotes, labels, min_observations, self.barred)
        numbered = all(known[name].numbered for name in panel.issuers)
        return replace(panel, class_basis="numbered") if numbered else panel

    def continued(self, panel: Panel) -> Panel:
        """An earlier panel's issuers, in its classes, on its dates and on all that follow."""
        quotes = self.quotes
        place = {name: column for column, name in enumerate(quotes.names)}
        first = np.searchsorted(quotes.dates, panel.dates[0])
        hazard = np.ascontiguousarray(quotes.hazard[first:, [place[n] for n in panel.issuers]])
        return replace(panel, dates=quotes.dates[first:], hazard=hazard)
