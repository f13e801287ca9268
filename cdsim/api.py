"""Running a spec from Python."""

from collections.abc import Sequence
from pathlib import Path

from cdsim.errors import InputError
from cdsim.parallel import Workers
from cdsim.pipeline import runner
from cdsim.store.run_folder import RunFolder


def run(
    spec: Path | str,
    overrides: Sequence[str] = (),
    *,
    command: str = "run",
    runs_dir: Path | str = "runs",
    jobs: int = 1,
    force: bool = False,
) -> RunFolder:
    """Do what `cdsim COMMAND SPEC --set OVERRIDE ...` does, and return the new run folder.

    Raises `InputError` for a bad spec or file, and `RunError` if the run cannot finish.
    """
    if jobs < 1:
        raise InputError(f"jobs must be 1 or more, not {jobs}.")
    overrides = [overrides] if isinstance(overrides, str) else overrides
    workers = Workers(jobs)
    return runner.run(
        spec, overrides, command=command, runs_dir=runs_dir, workers=workers, force=force
    )
