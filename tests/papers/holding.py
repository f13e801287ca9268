"""A Monte Carlo cell validates something only if its tolerance is small and it can be missed."""

import math
from dataclasses import dataclass, field

import numpy as np

from cdsim.papers.exhibit import Exhibit
from cdsim.papers.verdict import Basis, Cell, Near, Reference, Verdict
from cdsim.papers.workshop import Settings, Workshop

WIDEST = 0.05
"""The largest tolerance that a held cell may have, as a share of its reference."""


@dataclass(frozen=True)
class Mutated(Workshop):
    """Runs every spec with `fault` laid over it, as a wrong program would."""

    fault: Settings = field(default_factory=dict)

    def run(self, command, spec, name, settings):
        return super().run(command, spec, name, {**settings, **self.fault})


def named(exhibit, *quantities):
    """The exhibit's judged cells of those names."""
    cells = {cell.quantity: cell for cell in exhibit.judged}
    return [cells[quantity] for quantity in quantities]


def averaged(cells, quantity):
    """The mean of cells whose errors are independent, as one cell."""
    count = len(cells)
    value, rounding, ours, slack = np.mean(
        [(x.reference.value, x.reference.rounding, x.ours, x.rule.slack) for x in cells], axis=0
    )
    our_error = math.hypot(*(cell.std_error for cell in cells)) / count
    their_error = math.hypot(*(cell.rule.reference_error for cell in cells)) / count
    reference = Reference(f"{value:g}", Basis.PUBLISHED, value, rounding)
    return Cell(quantity, reference, ours, our_error, Near(their_error, slack))


def judged(cells):
    """Each cell with its judgement, as if these were the whole exhibit."""
    assert cells
    return zip(cells, Exhibit("Table 1", "The held cells", cells).judgements, strict=True)


def assert_held(cells, widest=WIDEST):
    """Every cell agrees with its reference, to a tolerance of at most `widest` of it."""
    for cell, judgement in judged(cells):
        assert judgement.verdict is Verdict.REPRODUCED, (cell, judgement)
        assert judgement.tolerance <= widest * abs(cell.reference.value), (cell, judgement)


def assert_missed(cells):
    """Some cell is a proper number that lies outside its tolerance."""
    gaps = [
        abs(cell.ours - cell.reference.value) / found.tolerance for cell, found in judged(cells)
    ]
    assert np.max(gaps) > 1, cells
