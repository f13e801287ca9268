"""A spec as the commands take it, with any table of instruments read in."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cdsim.errors import CdsimWarning
from cdsim.spec.instruments import InstrumentFileSpec
from cdsim.spec.loading.loader import SpecSource, load_spec
from cdsim.spec.root import Spec


def load_whole_spec(path: Path, overrides: Sequence[str] = ()) -> tuple[Spec, SpecSource]:
    """The rows become entries before the spec is checked, since its rules depend on them."""
    return load_spec(path, overrides, _entries)


def _entries(file: InstrumentFileSpec) -> list[tuple[str, dict[str, Any]]]:
    from cdsim.build.pricing.instrument_table import instrument_entries

    # No run has begun that could keep them; the `price` stage gives the file's warnings.
    with warnings.catch_warnings(action="ignore", category=CdsimWarning):
        return instrument_entries(file)
