"""Every table and figure of the paper."""

from collections.abc import Iterator

from cdsim.papers.das_geng import copula_draws, description, estimates, figures, recovery, tails
from cdsim.papers.das_geng.sample import Sample
from cdsim.papers.exhibit import Exhibit
from cdsim.papers.workshop import Workshop


def exhibits(workshop: Workshop) -> Iterator[Exhibit]:
    """Those that need a panel, then those that do not."""
    sample = Sample.of(workshop)
    yield from description.exhibits(sample)
    yield from estimates.exhibits(sample)
    yield from figures.exhibits(sample)
    yield from tails.exhibits(sample)
    yield from copula_draws.exhibits(workshop)
    yield from recovery.exhibits(workshop)
