"""The setup of a scenario's `set`."""

from dataclasses import replace
from functools import partial

import pandas as pd

from cdsim.build.models import panel_kind
from cdsim.build.models.base import Tables
from cdsim.build.once import preset
from cdsim.build.setup import Setup
from cdsim.errors import blame
from cdsim.spec.loading.variations import varied
from cdsim.store.fits.copula_fit import TableReader

_OF_BOOK = {"portfolio", "curves", "discount", "valuation_date"}


def varied_setup(setup: Setup, index: int) -> Setup:
    """The setup itself if the scenario sets nothing. No history is read again."""
    spec = varied(setup.spec, index)
    if spec is setup.spec:
        return setup
    own = setup.sharing_files(spec)
    if setup.table is not None and "fit-model" in spec.model_needs:
        # The run's own `fit-model` stage is for the base's model alone.
        kind = panel_kind(own.model_spec.kind)
        with blame("set"):
            fitted = kind.estimator(own.model_spec, spec.fit, own.fits)(own.panel)
        reader = partial(_table, kind.tables(fitted), setup.table)
        own = preset(replace(own, table=reader), source=own, shared=Setup.FILES)
    return preset(own, book=setup.book) if _has_same_book(setup, own, index) else own


def _table(own: Tables, otherwise: TableReader, name: str) -> pd.DataFrame:
    return own[name] if name in own else otherwise(name)


def _has_same_book(base: Setup, other: Setup, index: int) -> bool:
    """Whether a tape, which may be long, need not be read again."""
    sections = {key.partition(".")[0] for key in base.spec.scenarios[index].set}
    if base.spec.default_model is None or base.spec.panel or sections & _OF_BOOK:
        return False
    return base.model_spec.follows_curves == other.model_spec.follows_curves
