"""Figures 2, 4 and 10: single scenarios of the jump-intensity model."""

from collections.abc import Callable, Iterator

import numpy as np
from matplotlib.axes import Axes

from cdsim.build.setup import Setup
from cdsim.models.jump_intensity import IntensityPath, JumpIntensity
from cdsim.papers.duffie_singleton.jumps import COMMON_RATES
from cdsim.papers.exhibit import Exhibit
from cdsim.papers.workshop import Settings, Workshop, example_spec, overrides, random_stream
from cdsim.report.canvas import INK, VERMILION, legend_below
from cdsim.spec.loading.loader import load_spec

_YEARS = 10.0
_POINTS = 2001


def exhibits(workshop: Workshop) -> Iterator[Exhibit]:
    """The three figures."""
    yield _figure_2(workshop)
    yield _figure_4(workshop)
    yield _figure_10(workshop)


def _scenario(
    label: str, settings: Settings, wanted: Callable[[IntensityPath], bool]
) -> IntensityPath:
    """The first scenario that shows what the paper's figure shows."""
    spec, _ = load_spec(example_spec("jump_intensity"), overrides(settings))
    model = Setup(spec).built.model
    assert isinstance(model, JumpIntensity)
    rng = random_stream(label)
    while not wanted(path := model.sample_path(rng, _YEARS)):
        pass
    return path


def _plot_total(axes: Axes, path: IntensityPath, start: float, end: float) -> None:
    times = np.linspace(start, end, _POINTS)
    axes.plot(times, path.total_intensity(times), linewidth=1)
    for events, name, marker, colour, height in (
        (path.common_times, "market-wide event", "s", VERMILION, -12),
        (path.default_times, "default", "x", INK, -5),
    ):
        seen = events[(start <= events) & (events <= end)]
        axes.plot(seen, np.full_like(seen, height), marker, color=colour, label=name, markersize=4)
    axes.set(xlabel="Time (years)", ylabel="Total intensity (defaults a year)")
    legend_below(axes)


def _figure_2(workshop: Workshop) -> Exhibit:
    label, title = "Figure 2", "A path of one name's intensity"
    settings = {"portfolio.groups.0.count": 1, "model.jump_rate": 0.4, "model.jump_mean": 0.002}
    path = _scenario(label, settings, lambda path: len(path.jumps.time) == 4)
    times = np.linspace(0, _YEARS, _POINTS)
    with workshop.drawing(label, title) as (axes,):
        axes.plot(times, 1e4 * path.intensity(times)[0])
        axes.set(xlabel="Time (years)", ylabel="Intensity (bp a year)", ylim=(0, None))
    note = (
        "The first scenario with four jumps. The paper gives only the mean reversion; our jumps "
        "come 0.4 times a year and average 20 bp."
    )
    return Exhibit(label, title, note=note, picture=workshop.picture(label))


def _figure_4(workshop: Workshop) -> Exhibit:
    label, title = "Figure 4", "Total intensity around a market-wide event"
    path = _scenario(label, {}, lambda path: any(abs(path.common_times - _YEARS / 2) < 3))
    event = path.common_times[np.abs(path.common_times - _YEARS / 2).argmin()]
    with workshop.drawing(label, title) as (axes,):
        _plot_total(axes, path, event - 1, event + 2)
    note = "The first scenario of the base case with such an event between years 2 and 8."
    return Exhibit(label, title, note=note, picture=workshop.picture(label))


def _figure_10(workshop: Workshop) -> Exhibit:
    label, title = "Figure 10", "Total intensity of 1,000 names, by correlation"
    with workshop.drawing(label, title, columns=len(COMMON_RATES)) as panels:
        for axes, (case, rate) in zip(panels, COMMON_RATES.items(), strict=True):
            events = round(rate / COMMON_RATES["base case"])
            path = _scenario(label, {"model.common_rate": rate}, _with_common_events(events))
            _plot_total(axes, path, 0, _YEARS)
            axes.set_title(case.capitalize())
        top = max(axes.get_ylim()[1] for axes in panels)
        for axes in panels:
            axes.set_ylim(-18, top)
    note = "The first scenarios with no market-wide event, with one and with two."
    return Exhibit(label, title, note=note, picture=workshop.picture(label))


def _with_common_events(count: int) -> Callable[[IntensityPath], bool]:
    return lambda path: len(path.common_times) == count
