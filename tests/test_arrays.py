import copy
import dataclasses
import pickle
import sys
from collections.abc import Mapping
from functools import cache, cached_property

import numpy as np
import pytest
from numba import types
from numba.core.dispatcher import Dispatcher

from cdsim.copulas.correlation import FactorCorrelation, MatrixCorrelation
from cdsim.dasgeng.paths.hazard_model import HazardModel
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.portfolio import Portfolio


def writable_arrays(value, path=""):
    """The path of each writable array within an object, its cached properties included."""
    if isinstance(value, np.ndarray):
        return [path] * value.flags.writeable
    if isinstance(value, HazardModel):  # A sampler's own tables, prepared for its kernels.
        return []
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        parts, path = vars(value), f"{path}<{type(value).__name__}>"
    elif isinstance(value, Mapping):
        parts = value
    else:
        parts = dict(enumerate(value)) if isinstance(value, list | tuple) else {}
    return [each for key, part in parts.items() for each in writable_arrays(part, f"{path}.{key}")]


def kernels_compiled_twice():
    """Those that this process has called with a writable array and with a read-only one."""

    def loosened(kind):
        return kind.copy(readonly=False) if isinstance(kind, types.Array) else kind

    return [
        kernel.__name__
        for kernel in _kernels(len(sys.modules))
        if len({tuple(map(loosened, each)) for each in kernel.signatures}) < len(kernel.signatures)
    ]


@cache
def _kernels(modules_loaded):
    ours = [module for name, module in sys.modules.items() if name.startswith("cdsim.")]
    return {
        each for module in ours for each in vars(module).values() if isinstance(each, Dispatcher)
    }


OBJECTS = [
    Portfolio.of(3, hazard=0.01),
    CreditCurves(np.array([1.0, 2.0]), np.array([[0.01, 0.02]])),
    DiscountCurve(np.array([1.0, 2.0]), np.array([0.01, 0.02])),
    FactorCorrelation(np.full((3, 2), 0.5)),
    MatrixCorrelation.of(np.eye(3)),
]


@pytest.mark.parametrize("built", OBJECTS, ids=lambda each: type(each).__name__)
def test_fields_and_cached_arrays_are_read_only_in_every_copy(built):
    for name, member in vars(type(built)).items():
        if isinstance(member, cached_property):
            getattr(built, name)
    copies = copy.deepcopy(built), pickle.loads(pickle.dumps(built)), dataclasses.replace(built)
    assert not writable_arrays([built, *copies])


@pytest.mark.parametrize("is_locked_view", [False, True])
def test_the_callers_array_stays_its_own(is_locked_view):
    hazards = np.full((2, 1), 0.01)
    given = np.broadcast_to(hazards, (2, 1)) if is_locked_view else hazards
    curves = CreditCurves(np.ones(1), given)
    hazards += 1
    assert (curves.hazards == 0.01).all()
    with pytest.raises(ValueError, match="read-only"):
        curves.hazards[:, 0] += 1


def test_an_array_that_is_read_only_already_is_shared():
    book = Portfolio.of(3, hazard=0.01)
    assert dataclasses.replace(book, has_pds=True).notional is book.notional
