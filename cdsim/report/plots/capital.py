"""The figures of a book's capital and concentration."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from cdsim.report.canvas import BLUE, VERMILION, legend_below, short_label
from cdsim.report.view import percent
from cdsim.store.run_folder import RunFolder

_MOST_COLUMNS = 6
_MOST_SEGMENTS = 10


def concentration_figures(run: RunFolder) -> Iterator[tuple[str, Callable[[Axes], None]]]:
    """One for each column of `risk.by`, unless a total is not positive and so has no shares."""
    if "segment_contributions" not in run.tables:
        return
    table = run.table("segment_contributions")
    top = table[table["level"] == table["level"].max()]
    for _, segments in list(top.groupby("column", sort=False))[:_MOST_COLUMNS]:
        if len(segments) > 1 and (segments[["exposure", "es"]].sum() > 0).all():
            yield "concentration", partial(_concentration, segments=segments)


def _concentration(axes: Axes, segments: pd.DataFrame) -> None:
    """The largest segments' shares of exposure and of ES."""
    shown, level = segments.head(_MOST_SEGMENTS), percent(segments["level"].iloc[0])
    place = np.arange(len(shown))
    bars = {"exposure": ("Exposure", BLUE, -0.2), "es": (f"ES {level}", VERMILION, 0.2)}
    for column, (label, colour, shift) in bars.items():
        width = 100 * shown[column] / segments[column].sum()
        axes.barh(place + shift, width, height=0.38, color=colour)
        axes.plot([], [], "s", color=colour, label=label)  # The legend is made from lines.
    axes.set_yticks(place, [short_label(name) or "(blank)" for name in shown["segment"]])
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.set(title=f"By {short_label(segments['column'].iloc[0])}", xlabel="Share of the book (%)")
    legend_below(axes)
