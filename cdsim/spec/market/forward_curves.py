"""The curves on which positions are revalued by rating."""

from cdsim.spec.data_file import FileKeys
from cdsim.spec.section import InputFile
from cdsim.terms import Unit


class ForwardCurvesSpec(FileKeys):
    """Zero rates by rating, annually compounded, for tenors that run from the horizon."""

    path: InputFile
    """A row for each rating under tenors such as `1Y`, or a row for each tenor under ratings."""
    unit: Unit | None = None
    """The unit of numbers that have no `%` or `bp` sign. Default: the unit in their header, or else
    `fraction`."""
