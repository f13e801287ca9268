"""Exhibits as they are printed and as CSV files."""

import math
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from cdsim.papers.exhibit import Exhibit, file_stem
from cdsim.papers.verdict import Reference, Verdict
from cdsim.report.view import View, figure
from cdsim.store.table_files import write_csv

INDEX = "index.csv"


def clear(folder: Path) -> None:
    """Make the folder, and empty it of earlier exhibits, lest a stale one pass for new."""
    folder.mkdir(parents=True, exist_ok=True)
    for pattern in (INDEX, "table-*.csv", "figure-*.csv", "figure-*.png"):
        for path in folder.glob(pattern):
            path.unlink()


def write_cells(folder: Path, exhibit: Exhibit) -> None:
    """One line for each cell, if there are any."""
    rows = [
        {
            "quantity": cell.quantity,
            "reference": _number_or_text(cell.reference),
            "basis": str(cell.reference.basis),
            "ours": cell.ours,
            "std_error": cell.std_error,
            "tolerance": judgement.tolerance,
            "verdict": str(judgement.verdict),
            "remark": cell.remark,
            "sample": exhibit.sample,
        }
        for cell, judgement in zip(exhibit.cells, exhibit.judgements, strict=True)
    ]
    if rows:
        write_csv(folder / _cells_file(exhibit), pd.DataFrame(rows))


def write_index(folder: Path, exhibits: Sequence[Exhibit]) -> None:
    """One line for each exhibit."""
    rows = [
        {
            "exhibit": each.label,
            "title": each.title,
            "verdict": str(each.verdict),
            "checks": _checks(each),
            "cells": _cells_file(each) if each.cells else "",
            "picture": each.picture.name if each.picture else "",
            "sample": each.sample,
            "note": each.note,
        }
        for each in exhibits
    ]
    write_csv(folder / INDEX, pd.DataFrame(rows))


def cells_view(exhibit: Exhibit) -> View:
    """The cells, with their remarks as numbered notes."""
    remarks = list(dict.fromkeys(cell.remark for cell in exhibit.cells if cell.remark))
    rows = [
        [
            cell.quantity,
            cell.reference.basis,
            cell.reference.text,
            figure(cell.ours, 6 if cell.std_error == 0 else 5),
            figure(round(cell.std_error, 12), 2),
            figure(judgement.tolerance, 2),
            judgement.verdict + (f" [{remarks.index(cell.remark) + 1}]" if cell.remark else ""),
        ]
        for cell, judgement in zip(exhibit.cells, exhibit.judgements, strict=True)
    ]
    headers = ["Quantity", "Basis", "Reference", "Ours", "Std error", "Tolerance", "Verdict"]
    notes = "\n".join(f"[{number}] {text}" for number, text in enumerate(remarks, start=1))
    return View(_sample_line(exhibit), headers, rows, labels=2, note=notes)


def index_view(citation: str, exhibits: Sequence[Exhibit]) -> View:
    """Every exhibit with its verdict."""
    rows = [[each.label, each.title, each.verdict, _checks(each)] for each in exhibits]
    samples = ", or ".join(dict.fromkeys(each.sample for each in exhibits if each.sample))
    note = f"Where a sample is needed, ours is {samples}." if samples else ""
    return View(citation, ["Exhibit", "Title", "Verdict", "Checks"], rows, 4, note)


def _sample_line(exhibit: Exhibit) -> str:
    return f"Our sample is {exhibit.sample}." if exhibit.sample else "Cell by cell"


def _checks(exhibit: Exhibit) -> str:
    """Such as `43 of 44 hold: published, closed form`."""
    held = sum(each.verdict is Verdict.REPRODUCED for each in exhibit.judgements)
    bases = ", ".join(dict.fromkeys(cell.reference.basis for cell in exhibit.judged))
    return f"{held} of {len(exhibit.judged)} hold: {bases}" if exhibit.judged else ""


def _cells_file(exhibit: Exhibit) -> str:
    return f"{file_stem(exhibit.label)}.csv"


def _number_or_text(reference: Reference) -> float | str:
    return reference.text if math.isnan(reference.value) else reference.value
