"""`run` and the stage commands, which share their options."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import Annotated

import typer

from cdsim.cli.options import (
    DEFAULT_RUNS_DIR,
    AsJson,
    Debug,
    Overrides,
    Quiet,
    RunsDir,
    SpecFile,
    Strict,
)
from cdsim.cli.outcome import command_outcome
from cdsim.errors import InputError

DESCRIPTIONS = {
    "run": "Run every stage that the spec has input for, then write the report.",
    "fit-marginals": "Fit the class means, issuers and residuals, or the returns' marginals.",
    "fit-copula": "Estimate rank correlations and each copula family's parameters.",
    "evaluate-q": "Rank the joint specifications by q.",
    "backtest": "Score each panel model's past forecasts beside a random walk's.",
    "simulate": "Simulate defaults and measure the portfolio's risk.",
    "price": "Price the instruments.",
}


class Backend(StrEnum):
    """Where the chunks of a stage run."""

    threads = "threads"
    processes = "processes"
    dask = "dask"


def stage_command(command: str) -> Callable[..., None]:
    """The function behind one of the commands in `DESCRIPTIONS`."""

    def invoke(
        spec: SpecFile,
        overrides: Overrides = None,
        runs_dir: RunsDir = DEFAULT_RUNS_DIR,
        jobs: Annotated[
            int | None,
            typer.Option(min=1, max=1024, help="Chunks at a time.", show_default="every core"),
        ] = None,
        backend: Annotated[Backend, typer.Option(help="Where chunks run.")] = Backend.threads,
        scheduler: Annotated[
            str | None, typer.Option(metavar="ADDRESS", help="The Dask scheduler.")
        ] = None,
        scheduler_timeout: Annotated[
            float, typer.Option(min=1, max=86400, help="Seconds to wait for it, or for a worker.")
        ] = 30,
        force: Annotated[bool, typer.Option("--force", help="Reuse no earlier result.")] = False,
        strict: Strict = False,
        as_json: AsJson = False,
        quiet: Quiet = False,
        debug: Debug = False,
    ) -> None:
        with command_outcome(as_json, quiet, debug) as outcome:
            from cdsim.cli.progress import displaying
            from cdsim.cli.summary import print_places, run_document
            from cdsim.parallel import Workers
            from cdsim.pipeline.runner import run

            with (
                _capacity(backend, scheduler, scheduler_timeout) as capacity,
                displaying(outcome) as display,
            ):
                folder = run(
                    spec,
                    overrides or (),
                    command=command,
                    runs_dir=runs_dir,
                    workers=Workers(jobs or capacity, backend.value, display.advance),
                    force=force,
                    strict=strict,
                    observer=display,
                )
            outcome.terminal.warn(folder.warnings, folder.doubts, fold=True)
            print_places(outcome.terminal, folder)
            outcome.document |= run_document(folder) if as_json else {"doubts": folder.doubts}
            if folder.manifest.held_back:
                outcome.end_in_doubt(f"{folder.path} is kept, but `latest` has not moved to it.")

    return invoke


@contextmanager
def _capacity(backend: Backend, scheduler: str | None, timeout: float) -> Iterator[int]:
    """How many jobs the machine or the cluster can take."""
    if (backend is Backend.dask) != (scheduler is not None):
        raise InputError(
            "--backend dask and --scheduler ADDRESS go together; give both or neither."
        )
    if scheduler is None:
        yield -1  # Every core. joblib counts them, if it is needed at all.
    else:
        from cdsim.pipeline.cluster import connected

        with connected(scheduler, timeout) as jobs:
            yield jobs
