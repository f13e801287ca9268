"""The arguments and options that commands share."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_RUNS_DIR = Path("runs")

SpecFile = Annotated[Path, typer.Argument(metavar="SPEC", help="The YAML spec.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Replace a spec value, as in simulation.paths=1e6."
    ),
]
RunsDir = Annotated[
    Path, typer.Option("--runs-dir", envvar="CDSIM_RUNS_DIR", help="Where run folders are kept.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document, on failure too.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print nothing on success.")]
Strict = Annotated[
    bool, typer.Option("--strict", help="Exit 3 if there is a doubt, and leave `latest` alone.")
]
Debug = Annotated[bool, typer.Option("--debug", help="Show a failure's traceback.")]
