"""Fitting a table to the terminal. Names and headers may fold, but a figure never does."""

from collections.abc import Iterator

from rich.cells import cell_len

from cdsim.report.view import View

GAP = 2
_NARROWEST_LABEL = 12


def fitted_parts(view: View, width: int) -> Iterator[dict[int, int]]:
    """Each part's columns and their widths. Figures that do not fit go in a further part."""
    cells = [_widest([row[n] for row in view.rows]) for n in range(len(view.headers))]
    whole = list(map(max, cells, (_widest(header.split("\n")) for header in view.headers)))
    if _span(whole) <= width:
        yield dict(enumerate(whole))
        return
    tight = list(map(max, cells, (_widest(header.split()) for header in view.headers)))
    labels, figures = tight[: view.labels], tight[view.labels :]
    available = width - _span([min(each, _NARROWEST_LABEL) for each in labels]) - GAP
    for part in _packed(dict(enumerate(figures, start=view.labels)), available):
        spare = width - _span([0] * len(labels) + list(part.values()))
        yield dict(enumerate(_narrowed(labels, spare))) | part


def _widest(texts: list[str]) -> int:
    return max(map(cell_len, texts), default=0)


def _span(widths: list[int]) -> int:
    return sum(widths) + GAP * (len(widths) - 1)


def _packed(columns: dict[int, int], available: int) -> Iterator[dict[int, int]]:
    part: dict[int, int] = {}
    for column, width in columns.items():
        if part and _span([*part.values(), width]) > available:
            yield part
            part = {}
        part[column] = width
    yield part


def _narrowed(widths: list[int], total: int) -> list[int]:
    """The widest are cut down until all fit."""
    cap = max(widths, default=0)
    while cap > 1 and sum(min(each, cap) for each in widths) > total:
        cap -= 1
    return [min(each, cap) for each in widths]
