"""The papers' own numbers, from `data/published`."""

import csv
from dataclasses import dataclass
from functools import cache

from cdsim.papers.verdict import Reference
from cdsim.pipeline.examples import examples_folder


@dataclass(frozen=True)
class Printed:
    """One number of a table or section. `bracket` is the one beside it, or NaN."""

    row: str
    column: str
    reference: Reference
    bracket: float


def printed(paper: str, source: str) -> list[Printed]:
    """The numbers of one source, such as `Table 1`, in the file of one paper."""
    return _sources(paper)[source]


@cache
def _sources(paper: str) -> dict[str, list[Printed]]:
    sources: dict[str, list[Printed]] = {}
    path = examples_folder() / "data" / "published" / f"{paper}.csv"
    for line in csv.DictReader(path.read_text(encoding="utf-8").splitlines()):
        reference, bracket = Reference.printed(line["value"]), float(line["bracket"] or "nan")
        number = Printed(line["row"], line["column"], reference, bracket)
        sources.setdefault(line["source"], []).append(number)
    return sources
