"""Where a paper's specs are run and its figures are drawn."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from cdsim.papers.exhibit import file_stem
from cdsim.parallel import SERIAL, Workers, generator
from cdsim.pipeline import runner
from cdsim.pipeline.examples import examples_folder
from cdsim.report.canvas import drawing
from cdsim.store.run_folder import RunFolder

Settings = Mapping[str, object]
"""Values by dotted key, as `--set` takes them."""

_SEED = 1


@dataclass(frozen=True)
class Workshop:
    """Tables and figures go in `folder`, and run folders in `runs_dir`.

    `panel_spec` and `djia` are the user's data, if any. `effort` scales every count of paths.
    """

    folder: Path
    runs_dir: Path
    workers: Workers = SERIAL
    panel_spec: Path | None = None
    djia: Path | None = None
    effort: float = 1.0
    warn: Callable[[str, bool], None] = lambda message, is_doubt: None

    def run(self, command: str, spec: Path, name: str, settings: Settings) -> RunFolder:
        """Do what `cdsim COMMAND SPEC --set name=NAME --set KEY=VALUE ...` does."""
        run = runner.run(
            spec,
            overrides({"name": name, **settings}),
            command=command,
            runs_dir=self.runs_dir,
            workers=self.workers,
            report=False,
        )
        for message in run.warnings:
            self.warn(message, message in run.doubts)
        return run

    def scaled(self, count: int) -> int:
        """So many paths or steps at full effort."""
        return max(round(count * self.effort), 2)

    def picture(self, label: str) -> Path:
        """The file of a figure."""
        return self.folder / f"{file_stem(label)}.png"

    @contextmanager
    def drawing(
        self, label: str, title: str, rows: int = 1, columns: int = 1
    ) -> Iterator[list[Axes]]:
        """The panels of a figure, under its title."""
        with drawing(self.picture(label), rows, columns) as panels:
            panels[0].figure.suptitle(f"{label}. {title}", fontsize=10, wrap=True)
            yield panels


def example_spec(name: str) -> Path:
    """One of the specs in `configs/`."""
    return examples_folder() / "configs" / f"{name}.yaml"


def overrides(settings: Settings) -> list[str]:
    """The arguments of `--set`."""
    return [f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in settings.items()]


def random_stream(label: str) -> np.random.Generator:
    """The random numbers of an exhibit that calls the library."""
    return generator(np.random.SeedSequence(_SEED), label)
