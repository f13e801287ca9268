import pytest

from cdsim.papers.workshop import Workshop

pytest.register_assert_rewrite("tests.papers.holding")


@pytest.fixture(autouse=True)
def unrendered(monkeypatch):
    """Rendering would take most of the time, and the report's tests cover it."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, path, **options: path.touch())


@pytest.fixture
def workshop(tmp_path):
    """Make a workshop in a temporary folder."""
    return lambda kind=Workshop, **options: kind(tmp_path, tmp_path / "runs", **options)
