"""The panel that stands in for Das and Geng's proprietary one."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

from cdsim.dasgeng.specification import Candidates
from cdsim.errors import InputError
from cdsim.papers.exhibit import Exhibit
from cdsim.papers.verdict import Cell, Verdict
from cdsim.papers.workshop import Settings, Workshop, example_spec
from cdsim.pipeline.examples import examples_folder
from cdsim.spec.loading.loader import load_spec
from cdsim.store.run_folder import RunFolder, sha256

PAPER = "das_geng"

# Of a user's spec, the panel and how it is fitted and scored stay. The rest is the paper's.
_PAPER_SETTINGS: Settings = {
    **{f"search.{key}": choices for key, choices in asdict(Candidates()).items()},
    "search.holdout": None,
    "portfolio": None,
    "model": None,
    "simulation": {},
    "risk": {"levels": [0.99]},
    "pricing": {},
    "instruments": [],
    "curves": {},
    "discount": None,
    "valuation_date": None,
}


@dataclass(frozen=True)
class Sample:
    """`spec` names the panel, whose file is `path`."""

    workshop: Workshop
    spec: Path
    path: Path | tuple[Path, ...]

    @classmethod
    def of(cls, workshop: Workshop) -> Self:
        """The user's panel, or else the synthetic one."""
        spec = workshop.panel_spec or example_spec("das_geng")
        panel = load_spec(spec)[0].panel
        if panel is None:
            raise InputError(f"{spec} has no `panel`. Give PANEL_SPEC a spec that has one.")
        return cls(workshop, spec, panel.path)

    @cached_property
    def searched(self) -> RunFolder:
        """The panel's fit, and the search over the paper's 56 specifications."""
        return self.run("evaluate-q", {})

    @cached_property
    def name(self) -> str:
        """What the reader is told of the data."""
        if not isinstance(self.path, Path) or not self.path.is_file():
            return f"the panel of {self.spec.name}"
        is_ours = sha256(self.path) == sha256(examples_folder() / "data" / "synthetic_panel.csv")
        return "the synthetic panel" if is_ours else f"the panel {self.path.name}"

    def run(self, command: str, settings: Settings) -> RunFolder:
        """Runs share one name, so that each reuses the fit."""
        return self.workshop.run(command, self.spec, "das-geng", {**_PAPER_SETTINGS, **settings})

    def table(self, label: str, title: str, cells: Sequence[Cell], note: str = "") -> Exhibit:
        """A table from this panel, which cannot reproduce one from theirs."""
        return Exhibit(label, title, cells, note, standing=Verdict.NOT_COMPARABLE, sample=self.name)

    def figure(self, label: str, title: str, cells: Sequence[Cell] = (), note: str = "") -> Exhibit:
        """A figure that was drawn from this panel."""
        table = self.table(label, title, cells, note)
        return replace(table, picture=self.workshop.picture(label), standing=Verdict.DRAWN)

    def caption(self, title: str) -> str:
        """A figure's title, with its data."""
        return f"{title}\nOn {self.name}"
