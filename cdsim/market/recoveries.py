"""Which recovery applies where a name or a contract states none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from cdsim.arrays import Bools, Floats
from cdsim.errors import doubt, some_of, warn
from cdsim.terms import DEFAULT_RECOVERY

_SAME = 1e-9


@dataclass(frozen=True)
class AssumedRecoveries:
    """The recoveries that turned spreads into hazards: of named curves, and of the panel.

    The panel's is that of the names with no credit of their own, or with `panel_serves_all` of
    every name.
    """

    curves: Mapping[str, float] = field(default_factory=dict)
    panel: float | None = None
    panel_serves_all: bool = False

    def resolve(
        self, names: Sequence[str], stated: Floats, curve: Sequence[str], has_credit: Bools
    ) -> Floats:
        """Each name's recovery: as `stated`, or where that is NaN as its quotes assume, or 0.4."""
        labels = np.array(curve, dtype=object)
        sources = [
            (f"the curve {label!r}", self.curves[label], labels == label)
            for label in sorted(self.curves.keys() & set(curve))
        ]
        if self.panel is not None and self.panel_serves_all:
            sources = [("the panel", self.panel, np.ones(len(names), dtype=np.bool_))]
        elif self.panel is not None:
            sources.append(("the panel", self.panel, ~has_credit))
        fallback = np.full(len(names), DEFAULT_RECOVERY)
        for source, assumed, rows in sources:
            fallback[rows] = assumed
            if (differs := rows & (np.abs(stated - assumed) > _SAME)).any():
                # Where the names differ among themselves, no one recovery could suit them all.
                is_one_value = np.ptp(np.nan_to_num(stated[rows], nan=assumed)) <= _SAME
                differing = list(dict.fromkeys(compress(names, differs)))
                (doubt if is_one_value else warn)(
                    f"The recovery of {some_of(differing)} is not the "
                    f"{assumed:g} at which {source} turns spreads into hazards, so losses and "
                    f"prices do not match those spreads. Give {source} the same `recovery`, or "
                    "leave the other out."
                )
        return np.where(np.isnan(stated), fallback, stated)
