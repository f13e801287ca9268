"""How every figure looks and is saved."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from cdsim._text import harmless

_LONGEST_LABEL = 24

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, SKY, PURPLE = COLOURS = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#56B4E9", "#CC79A7",
)  # fmt: skip
INK, SHADE = "#222222", "#DDDDDD"

_SIZE = (4.6, 3.1)
_STYLE = {
    "axes.prop_cycle": cycler(linestyle=["-", "--", ":"]) * cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#EEEEEE",
    "figure.constrained_layout.w_pad": 0.1,
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 3.5,
    "savefig.dpi": 150,
    "svg.hashsalt": "cdsim",
    "svg.fonttype": "none",
    "text.parse_math": False,  # So that a name such as $x$ stays text.
}


@contextmanager
def drawing(path: Path, rows: int = 1, columns: int = 1) -> Iterator[list[Axes]]:
    """The panels of a figure, row by row, which is saved to `path` on leaving."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The reader's fonts set the text.
        figure = Figure((_SIZE[0] * columns, _SIZE[1] * rows), layout="constrained")
        yield list(figure.subplots(rows, columns, squeeze=False).flat)
        for axes in figure.axes:
            if not axes.has_data():
                axes.set_visible(False)
            _pin_title(axes)
        if path.suffix == ".svg":
            _save_svg(figure, path)
        else:
            figure.savefig(path)


def _pin_title(axes: Axes) -> None:
    """Finding a title's place is slow, and needless unless it must clear a scale such as 1e6."""
    scale = axes.yaxis.get_major_formatter()
    scale.set_locs(axes.get_yticks().tolist())
    if not scale.get_offset():
        axes.set_title(axes.get_title("left"), y=1.0)


def _save_svg(figure: Figure, path: Path) -> None:
    """`savefig` would draw everything twice. A label's control characters are written out."""
    canvas, text = FigureCanvasSVG(figure), io.StringIO()
    canvas.print_svg(text, metadata={"Date": None})  # type: ignore[no-untyped-call]
    path.write_bytes(harmless(text.getvalue()).encode())


def log_scale(axes: Axes, axis: str = "y") -> None:
    """A logarithmic axis whose ticks are plain numbers."""
    (axes.set_yscale if axis == "y" else axes.set_xscale)("log")
    ticks = axes.yaxis if axis == "y" else axes.xaxis
    low, high = ticks.get_view_interval()
    if high > 20 * low:
        steps = (1.0,) if high > 300 * low else (1.0, 2.0, 5.0)
        ticks.set_major_locator(matplotlib.ticker.LogLocator(subs=steps))
    else:
        ticks.set_major_locator(matplotlib.ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    ticks.set_major_formatter(lambda value, _: f"{value:g}")
    ticks.set_minor_formatter(matplotlib.ticker.NullFormatter())


def legend_below(axes: Axes, columns: int = 3) -> None:
    """A legend that covers no data."""
    lines = [line for line in axes.get_lines() if not str(line.get_label()).startswith("_child")]
    labels = [harmless(str(line.get_label())[:60]).replace("\n", " ") for line in lines]
    # The gap is in inches: a share of the panel's height would shrink as the legend grows.
    below = axes.transAxes + ScaledTranslation(0, -0.42, axes.figure.dpi_scale_trans)
    axes.legend(
        lines,
        labels,
        ncols=columns,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
    )


def short_label(text: str) -> str:
    """A user's text on one line, cut to fit beside an axis."""
    text = " ".join(harmless(text).split())
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…"
