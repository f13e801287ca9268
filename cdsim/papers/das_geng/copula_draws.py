"""Figures 2 to 5: draws from the four copulas."""

import math
from collections.abc import Callable, Iterator, Mapping

import scipy
from matplotlib.axes import Axes
from scipy.special import ndtri, stdtrit

from cdsim.arrays import Floats
from cdsim.copulas.base import Copula
from cdsim.copulas.correlation import EqualCorrelation
from cdsim.copulas.families import FITTABLE
from cdsim.copulas.normal import NormalCopula
from cdsim.papers.exhibit import Exhibit
from cdsim.papers.verdict import Cell, Near, Reference
from cdsim.papers.workshop import Workshop, random_stream

_CORRELATIONS = (0.0, 0.5, -0.5)
_MARGINS: Mapping[str, Callable[[Floats], Floats]] = {
    "Normal": ndtri,
    "t(5)": lambda uniforms: stdtrit(5, uniforms),
}
_PANEL_TITLES = {"normal": "Normal", "gumbel": "Gumbel", "clayton": "Clayton", "student_t": "t(6)"}
# The points that a picture can show are too few to judge by, so it shows only the first.
_PAIRS, _PAIRS_SHOWN = 100_000, 1000
_DRAWS, _DRAWS_SHOWN = 1_000_000, 2500
_TAU, _DOF, _TAIL = 0.5, 6, 0.1
# The square of uniforms that each figure shows, and the one in which it counts draws.
_VIEWS = {
    "Figure 3": ("Draws from four copulas", (0.0, 1.0), (0.0, 0.5)),
    "Figure 4": ("The upper tail of four copulas", (1 - _TAIL, 1.0), (1 - _TAIL, 1.0)),
    "Figure 5": ("The lower tail of four copulas", (0.0, _TAIL), (0.0, _TAIL)),
}


def exhibits(workshop: Workshop) -> Iterator[Exhibit]:
    """Figures 4 and 5 enlarge the corners of Figure 3."""
    yield _figure_2(workshop)
    rng = random_stream("Figure 3")
    copulas = {name: FITTABLE[name].from_tau(2, _TAU, _DOF) for name in _PANEL_TITLES}
    draws = {name: copula.sample(rng, workshop.scaled(_DRAWS)) for name, copula in copulas.items()}
    note = (
        f"The paper gives no parameters; ours have Kendall's tau {_TAU}. Each count is held to the "
        f"copula's distribution function. The picture shows the first {_DRAWS_SHOWN:,} draws."
    )
    for label, (title, window, counted) in _VIEWS.items():
        with workshop.drawing(
            label, f"{title}, at Kendall's tau {_TAU}", rows=2, columns=2
        ) as panels:
            for axes, (name, points) in zip(panels, draws.items(), strict=True):
                _scatter(axes, points[:_DRAWS_SHOWN], _PANEL_TITLES[name], "uniform")
                axes.set(xlim=window, ylim=window)
        cells = [_count_cell(name, copulas[name], draws[name], *counted) for name in copulas]
        yield Exhibit(label, title, cells, note, workshop.picture(label))


def _scatter(axes: Axes, points: Floats, title: str, unit: str) -> None:
    axes.plot(*points.T, ".", markersize=2.5, alpha=0.7)
    axes.set(title=title, xlabel=f"First variable ({unit})", ylabel=f"Second variable ({unit})")


def _count_cell(name: str, copula: Copula, points: Floats, low: float, high: float) -> Cell:
    corners = copula.cdf([[high, high], [low, low], [low, high], [high, low]])
    probability = float(corners @ [1, 1, -1, -1])
    count = int(((low < points) & (points < high)).all(axis=1).sum())
    error = math.sqrt(len(points) * probability * (1 - probability))
    quantity = f"{name}: draws with both from {low:g} to {high:g}"
    return Cell(quantity, Reference.exact(len(points) * probability), count, error, Near())


def _figure_2(workshop: Workshop) -> Exhibit:
    label, title = "Figure 2", "The normal copula with normal and t margins"
    rng, pairs, cells = random_stream(label), workshop.scaled(_PAIRS), []
    cases = [(correlation, margin) for correlation in _CORRELATIONS for margin in _MARGINS]
    with workshop.drawing(label, title, rows=3, columns=2) as panels:
        for axes, (correlation, margin) in zip(panels, cases, strict=True):
            uniforms = NormalCopula(EqualCorrelation(2, correlation)).sample(rng, pairs)
            points, case = _MARGINS[margin](uniforms), f"{margin}, correlation {correlation:g}"
            _scatter(axes, points[:_PAIRS_SHOWN], case, "standard units")
            tau = Reference.exact(2 / math.pi * math.asin(correlation))
            # The large-sample variance of Kendall's tau under a normal copula.
            variance = 4 * (1 / 9 - (2 / math.pi * math.asin(correlation / 2)) ** 2) / pairs
            ours = scipy.stats.kendalltau(*points.T).statistic
            cells.append(Cell(f"{case}: Kendall's tau", tau, ours, math.sqrt(variance), Near()))
    note = (
        "Kendall's tau is held to equation 7, whatever the margins. The picture shows the first "
        f"{_PAIRS_SHOWN:,} draws."
    )
    return Exhibit(label, title, cells, note, workshop.picture(label))
