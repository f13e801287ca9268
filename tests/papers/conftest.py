import pytest

from cdsim.papers.workshop import Workshop


@pytest.fixture
def workshop(tmp_path):
    """Make a workshop in a temporary folder."""
    return lambda **options: Workshop(tmp_path, tmp_path / "runs", **options)
