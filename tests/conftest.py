import os
from pathlib import Path

import pytest
from hypothesis import settings

# Before NumPy loads: with tests on every core, BLAS threads would only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def validation_data():
    """The folder of real market data, which is not ours to publish."""
    folder = os.environ.get("CDSIM_VALIDATION_DATA")
    if not folder:
        pytest.skip("CDSIM_VALIDATION_DATA is unset, so there is no real data to test on")
    return Path(folder).resolve()


@pytest.fixture
def run_spec(tmp_path):
    """Run a spec, given as a path or as YAML text, in this process; returns its RunFolder."""
    from cdsim.pipeline.runner import run

    def run_it(spec, *overrides, command="run", **options):
        if isinstance(spec, str):
            (tmp_path / "spec.yaml").write_text(spec)
            spec = tmp_path / "spec.yaml"
        options.setdefault("report", False)
        return run(spec, overrides, command=command, runs_dir=tmp_path / "runs", **options)

    return run_it
