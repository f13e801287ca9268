import pytest
from matplotlib.figure import Figure

from cdsim.report.canvas import log_scale


@pytest.mark.parametrize(("low", "high"), [(9.7, 14.5), (2.1, 19), (2, 200), (1e-4, 1)])
def test_a_log_axis_of_any_width_has_several_labels(low, high):
    axes = Figure().subplots()
    axes.plot([low, high], [0, 1])
    log_scale(axes, "x")
    assert 3 <= sum(low <= tick <= high for tick in axes.get_xticks()) <= 9
